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
  star.verdict = !star.tested
    ? star.status.replace("_", " ")
    : [star.candidate && "candidate", star.fragile ? "fragile" : star.message && "warning"].filter(Boolean).join(", ");
  star.text = searchable([star.star, star.verdict, star.message].join(" "));
  return star;
});

function number(value, digits = 2) {
  if (value === null) return "";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 10 ** digits);
  return (plain ? value.toPrecision(digits) : value.toExponential(digits - 1)).replaceAll("-", "−");
}

// Field, heading, and significant digits where the value needs rounding.
const COLUMNS = [
  ["rank", "#"], ["star", "Star"], ["n", "n"], ["mean_period", "Period (d)", 5], ["p_value", "p", 2],
  ["q_value", "q", 2], ["log10_odds", "log₁₀ odds", 3], ["dp_dt", "dP/dt (d/yr)", 3], ["dp_dt_err", "error", 2],
  ["degree", "Degree"], ["pi_bic", "π_BIC", 2], ["verdict", "Status"],
];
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
    add(details, "p", `p = ${number(star.p_value)}, q = ${number(star.q_value)}, ` +
      `dP/dt = ${number(star.dp_dt, 3)} ± ${number(star.dp_dt_err)} d/yr, from ${star.n} intervals.`);
  }
  if (star.message) add(details, "p", star.message, "warning");
  const figures = Object.keys(star.files).filter((ending) => ending.endsWith(".png")).sort().reverse();
  for (const ending of figures) {
    Object.assign(add(details, "img"), { src: star.files[ending], alt: ending.slice(0, -4).replace("_", " ") });
  }
  if (star.tested) {
    const saved = star.files["result.json"];
    add(details, "p", `${figures.length ? "For a paper's figures" : "To draw its figures"}: mira-trend plot ${saved}`);
  }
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
    for (const [field, , digits] of COLUMNS) {
      const text = digits ? number(star[field], digits) : (star[field] ?? "");
      if (field === "star") add(add(row, "td"), "button", text);
      else add(row, "td", text, field === "verdict" && star.candidate ? "candidate" : "");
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
  const reach = Math.max(3.2, 1.08 * sorted((star) => Math.abs(squeeze(star.dlnp_dt))).at(-1));
  const [low, high] = [periods[0] - 0.1, periods.at(-1) + 0.1];
  const steps = high - low > 2.5 ? [1] : high - low > 0.8 ? [1, 2, 5] : [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8];
  const [xTicks, yTicks] = [[], [0]];
  for (let power = Math.floor(low); power < high; power++) xTicks.push(...steps.map((step) => step * 10 ** power));
  for (let power = knee + (reach > 6); squeeze(10 ** power) < reach; power++) yTicks.push(10 ** power, -(10 ** power));
  return {
    x: (period) => 70 + ((Math.log10(period) - low) / (high - low)) * (width - 85),
    y: (rate) => 8 + ((1 - squeeze(rate) / reach) / 2) * (height - 50),
    xTicks: xTicks.filter((tick) => Math.log10(tick) > low && Math.log10(tick) < high),
    yTicks,
  };
}

function drawPlot() {
  const canvas = byId("plot");
  const tested = stars.filter((star) => star.tested);
  canvas.parentElement.hidden = !tested.length;
  if (!tested.length) return;
  const [width, height, pen] = [canvas.clientWidth, canvas.clientHeight, canvas.getContext("2d")];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { x, y, xTicks, yTicks } = plotScales(tested, width, height);
  const line = (...corners) => {
    pen.beginPath();
    corners.forEach((corner) => pen.lineTo(...corner));
    pen.stroke();
  };

  Object.assign(pen, { font: "13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const tick of yTicks) {
    pen.strokeStyle = tick ? "#e2e2e2" : "#888";
    line([70, y(tick)], [width - 15, y(tick)]);
    pen.fillText(powerLabel(tick), 46, y(tick));
  }
  pen.strokeStyle = "#e2e2e2";
  for (const tick of xTicks) {
    line([x(tick), 8], [x(tick), height - 42]);
    pen.fillText(Number(tick.toPrecision(2)), x(tick), height - 30);
  }
  pen.fillText("Period (d)", (width + 55) / 2, height - 10);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText("(dP/dt) / P  (per year)", 17 - height / 2, 10);
  pen.restore();

  view.points = view.stars.filter((star) => star.tested).sort((a, b) => a.candidate - b.candidate)
    .map((star) => ({ star, left: x(star.mean_period), top: y(star.dlnp_dt) }));
  const size = view.points.length > 1000 ? 2 : 3.5;
  for (const { star, left, top } of view.points) {
    pen.strokeStyle = pen.fillStyle = star.candidate ? "#d55e00" : "#0072b299";
    if (view.points.length <= 300) {
      line([left, y(star.dlnp_dt - star.dlnp_dt_err)], [left, y(star.dlnp_dt + star.dlnp_dt_err)]);
    }
    if (star.candidate) {
      line([left - size, top], [left, top - 1.3 * size], [left + size, top], [left, top + 1.3 * size]);
      pen.fill();
    } else {
      pen.beginPath();
      pen.arc(left, top, size, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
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
  view.stars = stars.filter((star) => FILTERS[byId("show").value](star) && star.text.includes(wanted));
  view.stars.sort((a, b) => (a[field] === null) - (b[field] === null) || direction * compare(a[field], b[field]));
  view.page = 0;
  COLUMNS.forEach(([name], index) => {
    const order = name !== field ? "none" : direction > 0 ? "ascending" : "descending";
    byId("header").children[index].setAttribute("aria-sort", order);
  });
  drawTable();
  drawPlot();
}

for (const [field, heading] of COLUMNS) {
  add(add(byId("header"), "th"), "button", heading).parentElement.onclick = () => {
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
byId("search").oninput = byId("show").onchange = refresh;
byId("plot").onclick = (event) => starAt(event) && openStar(starAt(event));
byId("plot").onmousemove = (event) => {
  byId("pointed").textContent = starAt(event)?.star ?? "Click a point to open its star.";
};
window.onresize = drawPlot;
refresh();
