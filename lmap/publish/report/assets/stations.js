// Axes from `left` to `right` and from 0 to `top`, and the means to draw on them.
function plot(svg, [left, right], top, ticks, xTitle, yTitle) {
  const x = (value) => 58 + (372 * (value - left)) / (right - left);
  const y = (value) => 255 - (240 * value) / top;
  const add = (tag, attributes, text) => {
    const node = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text !== undefined) node.textContent = text;
  };
  svg.replaceChildren();
  for (let value = 0; value <= top; value += roundStep(top / 3)) {
    add("line", { x1: 58, x2: 430, y1: y(value), y2: y(value), stroke: "#d9dee3" });
    add("text", { x: 52, y: y(value) + 4, "text-anchor": "end" }, number(value));
  }
  for (const [at, label] of ticks) add("text", { x: x(at), y: 272, "text-anchor": "middle" }, label);
  add("text", { x: 244, y: 294, "text-anchor": "middle" }, xTitle);
  add("text", { transform: "translate(12 135) rotate(-90)", "text-anchor": "middle" }, yTitle);
  const line = (xs, ys) => {
    const points = xs.flatMap((at, n) => (ys[n] === null ? [] : [`${x(at)},${y(ys[n])}`]));
    add("polyline", { points: points.join(" "), fill: "none", stroke: "#0b5c97", "stroke-width": 2 });
  };
  return { x, y, add, line };
}

function showStation(index) {
  const { words, scores, positions, ticks } = data.stations;
  const { about, start, width, observed, expected, totals, quantiles } = stations[index];
  byId("station").value = index;
  byId("station-about").textContent = about;

  const edges = [...observed.keys(), observed.length].map((n) => start + n * width);
  const named = edges.filter((_, n) => n % 2 === 0).map((edge) => [edge, number(edge)]);
  const most = Math.max(...observed, ...expected, 3) * 1.08;
  const bars = plot(byId("histogram"), [start, edges.at(-1) + width / 2], most, named, "Total (mm)", words.years);
  observed.forEach((count, n) => {
    const x = bars.x(edges[n]), y = bars.y(count);
    bars.add("rect", { x, y, width: bars.x(edges[n + 1]) - x - 1, height: bars.y(0) - y, fill: "#a9c6dd" });
  });
  bars.line(edges.slice(1).map((edge) => edge - width / 2), expected);

  const top = Math.max(...totals, ...quantiles, 1) * 1.05;
  const dots = plot(byId("probability"), [-3, 3], top, ticks, words.chance, "Total (mm)");
  totals.forEach((total, n) => {
    dots.add("circle", { cx: dots.x(positions[totals.length][n]), cy: dots.y(total), r: 2.5, fill: "#1c2530" });
  });
  dots.line(scores, quantiles);
}

if (stations.length) {
  stations.forEach((station, index) => byId("station").add(new Option(station.label, index)));
  byId("station").onchange = (event) => showStation(+event.target.value);
  showStation(0);
}
