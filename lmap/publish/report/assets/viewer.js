const view = data.view;
const canvas = byId("map");
const pen = canvas.getContext("2d");
const cellToView = new DOMMatrix(view.matrix);
const outline = new Path2D(view.outline), graticule = new Path2D(view.graticule);
const camera = { zoom: 1, x: view.size[0] / 2, y: view.size[1] / 2 };
let shown = null;

// The reverse of `_packed` in viewer.py.
async function unpack(layer) {
  const bytes = Uint8Array.from(atob(layer.cells), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const raw = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = view.columns * view.rows, values = new Int32Array(count);
  const pixels = new ImageData(view.columns, view.rows);
  for (let n = 0, value = 0; n < count; n++) {
    const step = raw[count + n] | (raw[2 * count + n] << 8) | (raw[3 * count + n] << 16) | (raw[4 * count + n] << 24);
    values[n] = value += (step >>> 1) ^ -(step & 1);
    if (raw[n]) {
      pixels.data.set(layer.colours[raw[n] - 1], 4 * n);
      pixels.data[4 * n + 3] = 255;
    }
  }
  const image = Object.assign(document.createElement("canvas"), { width: view.columns, height: view.rows });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return { layer, image, values, classes: raw.slice(0, count) };
}

function viewToScreen() {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  const scale = camera.zoom * Math.min(width / view.size[0], height / view.size[1]);
  return new DOMMatrix([scale, 0, 0, scale, width / 2 - scale * camera.x, height / 2 - scale * camera.y]);
}

// Longitude and latitude. A projected map interpolates in a lattice of geocentric positions.
function place({ x, y }) {
  const u = x / view.size[0], v = y / view.size[1];
  if (!view.lattice) {
    const [west, south, east, north] = view.bounds;
    return [((west + u * (east - west) + 900) % 360) - 180, north - v * (north - south)];
  }
  const last = view.lattice.length - 1;
  const [i, j] = [v, u].map((t) => Math.min(Math.max(Math.floor(t * last), 0), last - 1));
  const mix = (a, b, t) => a.map((own, k) => (own ?? NaN) * (1 - t) + (b[k] ?? NaN) * t);
  const [upper, lower] = [i, i + 1].map((row) => mix(view.lattice[row][j], view.lattice[row][j + 1], u * last - j));
  const [X, Y, Z] = mix(upper, lower, v * last - i);
  return [Math.atan2(Y, X), Math.atan2(Z, Math.hypot(X, Y))].map((angle) => (angle * 180) / Math.PI);
}

function drawScale(scale) {
  const [from, to] = [0, 1 / scale].map((step) => place({ x: camera.x + step, y: camera.y }));
  const east = (((to[0] - from[0] + 540) % 360) - 180) * Math.cos((from[1] * Math.PI) / 180);
  const kmPerPixel = 111.195 * Math.hypot(east, to[1] - from[1]);
  if (!(kmPerPixel > 0)) return;
  const km = roundStep(130 * kmPerPixel), bottom = canvas.clientHeight - 12;
  pen.fillStyle = "#ffffffd0";
  pen.fillRect(6, bottom - 20, Math.max(km / kmPerPixel, 50) + 12, 27);
  pen.fillStyle = "#1c2530";
  pen.fillRect(12, bottom, km / kmPerPixel, 2);
  pen.font = "12px sans-serif";
  pen.fillText(`${number(km)} km`, 12, bottom - 5);
}

const visibleStations = () => (byId("show-stations")?.checked ? stations : []);
const onScreen = (station, matrix) => matrix.transformPoint({ x: station.at[0] ?? NaN, y: station.at[1] ?? NaN });

function draw() {
  const ratio = devicePixelRatio, matrix = viewToScreen();
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const device = new DOMMatrix().scale(ratio);
  pen.imageSmoothingEnabled = false;
  pen.setTransform(device.multiply(matrix).multiply(cellToView));
  if (shown) pen.drawImage(shown.image, 0, 0);
  pen.setTransform(device.multiply(matrix));
  pen.lineWidth = 0.7 / matrix.a;
  for (const [path, colour] of [[graticule, "#5b667244"], [outline, "#1c253090"]]) {
    pen.strokeStyle = colour;
    pen.stroke(path);
  }
  pen.setTransform(device);
  Object.assign(pen, { lineWidth: 0.8, strokeStyle: "#fff", fillStyle: "#1c2530" });
  for (const station of visibleStations()) {
    const { x, y } = onScreen(station, matrix);
    pen.beginPath();
    pen.arc(x, y, Math.min(2 + camera.zoom / 2, 5), 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
  drawScale(matrix.a);
}

function pointer(event) {
  const box = canvas.getBoundingClientRect();
  return { x: event.clientX - box.left - canvas.clientLeft, y: event.clientY - box.top - canvas.clientTop };
}

function stationAt(point) {
  const matrix = viewToScreen();
  let best = -1, nearest = 7;
  visibleStations().forEach((station, index) => {
    const { x, y } = onScreen(station, matrix), gap = Math.hypot(x - point.x, y - point.y);
    if (gap < nearest) [best, nearest] = [index, gap];
  });
  return best;
}

function valueAt(point) {
  const cell = cellToView.inverse().transformPoint(point);
  const column = Math.floor(cell.x), row = Math.floor(cell.y), n = row * view.columns + column;
  if (!shown || column < 0 || column >= view.columns || !shown.classes[n]) return view.words.none;
  const { layer } = shown, index = shown.classes[n] - 1;
  if (layer.coded) return layer.labels[index];
  if (layer.capped && index === layer.labels.length - 1) return `${layer.labels[index]} (${layer.unit})`;
  return `${number(shown.values[n] / 10 ** layer.decimals, layer.decimals)} ${layer.unit}`.trim();
}

function read(event) {
  const point = viewToScreen().inverse().transformPoint(pointer(event));
  const [lon, lat] = place(point);
  const degrees = (value, sides) => `${number(Math.abs(value), 2)}°${sides[+(value < 0)]}`;
  byId("value").textContent = valueAt(point);
  byId("place").textContent = Math.abs(lat) <= 90 ? `${degrees(lat, "NS")} ${degrees(lon, view.words.sides)}` : "";
  byId("near").textContent = stations[stationAt(pointer(event))]?.label ?? "";
}

function moveBy(x, y) {
  camera.x = Math.min(Math.max(camera.x + x, 0), view.size[0]);
  camera.y = Math.min(Math.max(camera.y + y, 0), view.size[1]);
  draw();
}

// What lies under `point` stays there.
function zoom(factor, point = { x: canvas.clientWidth / 2, y: canvas.clientHeight / 2 }) {
  const before = viewToScreen().inverse().transformPoint(point);
  camera.zoom = Math.min(Math.max(camera.zoom * factor, 1), 64);
  const after = viewToScreen().inverse().transformPoint(point);
  moveBy(before.x - after.x, before.y - after.y);
}

async function showLayer() {
  const chosen = () => data.layers[byId("layer").value];
  const unpacked = await unpack(chosen()), { layer } = unpacked;
  if (layer !== chosen()) return;
  shown = unpacked;
  byId("legend").replaceChildren(...layer.entries.map(([colour, label]) => {
    const item = document.createElement("li"), swatch = document.createElement("i");
    swatch.style.background = colour;
    item.append(swatch, label);
    return item;
  }));
  byId("unit").textContent = layer.unit;
  byId("layer-note").textContent = layer.note;
  byId("value").textContent = view.words.hint;
  byId("place").textContent = byId("near").textContent = "";
  Object.assign(byId("picture"), { href: layer.picture, hidden: !layer.picture });
  canvas.setAttribute("aria-label", layer.title);
  canvas.dataset.layer = layer.name;
  draw();
}

const groups = new Map();
data.layers.forEach((layer, index) => {
  if (!groups.has(layer.group)) {
    const group = Object.assign(document.createElement("optgroup"), { label: layer.group });
    groups.set(layer.group, byId("layer").appendChild(group));
  }
  groups.get(layer.group).append(new Option(layer.title, index, false, index === data.first));
});

let drag = null;
canvas.onpointerdown = (event) => {
  drag = { ...pointer(event), distance: 0 };
  canvas.setPointerCapture(event.pointerId);
  read(event);
};
canvas.onpointermove = (event) => {
  if (drag) {
    const { x, y } = pointer(event), scale = viewToScreen().a;
    moveBy((drag.x - x) / scale, (drag.y - y) / scale);
    drag = { x, y, distance: drag.distance + Math.hypot(drag.x - x, drag.y - y) };
  }
  read(event);
};
canvas.onpointerup = (event) => {
  const index = drag?.distance < 4 ? stationAt(pointer(event)) : -1;
  drag = null;
  if (index < 0) return;
  showStation(index);
  byId("stations").scrollIntoView();
};
canvas.onpointercancel = () => { drag = null; };
canvas.ondblclick = (event) => zoom(2, pointer(event));
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(2 ** -Math.min(Math.max(event.deltaY / 100, -0.5), 0.5), pointer(event));
}, { passive: false });
canvas.onkeydown = (event) => {
  const step = 60 / viewToScreen().a;
  const move = { ArrowLeft: [-step, 0], ArrowRight: [step, 0], ArrowUp: [0, -step], ArrowDown: [0, step] }[event.key];
  if (!move) return;
  event.preventDefault();
  moveBy(...move);
};
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("zoom-all").onclick = () => {
  Object.assign(camera, { zoom: 1, x: view.size[0] / 2, y: view.size[1] / 2 });
  draw();
};
byId("layer").onchange = showLayer;
byId("show-stations")?.addEventListener("change", draw);
canvas.style.aspectRatio = `${view.size[0]} / ${view.size[1]}`;
new ResizeObserver(draw).observe(canvas.parentElement);
showLayer();
