"use strict";
const PAGE_ROWS = 100;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const searchable = (text) => text.toLowerCase().replace(/[\s_]+/g, " ");

const stars = data.rows.map((row, index) => {
  const star = Object.fromEntries(data.fields.map((field, i) => [field, row[i]]));
  star.tested = star.status === "ok";
  star.rank = index + 1;
  star.candidate = star.tested && star.q_value <= data.fdr;
  star.standing = !star.tested
    ? star.status.replace("_", " ")
    : star.fragile ? "fragile" : [star.candidate && "candidate", star.message && "warning"].filter(Boolean).join(", ");
  star.text = searchable([star.star, star.standing, star.shape, star.message].join(" "));
  return star;
});

function number(value, digits = 2) {
  if (value === null) return "";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 10 ** digits);
  return (plain ? value.toPrecision(digits) : value.toExponential(digits - 1)).replaceAll("-", "−");
}

// The field to sort by, its heading, what to show, and whether a phone has room for it.
const COLUMNS = [
  { field: "rank", heading: "#" },
  { field: "star", heading: "Star", narrow: true },
  { field: "n", heading: "n" },
  { field: "mean_period", heading: "Period (d)", show: (star) => number(star.mean_period, 5) },
  { field: "p_value", heading: "p", show: (star) => star.p_text, narrow: true },
  { field: "q_value", heading: "q", show: (star) => star.q_text },
  { field: "dp_dt", heading: "dP/dt (d/yr)", show: (star) => star.rate_text, narrow: true },
  { field: "shape", heading: "Shape" },
  { field: "onset", heading: "Onset", show: (star) => star.onset?.toFixed(1) },
  { field: "pi_bic", heading: "π_BIC*", show: (star) => number(star.pi_bic) },
  { field: "standing", heading: "Status", narrow: true },
];
const MOST_LABELS = 12;
const MOST_WITH_BARS = 300;
const FILTERS = {
  all: () => true,
  candidates: (star) => star.candidate,
  warned: (star) => star.tested && star.message,
  failed: (star) => !star.tested,
};
const view = { field: "rank", direction: 1, page: 0, stars, points: [] };

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

function openStar(star) {
  byId("name").textContent = star.star;
  const details = byId("details");
  details.replaceChildren();
  if (star.tested) {
    add(details, "p", star.verdict);
    add(details, "p", `q ${star.q_text.startsWith("≤") ? "" : "= "}${star.q_text}; mean dP/dt = ${star.rate_text} d/yr, ` +
      `from ${star.n} intervals.`);
  }
  if (star.message) add(details, "p", star.message, "warning");
  if (star.files["page.html"]) add(add(details, "p"), "a", "Check this star on its own page").href = star.files["page.html"];
  const figures = Object.keys(star.files).filter((ending) => ending.endsWith(".png")).sort().reverse();
  for (const ending of figures) {
    Object.assign(add(details, "img"), { src: star.files[ending], alt: ending.slice(0, -4).replace("_", " ") });
  }
  if (star.tested) {
    const saved = star.files["result.json"];
    add(details, "p", `${figures.length ? "For a paper's figures" : "To draw its figures"}: mira-trend plot ${saved}`);
  }
  if (star.files["timings.csv"]) add(add(details, "p"), "a", "Its timings").href = star.files["timings.csv"];
  add(details, "p", [star.source, ...star.notes].filter(Boolean).join(" · "), "quiet");
  byId("star").showModal();
}

function drawTable() {
  const first = view.page * PAGE_ROWS;
  const shown = view.stars.slice(first, first + PAGE_ROWS);
  byId("rows").replaceChildren();
  for (const star of shown) {
    const row = add(byId("rows"), "tr");
    row.onclick = () => openStar(star);
    for (const { field, show, narrow } of COLUMNS) {
      const text = (show ? show(star) : star[field]) ?? "";
      const classes = [field, !narrow && "roomy", field === "standing" && star.candidate && "candidate"];
      const cell = add(row, "td", field === "star" ? "" : text, classes.filter(Boolean).join(" "));
      if (field === "star") add(cell, "button", text);
    }
  }
  byId("count").textContent = shown.length ? `${first + 1}–${first + shown.length} of ${view.stars.length}` : "No star matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_ROWS >= view.stars.length;
}

function powerLabel(value) {
  const raised = (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻";
  const power = [...String(Math.round(Math.log10(Math.abs(value))))].map(raised).join("");
  return value === 0 ? "0" : `${value < 0 ? "−" : ""}10${power}`;
}

// Rates span decades of either sign, so the axis is linear near 0 and logarithmic beyond.
function plotScales(tested, width, height) {
  const sorted = (value) => tested.map(value).sort((a, b) => a - b);
  const periods = sorted((star) => Math.log10(star.mean_period));
  const knee = Math.floor(Math.log10(sorted((star) => star.dlnp_dt_err)[tested.length >> 2]));
  const squeeze = (rate) => Math.asinh(rate / 10 ** knee);
  // Both axes end at a tick beyond the farthest point.
  const largest = sorted((star) => Math.abs(star.dlnp_dt) + star.dlnp_dt_err).at(-1);
  const top = Math.max(knee + 1, Math.ceil(Math.log10(largest)));
  const reach = squeeze(10 ** top);
  const yTicks = [0];
  for (let power = top; power >= knee + (reach > 6); power -= Math.ceil((top - knee) / 5)) {
    yTicks.push(10 ** power, -(10 ** power));
  }
  const decades = (periods.at(-1) - periods[0]) * Math.max(1, 600 / width);
  const steps = decades > 2.5 ? [1] : decades > 0.8 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const ticks = [];
  for (let power = Math.floor(periods[0]) - 1; power < periods.at(-1) + 2; power++) {
    ticks.push(...steps.map((step) => step * 10 ** power));
  }
  const first = ticks.findLastIndex((tick) => Math.log10(tick) < periods[0]);
  const xTicks = ticks.slice(first, ticks.findIndex((tick) => Math.log10(tick) > periods.at(-1)) + 1);
  const [low, high] = [xTicks[0], xTicks.at(-1)].map(Math.log10);
  return {
    x: (period) => 70 + ((Math.log10(period) - low) / (high - low)) * (width - 90),
    y: (rate) => 10 + ((1 - squeeze(rate) / reach) / 2) * (height - 56),
    xTicks,
    yTicks,
  };
}

function penFor(canvas) {
  const [width, height, pen] = [canvas.clientWidth, canvas.clientHeight, canvas.getContext("2d")];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const line = (...corners) => {
    pen.beginPath();
    corners.forEach((corner) => pen.lineTo(...corner));
    pen.stroke();
  };
  const titles = (across, up) => {
    pen.fillText(across, (width + 55) / 2, height - 10);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(up, 17 - height / 2, 10);
    pen.restore();
  };
  return { width, height, pen, line, titles };
}

function drawPlot() {
  const tested = stars.filter((star) => star.tested);
  document.querySelector(".plots").hidden = !tested.length;
  if (!tested.length) return;
  const { width, height, pen, line, titles } = penFor(byId("plot"));
  const { x, y, xTicks, yTicks } = (view.scales = plotScales(tested, width, height));
  for (const tick of yTicks) {
    pen.strokeStyle = tick ? "#e2e2e2" : "#888";
    line([70, y(tick)], [width - 20, y(tick)]);
    pen.fillText(powerLabel(tick), 46, y(tick));
  }
  pen.strokeStyle = "#e2e2e2";
  for (const tick of xTicks) {
    line([x(tick), 10], [x(tick), height - 46]);
    pen.fillText(Number(tick.toPrecision(2)), x(tick), height - 32);
  }
  titles("Period (d)", "(dP/dt) / P  (per year)");

  view.points = view.stars.filter((star) => star.tested).sort((a, b) => a.candidate - b.candidate)
    .map((star) => ({ star, left: x(star.mean_period), top: y(star.dlnp_dt) }));
  for (const { star, left, top } of view.points) {
    const size = star.candidate ? 4.5 : view.points.length > 1000 ? 2 : 3.5;
    pen.strokeStyle = star.candidate ? "#d55e00" : "#0072b299";
    if (star.candidate || view.points.length <= MOST_WITH_BARS) {
      line([left, y(star.dlnp_dt - star.dlnp_dt_err)], [left, y(star.dlnp_dt + star.dlnp_dt_err)]);
    }
    if (star.candidate) {
      line([left - size, top], [left, top - 1.3 * size], [left + size, top], [left, top + 1.3 * size], [left - size, top]);
      pen.fillStyle = star.fragile ? "white" : "#d55e00";
      pen.fill();
    } else {
      pen.beginPath();
      pen.arc(left, top, size, 0, 2 * Math.PI);
    }
    pen.stroke();
  }
  labelCandidates(pen, width);
  drawHistogram(data.histogram);
}

// The strongest first; one whose name would cover another's is left to the pointer.
function labelCandidates(pen, width) {
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "left", fillStyle: "#7a3500" });
  view.labels = [];
  const candidates = view.points.filter(({ star }) => star.candidate).sort((a, b) => a.star.rank - b.star.rank);
  for (const { star, left, top } of candidates) {
    const name = star.star.slice(0, 20);
    const length = pen.measureText(name).width;
    const sides = [left + 8, left - 8 - length].filter((start) => start > 70 && start + length < width);
    const start = sides.find((at) =>
      view.labels.every((other) => Math.abs(other.top - top) > 12 || at > other.end || at + length < other.start));
    if (start === undefined || view.labels.length === MOST_LABELS) continue;
    view.labels.push({ name, start, end: start + length, top });
    pen.fillText(name, start, top);
  }
}

function drawHistogram(counts) {
  const { width, height, pen, line, titles } = penFor(byId("histogram"));
  const bins = counts.length;
  const mean = counts.reduce((sum, count) => sum + count) / bins;
  const highest = Math.max(...counts);
  const x = (p) => 55 + p * (width - 70);
  const y = (count) => height - 46 - (count / highest) * (height - 56);
  pen.fillStyle = "#8fbfdd";
  counts.forEach((count, bin) => pen.fillRect(x(bin / bins), y(count), x(1 / bins) - x(0) - 1, y(0) - y(count)));
  pen.fillStyle = pen.strokeStyle = "#1a1a1a";
  for (const p of [0, 0.5, 1]) pen.fillText(p, x(p), height - 32);
  for (const count of [0, highest]) pen.fillText(count, 38, y(count));
  pen.setLineDash([4, 3]);
  line([x(0), y(mean)], [x(1), y(mean)]);
  titles("p-value", "Stars");
}

function starAt(event) {
  const distance = (point) => Math.hypot(point.left - event.offsetX, point.top - event.offsetY);
  return view.points.filter((point) => distance(point) < 10).sort((a, b) => distance(a) - distance(b))[0]?.star;
}

function refresh() {
  const wanted = searchable(byId("search").value.trim());
  const { field, direction } = view;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const shape = byId("shape").value;
  view.stars = stars.filter((star) =>
    FILTERS[byId("show").value](star) && (!shape || star.shape === shape) && star.text.includes(wanted));
  const last = (star) => (star[field] === null ? 2 : star.tested || field === "star" || field === "standing" ? 0 : 1);
  view.stars.sort((a, b) => last(a) - last(b) || direction * compare(a[field], b[field]));
  view.page = 0;
  COLUMNS.forEach(({ field: name }, index) => {
    const order = name !== field ? "none" : direction > 0 ? "ascending" : "descending";
    byId("header").children[index].setAttribute("aria-sort", order);
  });
  drawTable();
  drawPlot();
}

for (const { field, heading, narrow } of COLUMNS) {
  add(add(byId("header"), "th", "", narrow ? field : `${field} roomy`), "button", heading).parentElement.onclick = () => {
    Object.assign(view, { field, direction: view.field === field ? -view.direction : 1 });
    refresh();
  };
}
for (const [id, step] of [["previous", -1], ["next", 1]]) {
  byId(id).onclick = () => {
    view.page += step;
    drawTable();
  };
}
byId("search").oninput = byId("show").onchange = byId("shape").onchange = refresh;
byId("plot").onclick = (event) => starAt(event) && openStar(starAt(event));
byId("plot").onmousemove = (event) => {
  byId("pointed").textContent = starAt(event)?.star ?? "Click a point to open its star.";
};
window.onresize = drawPlot;
refresh();
