"use strict";
// Names come from users' files and plugins, so they enter the page only as textContent.
const data = JSON.parse(document.getElementById("chart-data").textContent);
const COLOURS = ["#2563c9", "#e07b00", "#1a9560", "#cf3550", "#8250c4", "#0d9aa8", "#8a5a2b", "#c84fb0", "#5f6b7a", "#8f9a00"];
const MARKS = ["●", "■", "▲", "◆"];
const LABELS = [...new Set(data.boards.flatMap((board) => board.entrants.map((entrant) => entrant.label)))];
// On a phone the chart is drawn narrower, and not scaled down, so that its text stays readable.
const WIDTH = Math.max(300, Math.min(620, innerWidth - 24));
const FRAME = { width: WIDTH, height: 290, left: 62, right: WIDTH - 20, top: 12, bottom: 248 };

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const order = heading.getAttribute("aria-sort");
  const isDescending = order ? order === "ascending" : heading.textContent.endsWith("↑");
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [x, y] = [a.dataset.value, b.dataset.value];
    if (x === "" || y === "") return (x === "") - (y === "");
    const difference = x === undefined ? a.textContent.localeCompare(b.textContent, "en", { numeric: true }) : x - y;
    return isDescending ? -difference : difference;
  });
  body.append(...rows);
}

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const shown = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumSignificantDigits: 4 });

// A scale maps a value to its share of the axis, and lists its ticks.
function linearScale(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = (most - least || Math.abs(most) || 1) * 0.06;
  const [low, high] = [least - margin, most + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= 7);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step + 0);
  return { share: (value) => (value - low) / (high - low), ticks, label: shown };
}

function logScale(values) {
  const [low, high] = [Math.log10(Math.min(...values)) - 0.25, Math.log10(Math.max(...values)) + 0.25];
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power++) {
    for (const factor of high - low > 3 ? [1] : [1, 2, 5]) ticks.push(factor * 10 ** power);
  }
  const share = (value) => (Math.log10(value) - low) / (high - low);
  return { share, ticks: ticks.filter((tick) => share(tick) >= 0 && share(tick) <= 1), label: shown };
}

function scaleFor(values) {
  if (values.some((value) => typeof value !== "number")) {
    const ticks = [...new Set(values)];
    return { share: (value) => (ticks.indexOf(value) + 0.5) / ticks.length, ticks, label: (value) => String(value).slice(-24) };
  }
  const least = Math.min(...values);
  return least > 0 && Math.max(...values) >= 50 * least ? logScale(values) : linearScale(values);
}

function drawAxes(svg, across, up, titles) {
  const x = (value) => FRAME.left + across.share(value) * (FRAME.right - FRAME.left);
  const y = (value) => FRAME.bottom - up.share(value) * (FRAME.bottom - FRAME.top);
  for (const tick of across.ticks) {
    shape(svg, "line", { x1: x(tick), x2: x(tick), y1: FRAME.top, y2: FRAME.bottom });
    shape(svg, "text", { x: x(tick), y: FRAME.bottom + 15, "text-anchor": "middle" }, across.label(tick));
  }
  for (const tick of up.ticks) {
    shape(svg, "line", { x1: FRAME.left, x2: FRAME.right, y1: y(tick), y2: y(tick) });
    shape(svg, "text", { x: FRAME.left - 6, y: y(tick) + 4, "text-anchor": "end" }, up.label(tick));
  }
  shape(svg, "text", { x: (FRAME.left + FRAME.right) / 2, y: FRAME.height - 8, "text-anchor": "middle" }, titles[0]);
  shape(svg, "text", { transform: `translate(11 ${(FRAME.top + FRAME.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, titles[1]);
  return { x, y };
}

function plot(place, allLines, metric, xTitle, makeScale) {
  const lines = allLines
    .map((line) => ({ label: line.label, points: line.points.filter((point) => point.metrics[metric]) }))
    .filter((line) => line.points.length);
  const points = lines.flatMap((line) => line.points);
  place.replaceChildren();
  if (!points.length) return;
  const range = ({ mean, spread }) => [mean - (spread ?? 0), mean + (spread ?? 0)];
  const across = makeScale(points.map((point) => point.x));
  const svg = shape(place, "svg", { viewBox: `0 0 ${FRAME.width} ${FRAME.height}`, role: "img", "aria-label": `${metric} against ${xTitle}` });
  const { x, y } = drawAxes(svg, across, linearScale(points.flatMap((point) => range(point.metrics[metric]))), [xTitle, metric]);
  const legend = place.appendChild(Object.assign(document.createElement("div"), { className: "legend" }));
  lines.forEach((line, position) => {
    // With few methods, each keeps its colour from chart to chart.
    const number = LABELS.length <= COLOURS.length && lines.every((each) => LABELS.includes(each.label)) ? LABELS.indexOf(line.label) : position;
    const colour = COLOURS[number % COLOURS.length];
    const mark = MARKS[Math.floor(number / COLOURS.length) % MARKS.length];
    line.points.sort((a, b) => x(a.x) - x(b.x));
    const path = line.points.map((point) => `${x(point.x)},${y(point.metrics[metric].mean)}`).join(" ");
    const series = shape(svg, "g", { class: "series" });
    shape(series, "polyline", { points: path, fill: "none", stroke: colour, "stroke-width": 1.6 });
    for (const point of line.points) {
      const summary = point.metrics[metric];
      const [low, high] = range(summary).map(y);
      if (summary.spread) shape(series, "path", { class: "error-bar", d: `M${x(point.x) - 3},${low}h6m-3,0V${high}m-3,0h6`, stroke: colour, fill: "none" });
      const dot = shape(series, "text", { x: x(point.x), y: y(summary.mean), "text-anchor": "middle", "dominant-baseline": "central", style: `fill: ${colour}; font-size: 13px; cursor: default` }, mark);
      shape(dot, "title", {}, `${line.label}: ${metric} ${shown(summary.mean)} at ${across.label(point.x)}`);
    }
    const entry = legend.appendChild(document.createElement("span"));
    entry.appendChild(Object.assign(document.createElement("span"), { className: "series", textContent: `${mark} ` })).style.color = colour;
    entry.append(line.label);
  });
}

// A source has a title, lines of points, and the title and scale of its x axis.
function setUpChart(figure, sources) {
  if (!figure) return;
  figure.hidden = !sources.length;
  if (!sources.length) return;
  const [metric, source] = ["metric", "source"].map((name) => figure.querySelector(`[name=${name}]`));
  source.append(...sources.map((each, number) => new Option(each.title, number)));
  const draw = () => {
    const { lines, xTitle, makeScale, metrics = data.metrics } = sources[source.value];
    const names = metrics.filter((name) => lines.some((line) => line.points.some((point) => point.metrics[name])));
    // Keep the chosen metric, unless the new source has another main metric.
    const chosen = names[0] === metric.options[0]?.value ? metric.value : names[0];
    metric.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
    plot(figure.querySelector(".plot"), lines, metric.value, xTitle, makeScale);
  };
  figure.addEventListener("change", draw);
  draw();
}

for (const heading of document.querySelectorAll("thead th:has(button)")) heading.addEventListener("click", () => sortBy(heading));

setUpChart(document.getElementById("trade-off"), data.boards.map((board) => ({
  title: board.title,
  metrics: board.metrics,
  xTitle: "fit_seconds (log scale)",
  makeScale: logScale,
  lines: board.entrants
    .filter((entrant) => entrant.metrics.fit_seconds)
    .map(({ label, metrics }) => ({ label, points: [{ x: Math.max(metrics.fit_seconds.mean, 1e-6), metrics }] })),
})).filter((source) => source.lines.length));

setUpChart(document.getElementById("curves"), data.curves.map((chart) => ({
  title: `${chart.parameter} on ${chart.dataset}`,
  xTitle: chart.parameter,
  makeScale: scaleFor,
  lines: chart.lines,
})));
