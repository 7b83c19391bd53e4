// The map's plane is the rasters' own projection, with x to the right and y down: see view.py.
const view = data.view, words = data.words;
const pictureToPlane = new DOMMatrix(view.pictureMatrix), cellToPlane = new DOMMatrix(view.cellMatrix);
const toLeaflet = ({ x, y }) => L.latLng(y, x), fromLeaflet = ({ lat, lng }) => ({ x: lng, y: lat });
const turn = (degrees) => degrees - 360 * Math.round(degrees / 360);
const RADIANS = Math.PI / 180;

function cellUnder(point, toPlane) {
  const { x, y } = toPlane.inverse().transformPoint(point);
  return { column: Math.floor(x), row: Math.floor(y) };
}

// The index of the coloured cell under a point, or -1 beyond them.
function pictureIndex(point) {
  const { column, row } = cellUnder(point, pictureToPlane);
  return column >= 0 && column < view.columns && row >= 0 && row < view.rows ? row * view.columns + column : -1;
}

function lonLat({ x, y }) {
  const [left, top, right, bottom] = view.extent;
  const u = (x - left) / (right - left), v = (y - top) / (bottom - top);
  if (view.degrees) {
    const [west, south, east, north] = view.degrees;
    return [turn(west + u * (east - west)), north - v * (north - south)];
  }
  const last = view.lattice.length - 1;
  const [i, j] = [v, u].map((t) => Math.min(Math.max(Math.floor(t * last), 0), last - 1));
  const mix = (a, b, t) => a.map((own, k) => (own ?? NaN) * (1 - t) + (b[k] ?? NaN) * t);
  const [upper, lower] = [i, i + 1].map((row) => mix(view.lattice[row][j], view.lattice[row][j + 1], u * last - j));
  const [X, Y, Z] = mix(upper, lower, v * last - i);
  return [Math.atan2(Y, X) / RADIANS, Math.atan2(Z, Math.hypot(X, Y)) / RADIANS];
}

// The reverse of `lonLat`, by Newton's method. Null for a place that the plane does not reach.
function pointAt([lon, lat]) {
  const [left, top, right, bottom] = view.extent;
  let x = 0.499 * left + 0.501 * right, y = 0.499 * top + 0.501 * bottom;
  for (let round = 0; round < 30; round++) {
    const here = lonLat({ x, y }), from = (to) => [turn(to[0] - here[0]), to[1] - here[1]];
    const [[a, c], [b, d], [east, north]] = [lonLat({ x: x + 1, y }), lonLat({ x, y: y + 1 }), [lon, lat]].map(from);
    if (Math.hypot(east, north) < 1e-9) return { x, y };
    x += (d * east - b * north) / (a * d - b * c);
    y += (a * north - c * east) / (a * d - b * c);
  }
  return null;
}

function kmBetween(one, other) {
  const [[lon1, lat1], [lon2, lat2]] = [one, other].map(lonLat);
  return L.CRS.Earth.distance({ lng: lon1, lat: lat1 }, { lng: lon2, lat: lat2 }) / 1000;
}

function placeText([lon, lat], decimals) {
  const degrees = (value, sides) => `${number(Math.abs(value), decimals)}°${sides[+(value < 0)]}`;
  return Math.abs(lat) <= 90 ? `${degrees(lat, "NS")} ${degrees(lon, words.sides)}` : "";
}

const PLANE = L.extend({}, L.CRS.Simple, {
  transformation: new L.Transformation(1, 0, 1, 0),
  distance: (one, other) => 1000 * kmBetween(fromLeaflet(one), fromLeaflet(other)) || 1,
});

// Towns or stations, from the columns that viewer.py writes.
async function readPlaces(table, isStation) {
  await unpackFields(table, "x", "y", "rows", "columns", "mapped");
  if (!isStation) await unpackFields(table, "people", "clear", "capital");
  return table.names.map((name, index) => ({
    name,
    index,
    isStation,
    about: isStation ? words.station : table.areas[index],
    x: table.x[index] / 100,
    y: table.y[index] / 100,
    cell: { row: table.rows[index], column: table.columns[index] },
    mapped: table.mapped[index] > 0,
    spellings: table.spellings?.[index] ?? [],
    hundreds: table.people?.[index],
    clearKm: table.clear?.[index],
    isCapital: table.capital?.[index] > 0,
  })).filter(({ x }) => Number.isFinite(x));
}
