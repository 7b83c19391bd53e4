// The panel that tells of one place. Every number in it was worked out by lmap: see place_values.py.
const answers = data.answers, held = answers.cells;

const readAnswers = () => Promise.all([
  unpackFields(held, "rows", "columns"),
  unpackFields(data.gaps, "codes"),
  ...[held.lon, held.lat, ...Object.values(answers.columns)].map((column) => unpackFields(column, "values")),
]);

const valueOf = (column, n) => (column ? column.values[n] / 10 ** column.decimals : NaN);
const centreOf = (n) => cellToPlane.transformPoint({ x: held.columns[n] + 0.5, y: held.rows[n] + 0.5 });
const withBand = (name) => ["", "_lower", "_upper"].map((end) => answers.columns[name + end]);

function textOf(column, n) {
  const value = valueOf(column, n);
  if (Number.isNaN(value)) return "";
  return column.labels[column.values[n]] ?? number(value, column.brief && Math.abs(value) >= 10 ? 0 : column.decimals);
}

const withUnit = (column, n) => textOf(column, n) && `${textOf(column, n)} ${column.unit}`.trim();
const heldIndex = ({ row, column }) => held.rows.findIndex((own, n) => own === row && held.columns[n] === column);
const isMapped = (place) => place.mapped ?? data.gaps.codes[pictureIndex(place)] < 0;

function nearestHeld(point) {
  const { a, b, c, d, e, f } = cellToPlane;
  let best = -1, least = Infinity;
  held.rows.forEach((row, n) => {
    const u = held.columns[n] + 0.5, v = row + 0.5;
    const gap = (a * u + c * v + e - point.x) ** 2 + (b * u + d * v + f - point.y) ** 2;
    if (gap < least) [best, least] = [n, gap];
  });
  return best;
}

// A return period of "1000 or more", which the upper end of its band would only repeat.
const isCapped = (name, n) => answers.columns[name].values[n] in answers.columns[name].labels;

function tableCell({ text, column, link }, n, at) {
  if (!column) return element("td", { className: "w" }, link ? element("a", { href: `${link}#at=${at}` }, text) : text);
  const [value, low, high] = withBand(column).map((one) => textOf(one, n));
  const cell = element("td", {}, element("span", {}, value || "–"));
  if (low && high && !(isCapped(column, n) && low === value)) cell.append(low.length + high.length > 9 ? " " : "\u00a0", element("small", {}, isCapped(column, n) ? `(≥ ${low})` : `(${low}–${high})`));
  cell.dataset.column = column;
  return cell;
}

function* answerParts(n, at, layer) {
  const fact = (title, text) => element("p", {}, `${title}: `, element("strong", {}, text));
  const told = answers.tables.flatMap(({ rows }) => rows.flat()).flatMap(({ column }) => withBand(column));
  const facts = new Map(answers.facts);
  if (!told.includes(answers.columns[layer.name]) && !facts.has(layer.name) && layer.name !== answers.remarks) {
    facts.set(layer.name, layer.title);
  }
  for (const [name, title] of facts) {
    const text = withUnit(answers.columns[name], n);
    if (text) yield fact(title, text);
  }
  const remark = textOf(answers.columns[answers.remarks], n);
  if (remark) yield element("p", { className: "notice" }, `${remark}.`);
  const tables = answers.tables.map(({ heads, rows }) => element(
    "table", {},
    element("thead", {}, element("tr", {}, ...heads.split("|").map((head, k) => element("th", { scope: "col", className: k ? "" : "w" }, head)))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map((entry) => tableCell(entry, n, at))))),
  ));
  yield* tables.slice(0, 1);
  const points = answers.curve?.columns.map((name) => withBand(name).map((column) => valueOf(column, n)));
  if (points?.every(([value]) => Number.isFinite(value))) {
    yield curvePlot(answers.curve, points, valueOf(answers.columns[answers.curve.level], n));
  }
  yield* tables.slice(1);
  yield* answers.notes.map((note) => element("p", { className: "note" }, note));
}

function roundKm(km) {
  return number(Number(km.toPrecision(km < 1 ? 1 : 2)));
}

function titleOf(point, towns) {
  const gap = (town) => Math.hypot(town.x - point.x, town.y - point.y);
  const town = towns.reduce((best, other) => (gap(other) < gap(best) ? other : best), towns[0]);
  const km = town ? kmBetween(point, town) : NaN;
  return km < 100 ? filled(words.near, roundKm(km), town.name) : placeText(lonLat(point), 2);
}

// `place` is a point of the plane, or a town or a station. Returns the point that the values are of.
function tellPlace(place, layer, towns) {
  const own = heldIndex(place.cell ?? cellUnder(place, cellToPlane));
  const n = !isMapped(place) ? -1 : own >= 0 ? own : nearestHeld(place);
  const point = n < 0 || n === own ? place : centreOf(n);
  byId("place-name").textContent = place.cell ? place.name : titleOf(point, towns);
  if (data.plots) byId("to-station").hidden = !place.isStation;
  if (n < 0) {
    const { codes, reasons } = data.gaps;
    byId("place-cell").textContent = placeText(lonLat(place), 2);
    byId("answer").replaceChildren(element("p", { className: "notice" }, reasons[codes[pictureIndex(place)]] ?? words.off));
    return point;
  }
  const centre = [held.lon, held.lat].map((column) => valueOf(column, n));
  const at = centre.map((degrees) => degrees.toFixed(held.lon.decimals)), where = placeText(centre, held.lon.decimals);
  byId("place-cell").textContent = filled(n === own ? words.cell : words.moved, where, roundKm(kmBetween(place, point)));
  const command = element("p", { className: "note" }, element("code", {}, `lmap query . --at ${at.join(" ")}`));
  byId("answer").replaceChildren(...answerParts(n, at, layer), answers.isQueried ? command : "");
  return point;
}
