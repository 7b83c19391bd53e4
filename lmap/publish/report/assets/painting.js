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
  pen.setTransform(onPlane);
  Object.assign(pen, { strokeStyle: "#2b333d80", lineWidth: 0.7 / scale, lineJoin: "round" });
  pen.stroke(paths.provinces);
  if (data.geography.isTrimmed) {
    const beyond = new Path2D(paths.shown);
    beyond.rect(left, top, right - left, bottom - top);
    pen.save();
    pen.clip(paths.land, "evenodd");
    fill(beyond, LAND);
    pen.restore();
  }
  fill(paths.lakes, SEA);
  // Not quite opaque, since the coastline lacks the smallest islands and their cells must show.
  if (data.gaps.hidesSea) fill(sea, `${SEA}dd`);
  pen.setTransform(onPlane);
  // Where the colours run on over the sea, the line alone must show the coast.
  const coast = data.gaps.hidesSea ? [["land", "#3f6680c0", 0.6]] : [["land", "#ffffff90", 2], ["land", "#24465c", 0.8]];
  for (const [name, colour, width, dashes = []] of [
    ...coast, ["lakes", "#3f6680c0", 0.5], ["borders", "#ffffff90", 2.2], ["borders", "#4a4a55", 0.9, [5, 2]],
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
  for (const { x, y, rgb } of gauges) {
    pen.beginPath();
    pen.arc(scale * x, scale * y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: radius / 2 });
    pen.stroke();
    Object.assign(pen, { fillStyle: `rgb(${rgb})`, strokeStyle: INK, lineWidth: radius / 6 });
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
  const size = screen.getSize(), most = (size.x * size.y) / 22000 + 4;
  const left = { true: most, false: most / 2 };
  const writeTown = (town) => {
    const x = scale * town.x, y = scale * town.y;
    const [colour, room] = town.mapped ? [INK, 14] : ["#6b7480", 30];
    pen.font = `${town.isCapital ? "600 " : ""}12px system-ui, sans-serif`;
    if (left[town.mapped] < 1) return;
    if (!write(town.name, x + 10, y, 0, colour, room) && !write(town.name, x - 10, y, 1, colour, room)) return;
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: colour, lineWidth: 1.2 });
    pen.fillRect(x - 2.5, y - 2.5, 5, 5);
    pen.strokeRect(x - 2.5, y - 2.5, 5, 5);
    left[town.mapped]--;
    named.push(town);
  };
  const ranked = rankedTowns(towns.filter(({ x, y }) => screen.contains([scale * x, scale * y])), scale);
  const leads = (town) => town.isCapital && town.mapped;
  ranked.filter(leads).forEach(writeTown);
  pen.font = "italic 600 12px system-ui, sans-serif";
  for (const { name, at: [x, y], width } of data.geography.zoneNames) {
    if (pen.measureText(name).width < 1.3 * scale * width) write(name, scale * x, scale * y, 0.5, INK, 0);
  }
  ranked.filter((town) => !leads(town)).forEach(writeTown);
  return named;
}

// As `towns` in towns.py orders them, for this zoom: a town counts for less beside a larger one.
function rankedTowns(towns, scale) {
  if (!towns.length) return towns;
  const nearKm = kmBetween(towns[0], { x: towns[0].x + 60 / scale, y: towns[0].y }) || 1;
  const weight = (town) => (town.hundreds + 1) * Math.min(town.clearKm / nearKm, 1) ** 2;
  return towns.sort((a, b) => b.mapped - a.mapped || b.isCapital - a.isCapital || weight(b) - weight(a));
}

// A distant part of the map, whose `box` on the plane fills the canvas.
function paintInset(canvas, [left, top, right, bottom], paths, shown) {
  const pen = canvas.getContext("2d"), { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const scale = 0.85 * Math.min(width / (right - left), height / (bottom - top));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate((width - scale * (left + right)) / 2, (height - scale * (top + bottom)) / 2);
  paintGround(pen, scale, paths, shown);
  if (shown.gauges) paintGauges(pen, scale, shown.gauges, 3);
}
