"use strict";
const [BLUE, ORANGE, INK, BAND, GREY] = ["#0072b2", "#d55e00", "#1a1a1a", "#bbd9ec", "#e4e4e4"];
const BAND_COLOURS = ["#888", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a3500"];
const MOST_DOTS = 3000; // at a time; zooming in brings the rest
const PANEL_HEIGHT = 215;
const UNIX_EPOCH_JD = 2440587.5;

function unpacked(columns) {
  const numbers = (text) => new Float64Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  return columns && Object.fromEntries(Object.entries(columns).map(([name, text]) => [name, numbers(text)]));
}

// Plotly reads tags in its labels.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function within(points, [start, end]) {
  const rows = [];
  points.x.forEach((x, row) => x >= start && x <= end && rows.push(row));
  const step = Math.ceil(rows.length / MOST_DOTS);
  const shown = rows.filter((_, index) => index % step === 0);
  return { x: shown.map((row) => points.x[row]), y: shown.map((row) => points.y[row]), count: rows.length };
}

function describeTiming(data, timings, row) {
  const time = timings.time[row];
  const error = timings.error[row];
  const digits = data.period < 30 ? 5 : 2;
  const moment = new Date((time - UNIX_EPOCH_JD) * 864e5).toISOString().slice(0, data.period < 30 ? 16 : 10);
  return [
    `Cycle ${timings.cycle[row]}`,
    data.dated ? `${moment.replace("T", " ")}, JD ${time.toFixed(digits)}` : `day ${time.toFixed(digits)}`,
    `O−C ${+timings.y[row].toPrecision(3)}${error ? ` ± ${+error.toPrecision(2)}` : ""} ${data.oc_unit}`,
    timings.repeats[row] > 1 && `the mean of ${timings.repeats[row]} timings`,
    data.remarks[row],
    `to leave it out: ${data.options[row]}`,
  ].filter(Boolean).join("<br>");
}

const line = ({ x, y }, width = 2) => ({ x, y, mode: "lines", line: { color: BLUE, width } });
const dots = ({ x, y }, color, size) => ({ x, y, mode: "markers", marker: { color, size } });
const band = ({ x, low, high }, fillcolor) => [
  { x, y: low, mode: "lines", line: { width: 0 } },
  { x, y: high, mode: "lines", line: { width: 0 }, fill: "tonexty", fillcolor },
];

function lightCurvePanel(data, bands) {
  const everything = [-Infinity, Infinity];
  const observed = bands.map((points, index) => ({
    ...dots(within(points, everything), BAND_COLOURS[index % BAND_COLOURS.length], 3),
    name: asText(data.bands[index].name),
    showlegend: bands.length > 1,
  }));
  const fitted = data.models.map(unpacked).map(({ x, y }) => {
    const beforeAGap = (row) => (x[row + 1] - x[row]) * (data.dated ? 365.25 : 1) > 0.15 * data.period;
    return line({ x, y: y.map((value, row) => (beforeAGap(row) ? NaN : value)) }, 1);
  });
  return { title: data.bands[0].scale, traces: [...observed, ...fitted], axis: { autorange: "reversed" } };
}

function oMinusCPanel(data, timings) {
  const observed = {
    ...dots(timings, data.remarks.map((remark) => (remark ? ORANGE : INK)), data.remarks.map((remark) => (remark ? 8 : 5))),
    name: "timings",
    error_y: { array: timings.error, width: 0, thickness: 0.7, color: "#aaa" },
    hovertext: data.remarks.map((_, row) => describeTiming(data, timings, row)),
    hoverinfo: "text",
  };
  const fitted = data.path ? [...band(unpacked(data.envelope), GREY), line(unpacked(data.path))] : [];
  const [low, high] = [Math.min(...timings.y), Math.max(...timings.y)];
  const range = [low - 0.15 * (high - low), high + 0.15 * (high - low)];
  return { title: `O − C (${data.oc_unit})`, traces: [...fitted, observed], axis: { range } };
}

function periodPanel(data) {
  const trend = unpacked(data.trend);
  return { title: data.period_title, traces: [...band(trend, BAND), dots(unpacked(data.periods), INK, 5), line(trend)] };
}

async function draw(chart) {
  const data = JSON.parse(chart.previousElementSibling.textContent);
  const bands = data.bands.map(({ points }) => unpacked(points));
  const panels = [
    bands.length && lightCurvePanel(data, bands),
    data.timings && oMinusCPanel(data, unpacked(data.timings)),
    data.trend && periodPanel(data),
  ].filter(Boolean);
  const frame = { showline: true, mirror: true, linecolor: "#888", zeroline: false, gridcolor: "#f0f0f0" };
  const layout = {
    height: 60 + PANEL_HEIGHT * panels.length,
    margin: { l: 70, r: 10, t: 25, b: 40 },
    font: { family: "system-ui, sans-serif" },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "white" },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { ...frame, title: { text: data.dated ? "Year" : "Time (d)" }, anchor: "free", position: 0, mirror: false },
  };
  // Every panel is on the one time axis, so they zoom together.
  const traces = panels.flatMap(({ title, traces, axis }, index) => {
    const number = index ? index + 1 : "";
    const domain = [1 - (index + 1) / panels.length, 1 - (index + 0.07) / panels.length];
    layout[`yaxis${number}`] = { ...frame, ...axis, title: { text: title }, domain };
    return traces.map((trace) => ({ showlegend: false, hoverinfo: "skip", ...trace, yaxis: `y${number}` }));
  });
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
  await Plotly.newPlot(chart, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });

  const count = (shown) => {
    const [drawn, all] = [shown.reduce((sum, s) => sum + s.x.length, 0), shown.reduce((sum, s) => sum + s.count, 0)];
    chart.nextElementSibling.querySelector(".thinned").textContent =
      drawn < all ? `Showing ${drawn.toLocaleString("en")} of ${all.toLocaleString("en")} observations; zoom in for the rest.` : "";
  };
  count(bands.map((points) => within(points, [-Infinity, Infinity])));
  chart.on("plotly_relayout", () => {
    if (!bands.some((points) => points.x.length > MOST_DOTS)) return;
    const { autorange, range } = chart.layout.xaxis;
    const shown = bands.map((points) => within(points, autorange ? [-Infinity, Infinity] : range));
    Plotly.restyle(chart, { x: shown.map((s) => s.x), y: shown.map((s) => s.y) }, [...bands.keys()]);
    count(shown);
  });
}

for (const chart of document.querySelectorAll(".chart")) {
  if (window.Plotly) draw(chart);
  else chart.textContent = "The chart needs plotly.min.js, which was written beside this page. The figures are below.";
}
