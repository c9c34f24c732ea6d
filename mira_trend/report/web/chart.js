"use strict";
// A star's light curve, O−C and period on one time axis. Both pages draw it.
const [BLUE, ORANGE, INK, BAND, GREY] = ["#0072b2", "#d55e00", "#1a1a1a", "#bbd9ec", "#e4e4e4"];
const BAND_COLOURS = ["#888", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a3500"];
const FRAME = { showline: true, mirror: true, linecolor: "#888", zeroline: false, gridcolor: "#f0f0f0" };
const FONT = { family: "system-ui, sans-serif", color: INK };
const EVERYTHING = [-Infinity, Infinity];
const KIND_SYMBOLS = ["circle", "square-open"];
const MOST_DOTS = 3000; // at a time; zooming in brings the rest
const MARGIN_OF_AN_AXIS = 0.12;
const POINTER_REACH = 14; // pixels
const FLAGGED_REACH = 4; // pixels, within which a flagged timing wins over a nearer one
const UNIX_EPOCH_JD = 2440587.5;
const MOST_ROOM_FOR_SCATTER = 3; // times the range of the period's band; the change would look flat on a longer axis
const TIP_OFFSET = 14; // pixels from the pointer

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

// A column is a list of numbers, or their bytes in base 64.
function unpacked(columns) {
  const numbers = (column) => Array.isArray(column) ? column.map((value) => value ?? NaN)
    : Array.from(new Float64Array(Uint8Array.from(atob(column), (c) => c.charCodeAt(0)).buffer));
  return columns && Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, numbers(column)]));
}

// Plotly reads tags in its labels.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// On a phone a drag must scroll the page; the chart's own buttons then turn zooming on.
const dragMode = () => (matchMedia("(pointer: coarse)").matches ? false : "zoom");

// On resizing, plotly takes the height of the container, so that must have one.
function plotInto(plot, traces, layout, config) {
  plot.style.height = `${layout.height}px`;
  return Plotly.react(plot, traces, layout, config);
}

// The indices of the distances that are within the pointer's reach.
function nearestFirst(distances) {
  const near = [...distances.keys()].filter((index) => distances[index] < POINTER_REACH);
  return near.sort((a, b) => distances[a] - distances[b]);
}

// Plotly's own choice among points that overlap goes by their size, and not by their distance. So `find`
// turns an event into an item or undefined, `describe` words its tip, and any `pick` is called on a click.
function onPointing(plot, { find, describe, pick }) {
  const tip = (plot.tip ??= Object.assign(add(plot.parentElement, "div", "", "tip"), { hidden: true }));
  let isPressed = false; // plotly may send a second click of its own for one press
  plot.onpointerdown = () => (isPressed = true);
  plot.onmouseleave = () => (tip.hidden = true);
  plot.onmousemove = (event) => {
    const item = find(event);
    tip.hidden = item === undefined;
    if (tip.hidden) return;
    tip.textContent = describe(item);
    const { clientWidth, clientHeight } = document.documentElement;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + TIP_OFFSET, clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${Math.min(event.clientY + TIP_OFFSET, clientHeight - tip.offsetHeight)}px`;
  };
  plot.onclick = (event) => {
    const item = isPressed && pick && !event.target.closest(".modebar") ? find(event) : undefined;
    isPressed = false;
    if (item === undefined) return;
    tip.hidden = true;
    pick(item);
  };
}

function within(points, [start, end]) {
  const rows = [...points.x.keys()].filter((row) => points.x[row] >= start && points.x[row] <= end);
  const step = Math.ceil(rows.length / MOST_DOTS);
  const shown = rows.filter((_, index) => index % step === 0);
  return { x: shown.map((row) => points.x[row]), y: shown.map((row) => points.y[row]), count: rows.length };
}

function rangeOf(series, span) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of series) {
    y.forEach((value, row) => {
      if (x[row] >= span[0] && x[row] <= span[1] && Number.isFinite(value)) {
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    });
  }
  const margin = MARGIN_OF_AN_AXIS * (high - low || Math.abs(high) / 10 || 1);
  return low <= high ? [low - margin, high + margin] : null;
}

// To the second digit of the error.
function withError(value, error) {
  if (!(error > 0)) return String(+value.toPrecision(5)).replace("-", "−");
  const digits = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 12);
  return `${value.toFixed(digits)} ± ${error.toFixed(digits)}`.replace("-", "−");
}

// Where we numbered the cycles, a JD still names the timing once older data are added.
const choiceToExclude = (data, row) => data.jds?.[row] ?? data.options[row].replace("--exclude ", "");

function timingTexts(data, timings, row) {
  const time = timings.time[row];
  const isFast = data.period < 30;
  const moment = data.dated && new Date((time - UNIX_EPOCH_JD) * 864e5).toISOString().slice(0, isFast ? 16 : 10);
  const day = time.toFixed(isFast ? 5 : 2);
  const sharesItsCycle = timings.events_in_cycle?.[row] > 1;
  const count = timings.repeats[row];
  const repeats = sharesItsCycle ? count > 2 && `this cycle's two events are the means of ${count} timings in all`
    : count > 1 && `the mean of ${count} timings`;
  return {
    cycle: timings.cycle[row],
    kind: data.kinds?.[timings.kind[row]],
    date: data.dated ? `${moment.replace("T", " ")}, JD ${day}` : `day ${day}`,
    oMinusC: `${withError(timings.y[row], timings.error[row])} ${data.oc_unit}`,
    remark: [repeats, data.remarks[row], sharesItsCycle && "leaving out this cycle leaves out both its events"].filter(Boolean).join("; "),
    // In a screening, --exclude would take that cycle from every star.
    option: document.getElementById("back") ? `${choiceToExclude(data, row)}, under exclude in --choices` : data.options[row],
  };
}

const line = ({ x, y }, width = 2) => ({ x, y, mode: "lines", line: { color: BLUE, width } });
const dots = ({ x, y }, color, size) => ({ x, y, mode: "markers", marker: { color, size, opacity: 1, line: { width: 0 } } });
const band = ({ x, low, high }, fillcolor) => [
  { x, y: low, mode: "lines", line: { width: 0 } },
  { x, y: high, mode: "lines", line: { width: 0 }, fill: "tonexty", fillcolor },
];

// A panel has a title, traces, and the series that its axis must hold.
function lightCurvePanel(data, bands, span) {
  const observed = bands.map((points, index) => ({
    ...dots(within(points, span), BAND_COLOURS[index % BAND_COLOURS.length], 3),
    name: asText(data.bands[index].name),
    showlegend: bands.length > 1,
  }));
  const fitted = data.models.map(unpacked).map(({ x, y }) => {
    const beforeAGap = (row) => (x[row + 1] - x[row]) * (data.dated ? 365.25 : 1) > 0.15 * data.period;
    return line({ x, y: y.map((value, row) => (beforeAGap(row) ? NaN : value)) }, 1);
  });
  return { title: data.bands[0].scale, traces: [...observed, ...fitted], holds: observed, reversed: true };
}

// A screening's sketch of a star has no remarks, but only the cycles that its warnings name.
const remarksOf = (data, timings) => data.remarks ?? timings.cycle.map((cycle) => (data.named?.includes(cycle) ? "named in a warning" : ""));

function oMinusCPanel(data, timings, { asResiduals, isRinged }) {
  const remarks = remarksOf(data, timings);
  const points = { x: timings.x, y: asResiduals ? timings.residual : timings.y };
  const observed = {
    ...dots(points, remarks.map((remark) => (remark ? ORANGE : INK)), remarks.map((remark) => (remark ? 9 : 6))),
    name: "timings",
    error_y: { array: timings.error, width: 0, thickness: 0.7, color: "#aaa" },
  };
  // The two kinds share one trace, so that a row is found by its index. Empty traces make their legend.
  const legend = (data.kinds ?? []).map((name, kind) => ({
    x: [null], y: [null], mode: "markers", marker: { color: INK, symbol: KIND_SYMBOLS[kind] }, name: asText(name), showlegend: true,
  }));
  if (data.kinds) {
    observed.marker.symbol = timings.kind.map((kind) => KIND_SYMBOLS[kind]);
    observed.marker.line.width = timings.kind; // an open marker is only its outline
  }
  if (asResiduals) {
    const zero = line({ x: [timings.x[0], timings.x.at(-1)], y: [0, 0] }, 1);
    return { title: `Residual (${data.oc_unit})`, traces: [zero, observed, ...legend], holds: [points] };
  }
  const traces = [...(data.envelope ? band(unpacked(data.envelope), GREY) : [])];
  if (data.path) traces.push(line(unpacked(data.path)));
  const ringed = [...timings.x.keys()].filter((row) => isRinged(timings.cycle[row]));
  if (ringed.length) {
    const marker = { color: ORANGE, size: 16, symbol: "circle-open", line: { width: 2 } };
    traces.push({ x: ringed.map((row) => points.x[row]), y: ringed.map((row) => points.y[row]), mode: "markers", marker, name: "ringed" });
  }
  const excluded = data.excluded && { ...dots(unpacked(data.excluded), ORANGE, 9), name: "excluded" };
  if (excluded) traces.push({ ...excluded, marker: { ...excluded.marker, symbol: "x-thin-open", line: { width: 1.5 } } });
  return { title: `O − C (${data.oc_unit})`, traces: [...traces, observed, ...legend], holds: [points, excluded].filter(Boolean) };
}

// Periods that lie far from the band become triangles at the edge of the room that they are allowed.
function pinFarPeriods(periods, edges) {
  const [low, high] = rangeOf(edges, EVERYTHING);
  const room = ((MOST_ROOM_FOR_SCATTER - 1) * (high - low)) / 2;
  const pinned = periods.y.map((value) => Math.min(Math.max(value, low - room), high + room));
  const symbolOf = (value, row) => (value === pinned[row] ? "circle" : `triangle-${value > pinned[row] ? "up" : "down"}-open`);
  periods.marker.symbol = periods.y.map(symbolOf);
  periods.marker.line.width = periods.y.map((value, row) => Number(value !== pinned[row]));
  periods.y = pinned;
}

function periodPanel(data) {
  const trend = unpacked(data.trend);
  const edges = [trend.low, trend.high].map((y) => ({ x: trend.x, y }));
  const periods = dots(unpacked(data.periods), INK, 5);
  if (data.favours_the_trend) pinFarPeriods(periods, edges);
  return { title: data.period_title, traces: [...band(trend, BAND), periods, line(trend)], holds: [periods, ...edges] };
}

function figureOf(panels, data, span, panelHeight) {
  const layout = {
    height: 60 + panelHeight * panels.length,
    margin: { l: 62, r: 10, t: 25, b: 40 },
    font: FONT,
    hovermode: false,
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: {
      ...FRAME, title: { text: data.dated ? "Year" : "Time (d)" }, tickformat: "~f", anchor: "free", position: 0,
      mirror: false, ...(span === EVERYTHING ? { autorange: true } : { range: [...span] }),
    },
  };
  if (data.onset) {
    const across = { x0: data.onset, x1: data.onset, yref: "paper", y0: 0, y1: 1 };
    layout.shapes = [{ type: "line", ...across, line: { color: ORANGE, width: 1, dash: "dot" } }];
    layout.annotations = [{ x: data.onset, yref: "paper", y: 1, yanchor: "bottom", text: "onset", showarrow: false }];
  }
  // Every panel is on the one time axis, so they zoom together; each then fits what is in view.
  const traces = panels.flatMap(({ title, traces, holds, reversed }, index) => {
    const number = index ? index + 1 : "";
    const domain = [1 - (index + 1) / panels.length, 1 - (index + 0.07) / panels.length];
    const range = rangeOf(holds, span) ?? rangeOf(holds, EVERYTHING) ?? [0, 1];
    if (reversed) range.reverse();
    layout[`yaxis${number}`] = { ...FRAME, title: { text: title }, domain, range, fixedrange: true };
    return traces.map((trace) => ({ showlegend: false, ...trace, yaxis: `y${number}` }));
  });
  return { traces, layout };
}

function timingAt(chart, event, remarks) {
  const trace = chart.data.find(({ name }) => name === "timings");
  const across = chart._fullLayout.xaxis;
  const up = chart._fullLayout[trace.yaxis.replace("y", "yaxis")];
  const box = chart.getBoundingClientRect();
  const distances = trace.x.map((x, row) => Math.hypot(
    box.left + across._offset + across.l2p(x) - event.clientX, box.top + up._offset + up.l2p(trace.y[row]) - event.clientY));
  const rows = nearestFirst(distances);
  return rows.find((row) => remarks[row] && distances[row] < FLAGGED_REACH) ?? rows[0];
}

function fullTip(data, timings, row) {
  const { cycle, kind, date, oMinusC, remark, option } = timingTexts(data, timings, row);
  return [`Cycle ${cycle}`, kind && `one of the ${kind}`, date, `O−C ${oMinusC}`, remark, `to leave it out: ${option}`];
}

// Returns a function that draws again, with the O−C or its residuals. `onDrawn` is told what was left out.
// A click on a timing gives its cycle to `onPicked`, and those whose cycle `isRinged` are ringed.
async function drawChart(chart, data, { panelHeight = 215, onDrawn = () => {}, onPicked, isRinged = () => false } = {}) {
  const bands = (data.bands ?? []).map(({ points }) => unpacked(points));
  const timings = unpacked(data.timings);
  const view = { span: EVERYTHING, asResiduals: false, isRinged };
  const draw = async () => {
    const panels = [
      bands.length && lightCurvePanel(data, bands, view.span),
      timings && oMinusCPanel(data, timings, view),
      data.trend && periodPanel(data),
    ].filter(Boolean);
    const { traces, layout } = figureOf(panels, data, view.span, panelHeight);
    layout.dragmode = chart.layout?.dragmode ?? dragMode();
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
    await plotInto(chart, traces, layout, { responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons });
    const shown = bands.map((points) => within(points, view.span));
    onDrawn(shown.reduce((sum, { x }) => sum + x.length, 0), shown.reduce((sum, { count }) => sum + count, 0));
  };
  Plotly.purge(chart);
  await draw();
  chart.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
    view.span = chart.layout.xaxis.autorange ? EVERYTHING : [...chart.layout.xaxis.range];
    draw();
  });
  if (timings) {
    const remarks = remarksOf(data, timings);
    const briefTip = (row) => [`Cycle ${timings.cycle[row]}`, remarks[row], `click to ${isRinged(timings.cycle[row]) ? "keep it" : "leave it out"}`];
    onPointing(chart, {
      find: (event) => timingAt(chart, event, remarks),
      describe: (row) => (data.options ? fullTip(data, timings, row) : briefTip(row)).filter(Boolean).join("\n"),
      pick: onPicked && ((row) => onPicked(timings.cycle[row])),
    });
  }
  return (asResiduals = view.asResiduals) => Object.assign(view, { asResiduals }) && draw();
}
