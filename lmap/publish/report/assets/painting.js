// Everything on the map is painted on one canvas, which Leaflet sizes, moves and zooms.
const SEA = "#d6e7f2", LAND = "#f1efe9", INK = "#1c2530";

async function readPath(lines) {
  await unpackFields(lines, "sizes", "points");
  const path = new Path2D(), count = lines.points.length / 2;
  let at = 0;
  for (const size of lines.sizes) {
    for (let n = 0; n < size; n++, at++) path[n ? "lineTo" : "moveTo"](lines.points[at], lines.points[count + at]);
  }
  return path;
}

const newCanvas = (width, height) => element("canvas", { width, height });

// A layer's colours, and a stencil of its doubtful cells.
async function readLayer(layer) {
  const cells = await unpack(layer.cells);
  const [colours, doubts] = [0, 1].map(() => new ImageData(view.columns, view.rows));
  cells.forEach((code, n) => {
    if (code) colours.data.set([...layer.colours[(code >> 1) - 1], 255], 4 * n);
    if (code & 1) doubts.data[4 * n + 3] = 255;
  });
  const [image, stencil] = [colours, doubts].map((pixels) => {
    const canvas = newCanvas(view.columns, view.rows);
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    return canvas;
  });
  const gauges = layer.gauges && await readGauges(layer);
  return { layer, cells, image, gauges, stencil: cells.some((code) => code & 1) ? stencil : null };
}

async function readGauges({ gauges, colours }) {
  const [x, y, classes] = await Promise.all([gauges.x, gauges.y, gauges.classes].map(unpack));
  const dots = [...classes].map((index, n) => ({ x: x[n] / 100, y: y[n] / 100, rgb: colours[index] }));
  return dots.filter(({ rgb }) => rgb);
}

// Hatching is laid on the screen, so it stays as fine at any zoom.
function hatch(pen, stencil, toDevice) {
  const { width, height } = pen.canvas, ratio = width / pen.canvas.clientWidth;
  const sheet = newCanvas(width, height).getContext("2d");
  Object.assign(sheet, { fillStyle: "#ffffff50", strokeStyle: "#1c253078", lineWidth: 0.7 * ratio, imageSmoothingEnabled: false });
  sheet.fillRect(0, 0, width, height);
  for (let x = 0; x < width + height; x += 7 * ratio) {
    sheet.moveTo(x, 0);
    sheet.lineTo(x - height, height);
  }
  sheet.stroke();
  sheet.globalCompositeOperation = "destination-in";
  sheet.setTransform(toDevice);
  sheet.drawImage(stencil, 0, 0);
  pen.resetTransform();
  pen.drawImage(sheet.canvas, 0, 0);
}

function paintGround(pen, scale, paths, shown) {
  const [left, top, right, bottom] = view.extent, onPlane = pen.getTransform().scale(scale);
  const sea = new Path2D(paths.land);
  sea.rect(left, top, right - left, bottom - top);
  const fill = (path, colour) => {
    pen.setTransform(onPlane);
    pen.fillStyle = colour;
    pen.fill(path, "evenodd");
  };
  pen.save();
  const frame = new Path2D();
  frame.rect(left + 2, top + 2, right - left - 4, bottom - top - 4);
  fill(frame, SEA);
  pen.clip(frame);
  fill(paths.land, LAND);
  pen.imageSmoothingEnabled = false;
  pen.setTransform(onPlane.multiply(pictureToPlane));
  pen.drawImage(shown.image, 0, 0);
  if (shown.stencil) hatch(pen, shown.stencil, pen.getTransform());
  // Not quite opaque, since the coastline lacks the smallest islands and their cells must show.
  if (data.gaps.hidesSea) fill(sea, `${SEA}dd`);
  pen.setTransform(onPlane);
  pen.lineJoin = "round";
  // Where the colours run on over the sea, the line alone must show the coast.
  const coast = data.gaps.hidesSea ? [["land", "#3f6680c0", 0.6]] : [["land", "#ffffff90", 2], ["land", "#24465c", 0.8]];
  for (const [name, colour, width, dashes = []] of [
    ...coast, ["borders", "#ffffff90", 2.2], ["borders", "#4a4a55", 0.9, [5, 2]],
    ["boundary", `${INK}80`, 0.6], ["zones", "#ffffffa0", 2.6], ["zones", INK, 1.1],
  ]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
    pen.setLineDash(dashes.map((length) => length / scale));
    pen.stroke(paths[name]);
  }
  pen.restore();
}

// Dots shrink as they crowd, so that together they cover about a fortieth of the map.
function stationRadius(count, mappedPixels) {
  return Math.min(Math.max(Math.sqrt((0.025 * mappedPixels) / count / Math.PI), 0.7), 3.5);
}

function paintStations(pen, scale, stations, radius) {
  pen.beginPath();
  for (const { x, y } of stations) {
    pen.moveTo(scale * x + radius, scale * y);
    pen.arc(scale * x, scale * y, radius, 0, 2 * Math.PI);
  }
  Object.assign(pen, { fillStyle: INK, strokeStyle: "#ffffffd0", lineWidth: radius > 1.5 ? 0.6 * radius : 0.5 });
  pen.stroke();
  pen.fill();
}

// Gauges in the colours of their own values, which need larger dots to be read.
function paintGauges(pen, scale, gauges, radius) {
  Object.assign(pen, { strokeStyle: INK, lineWidth: radius / 6 });
  for (const { x, y, rgb } of gauges) {
    pen.beginPath();
    pen.arc(scale * x, scale * y, radius, 0, 2 * Math.PI);
    pen.fillStyle = `rgb(${rgb})`;
    pen.fill();
    pen.stroke();
  }
}

// Names go on in their order of importance, wherever there is room. Returns the towns that fit.
function paintNames(pen, scale, towns, screen) {
  const buttons = L.bounds(screen.min, screen.min.add([48, 115]));
  const taken = [buttons], named = [];
  const write = (text, x, y, align, colour, room) => {
    const width = pen.measureText(text).width, left = x - align * width;
    const box = L.bounds([left - 8, y - 8], [left + width + 8, y + 8]);
    if (!screen.contains(box) || taken.some((other) => other.intersects(box))) return false;
    taken.push(L.bounds(box.min.subtract([room, room]), box.max.add([room, room])));
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#ffffffe0", lineWidth: 3, lineJoin: "round", textBaseline: "middle" });
    pen.strokeText(text, left, y);
    pen.fillText(text, left, y);
    return true;
  };
  pen.font = "italic 600 12px system-ui, sans-serif";
  for (const { name, at: [x, y], width } of data.geography.zoneNames) {
    if (pen.measureText(name).width < scale * width) write(name, scale * x, scale * y, 0.5, INK, 0);
  }
  pen.font = "12px system-ui, sans-serif";
  const size = screen.getSize(), most = (size.x * size.y) / 22000 + 4;
  const left = { true: most, false: most / 2 };
  for (const town of towns) {
    const x = scale * town.x, y = scale * town.y;
    if (left[town.mapped] < 1 || !screen.contains([x, y])) continue;
    const [colour, room] = town.mapped ? [INK, 14] : ["#6b7480", 30];
    if (!write(town.name, x + 10, y, 0, colour, room) && !write(town.name, x - 10, y, 1, colour, room)) continue;
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: colour, lineWidth: 1.2 });
    pen.fillRect(x - 2.5, y - 2.5, 5, 5);
    pen.strokeRect(x - 2.5, y - 2.5, 5, 5);
    left[town.mapped]--;
    named.push(town);
  }
  return named;
}
