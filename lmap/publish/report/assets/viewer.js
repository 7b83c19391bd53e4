// The map: Leaflet moves it, painting.js draws it, and place.js answers its clicks.
const labels = byId("map").dataset;
const map = L.map("map", {
  crs: PLANE, zoomSnap: 0, minZoom: -20, zoomControl: false, attributionControl: false, maxBoundsViscosity: 1, wheelPxPerZoomLevel: 90,
});
const state = { paths: {}, towns: [], stations: [], shown: null, place: null, clickable: [], insets: [] };
const marker = L.marker([0, 0], { icon: L.divIcon({ className: "chosen", iconSize: [16, 16] }), interactive: false, keyboard: false });
const renderer = new (L.Canvas.extend({ _draw() { paint(this._ctx); } }))({ padding: 0.3 });
const readout = element("div", { id: "readout" });

const boundsOf = ([left, top, right, bottom]) => L.latLngBounds([top, left], [bottom, right]);

// The box around the cells that have a value, bar those of the insets, and their area, on the plane.
function mappedPart() {
  const box = L.bounds([]);
  let cells = 0;
  data.gaps.codes.forEach((code, n) => {
    if (code >= 0) return;
    box.extend([n % view.columns, Math.floor(n / view.columns)]);
    cells++;
  });
  if (!cells) box.extend([0, 0]).extend([view.columns - 1, view.rows - 1]);
  const corners = [box.min.x, box.max.x + 1].flatMap((x) => [box.min.y, box.max.y + 1].map((y) => ({ x, y })));
  const { a, b, c, d } = pictureToPlane;
  const whole = L.latLngBounds(corners.map((corner) => toLeaflet(pictureToPlane.transformPoint(corner))));
  return { bounds: view.insets.length ? boundsOf(view.main) : whole, area: cells * Math.abs(a * d - b * c) };
}

// The renderer has cleared its canvas, and set it to Leaflet's layer points.
function paint(pen) {
  const scale = PLANE.scale(map.getZoom()), origin = map.getPixelOrigin();
  const stations = byId("show-stations")?.checked ? state.stations : [];
  const radius = stationRadius(stations.length || 1, state.mapped.area * scale ** 2);
  pen.save();
  pen.translate(-origin.x, -origin.y);
  paintGround(pen, scale, state.paths, state.shown);
  if (!state.shown.gauges) paintStations(pen, scale, stations, radius);
  else if (byId("show-stations")?.checked !== false) {
    const { gauges } = state.shown;
    paintGauges(pen, scale, gauges, Math.min(2.4 * stationRadius(gauges.length, state.mapped.area * scale ** 2), 6));
  }
  const named = paintNames(pen, scale, state.towns, map.getPixelBounds());
  pen.restore();
  // Among crowded dots every click would hit one, and no place between them could be asked about.
  state.clickable = [...named, ...(radius >= 2 ? stations : [])];
}

const repaint = () => map.fire("moveend");

function markUnder(point) {
  let best = null, least = 6 / PLANE.scale(map.getZoom());
  for (const place of state.clickable) {
    const gap = Math.hypot(place.x - point.x, place.y - point.y);
    if (gap < least) [best, least] = [place, gap];
  }
  return best;
}

function ask(place) {
  state.place = place;
  byId("place").hidden = !place;
  byId("maps").classList.toggle("asked", Boolean(place));
  map.invalidateSize();
  if (!place) return marker.remove();
  const at = toLeaflet(tellPlace(place, state.shown.layer, state.towns));
  marker.setLatLng(at).addTo(map);
  if (place.isStation && data.plots) showStation(place.index);
  if (!map.getBounds().contains(at)) map.panTo(at, { animate: false });
}

function goTo(place) {
  ask(place);
  if (place.box) map.fitBounds(boundsOf(place.box), { animate: false });
  else if (isMapped(place)) map.setView(marker.getLatLng(), Math.max(map.getZoom(), state.wholeZoom + 1.5), { animate: false });
}

function hover(event) {
  const point = fromLeaflet(event.latlng), { layer, cells } = state.shown;
  const code = cells[pictureIndex(point)] >> 1, own = code ? heldIndex(cellUnder(point, cellToPlane)) : -1;
  const exact = data.step === 1 && own >= 0 && withUnit(answers.columns[layer.name], own);
  const value = exact || (code ? `${layer.labels[code - 1]} ${layer.unit}`.trim() : "");
  const parts = [value, markUnder(point)?.name, placeText(lonLat(point), 2)];
  readout.textContent = parts.filter(Boolean).join(" · ");
}

async function showLayer() {
  const chosen = () => data.layers[byId("layer").value];
  const shown = await readLayer(chosen()), { layer } = shown;
  if (layer !== chosen()) return;
  state.shown = shown;
  const entry = (label, swatch) => element("li", {}, element("i", swatch), label);
  byId("legend").replaceChildren(
    element("li", {}, element("strong", {}, element("span", { className: layer.unit ? "title" : "" }, layer.title, layer.unit && ": "), layer.unit)),
    ...layer.entries.map(([colour, label]) => entry(label, { style: `background: ${colour}` })),
    ...(shown.stencil ? [entry(words.doubtful, { className: "doubtful" })] : []),
    ...(shown.gauges ? [entry(words.gauge, { className: "gauge" })] : []),
  );
  byId("layer-note").textContent = layer.note;
  Object.assign(byId("picture"), { href: layer.picture, hidden: !layer.picture });
  byId("map").setAttribute("aria-label", layer.title);
  map.invalidateSize();
  repaint();
  paintInsets();
  if (state.place) tellPlace(state.place, layer, state.towns);
}

function listLayers() {
  const groups = new Map();
  data.layers.forEach(({ group, title }, index) => {
    if (!groups.has(group)) groups.set(group, byId("layer").appendChild(element("optgroup", { label: group })));
    groups.get(group).append(new Option(title, index, false, index === data.first));
  });
}

function limitZoom() {
  map.options.minZoom = -20;
  map.options.maxZoom = 20;
  state.wholeZoom = map.getBoundsZoom(state.mapped.bounds, false, L.point(24, 24));
  const cell = Math.hypot(pictureToPlane.a, pictureToPlane.b);
  map.setMaxZoom(Math.max(PLANE.zoom(48 / cell), state.wholeZoom + 4));
  map.options.minZoom = Math.min(state.wholeZoom, map.getZoom() ?? Infinity);
}

const showAll = () => map.setView(state.mapped.bounds.getCenter(), state.wholeZoom, { animate: false });

function paintInsets() {
  for (const { canvas, box } of state.insets) paintInset(canvas, box, state.paths, state.shown);
}

// Distant parts stand in a corner. A click takes the map there.
function addInsets() {
  const row = element("div", { id: "insets" }), height = Math.min(90, map.getSize().x / 7);
  for (const box of view.insets) {
    const width = height * Math.min(Math.max((box[2] - box[0]) / (box[3] - box[1]), 1), 2.2);
    const canvas = element("canvas", { style: `width: ${width}px; height: ${height}px` });
    const onclick = () => map.fitBounds(boundsOf(box), { animate: false, padding: [40, 40] });
    row.append(element("button", { className: "inset", title: words.inset, ariaLabel: words.inset, onclick }, canvas));
    state.insets.push({ canvas, box });
  }
  L.DomEvent.disableClickPropagation(row);
  Object.assign(L.control({ position: "bottomright" }), { onAdd: () => row }).addTo(map);
  paintInsets();
}

function addControls() {
  addInsets();
  const zoom = L.control.zoom({ zoomInTitle: labels.zoomIn, zoomOutTitle: labels.zoomOut }).addTo(map);
  const whole = element("a", { id: "zoom-all", href: "#", title: labels.whole, role: "button", ariaLabel: labels.whole }, "⌂");
  L.DomEvent.disableClickPropagation(whole).on(whole, "click", L.DomEvent.stop).on(whole, "click", showAll);
  zoom.getContainer().append(whole);
  L.control.scale({ imperial: false }).addTo(map);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => readout }).addTo(map);
  // The bare wheel scrolls the page on to the findings.
  byId("maps").addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), true);
}

function followLink() {
  const place = typedPlace(location.hash.match(/^#at=(.*)/)?.[1].replace(",", " ") ?? "");
  if (place) goTo({ x: place.x, y: place.y });
  return place;
}

async function start() {
  listLayers();
  [state.towns, state.stations] = await Promise.all([
    readPlaces(data.towns, false),
    readPlaces(data.stations, true),
    readAnswers(),
    ...Object.entries(data.geography.paths).map(async ([name, lines]) => { state.paths[name] = await readPath(lines); }),
  ]);
  state.mapped = mappedPart();
  map.setView(state.mapped.bounds.getCenter(), -20);
  await showLayer();
  limitZoom();
  showAll();
  limitZoom();
  renderer.addTo(map);
  const [left, top, right, bottom] = view.extent;
  map.setMaxBounds([[top, left], [bottom, right]]);
  addControls();
  map.on({
    click: ({ latlng }) => ask(markUnder(fromLeaflet(latlng)) ?? fromLeaflet(latlng)),
    mousemove: hover,
    mouseout: () => readout.replaceChildren(),
    resize: limitZoom,
  });
  const zones = data.geography.zoneNames.map(({ name, at: [x, y], box }) => ({ name, x, y, box, about: words.zone, spellings: [] }));
  startSearch([...zones, ...state.towns, ...state.stations], goTo);
  byId("layer").onchange = () => showLayer().then(() => { labels.layer = state.shown.layer.name; });
  byId("show-stations")?.addEventListener("change", repaint);
  byId("close").onclick = () => ask(null);
  addEventListener("hashchange", followLink);
  // Where the panel lies beside the map, it opens on the chief town.
  const beside = byId("panel").offsetLeft > 0;
  if (!followLink() && beside && state.towns[0]?.mapped) ask(state.towns[0]);
  labels.layer = state.shown.layer.name;
}

start();
