// The two plots of a whole screening.
const MOST_LABELS = 10;
const MOST_WITH_BARS = 300;
const LABEL_SIZE = { letter: 7, height: 14 }; // pixels
const QUIET = { displayModeBar: false, responsive: true };

function powerLabel(value) {
  return value === 0 ? "0" : `${value < 0 ? "−" : ""}10<sup>${Math.round(Math.log10(Math.abs(value)))}</sup>`.replace("-", "−");
}

// Rates span decades of either sign, so the axis is linear near 0 and logarithmic beyond.
function rateAxis(tested) {
  const sorted = (value) => tested.map(value).sort((a, b) => a - b);
  const knee = Math.floor(Math.log10(sorted((star) => star.dlnp_dt_err)[tested.length >> 2]));
  const squeeze = (rate) => Math.asinh(rate / 10 ** knee);
  const top = Math.max(knee + 1, Math.ceil(Math.log10(sorted((star) => Math.abs(star.dlnp_dt) + star.dlnp_dt_err).at(-1))));
  const reach = squeeze(10 ** top);
  const ticks = [0];
  for (let power = top; power >= knee + (reach > 6); power -= Math.ceil((top - knee) / 4)) ticks.push(10 ** power, -(10 ** power));
  const title = { text: "(dP/dt) / P, per year" };
  return { squeeze, axis: { ...FRAME, title, range: [-reach, reach], tickvals: ticks.map(squeeze), ticktext: ticks.map(powerLabel) } };
}

function periodAxis(tested) {
  const logs = tested.map((star) => Math.log10(star.mean_period)).sort((a, b) => a - b);
  const margin = 0.05 * (logs.at(-1) - logs[0]) + 0.02;
  const range = [logs[0] - margin, logs.at(-1) + margin];
  const decades = range[1] - range[0];
  const dtick = decades > 2.5 ? 1 : decades > 0.7 ? "D2" : undefined;
  return { ...FRAME, title: { text: "Period (d)" }, type: "log", range, dtick, tickformat: "~g" };
}

function rateTrace(stars, squeeze, marker, withBars) {
  const height = (star, errors) => squeeze(star.dlnp_dt + errors * star.dlnp_dt_err);
  return {
    x: stars.map((star) => star.mean_period), y: stars.map((star) => height(star, 0)), mode: "markers", marker,
    customdata: stars.map((star) => star.rank), hovertext: stars.map((star) => asText(star.star)), hoverinfo: "text",
    error_y: {
      visible: withBars, width: 0, thickness: 0.7, color: `${marker.color}77`,
      array: stars.map((star) => height(star, 1) - height(star, 0)), arrayminus: stars.map((star) => height(star, 0) - height(star, -1)),
    },
  };
}

// The strongest first; one whose name would cover another's is left to the pointer.
function labelsOf(candidates, squeeze, layout, width) {
  const share = (value, [low, high]) => (value - low) / (high - low);
  const labels = [];
  for (const star of [...candidates].sort((a, b) => a.rank - b.rank)) {
    const [x, y, name] = [Math.log10(star.mean_period), squeeze(star.dlnp_dt), star.star.slice(0, 20)];
    const [along, length] = [share(x, layout.xaxis.range), LABEL_SIZE.letter * name.length];
    const [left, top] = [along * width - (along > 0.5 ? length : 0), share(y, layout.yaxis.range) * layout.height];
    const isClear = ({ box }) => Math.abs(box.top - top) > LABEL_SIZE.height || left > box.right || left + length < box.left;
    if (labels.length === MOST_LABELS || !labels.every(isClear)) continue;
    const side = along > 0.5 ? { xanchor: "right", xshift: -5 } : { xanchor: "left", xshift: 5 };
    const annotation = { x, y, ...side, text: asText(name), showarrow: false, captureevents: true, font: { size: 11, color: "#7a3500" } };
    labels.push({ annotation, rank: star.rank, box: { left, top, right: left + length } });
  }
  return labels;
}

// Of all the `tested` stars, draw those that are `shown`; `open` takes a star's rank. Returns how many were left out.
function drawRates(plot, tested, shown, open) {
  const { squeeze, axis } = rateAxis(tested);
  const [candidates, others] = [true, false].map((wanted) => shown.filter((star) => star.tested && star.candidate === wanted));
  const thinned = others.filter((_, index) => index % Math.ceil(others.length / MOST_DOTS) === 0);
  const diamonds = { color: ORANGE, size: 9, symbol: candidates.map((star) => (star.fragile ? "diamond-open" : "diamond")) };
  const traces = [
    rateTrace(thinned, squeeze, { color: BLUE, size: others.length > 1000 ? 3 : 6, symbol: "circle-open", opacity: 0.7 }, others.length <= MOST_WITH_BARS),
    rateTrace(candidates, squeeze, diamonds, true),
  ];
  const layout = {
    height: 310, margin: { l: 62, r: 10, t: 8, b: 40 }, font: FONT, showlegend: false, hovermode: "closest",
    dragmode: dragMode(), xaxis: periodAxis(tested), yaxis: axis,
  };
  plot.labels = labelsOf(candidates, squeeze, layout, plot.clientWidth - layout.margin.l);
  const isNew = !plot.data;
  Plotly.react(plot, traces, { ...layout, annotations: plot.labels.map(({ annotation }) => annotation) }, QUIET);
  if (isNew) {
    plot.on("plotly_click", ({ points }) => open(points[0].customdata));
    plot.on("plotly_clickannotation", ({ index }) => open(plot.labels[index].rank));
  }
  return others.length - thinned.length;
}

function drawHistogram(plot, { counts, low, high }) {
  const bars = {
    type: "bar", x: counts.map((_, bin) => (bin + 0.5) / counts.length), y: counts, hoverinfo: "skip",
    marker: { color: "#0072b255", line: { color: BLUE, width: 0.5 } },
  };
  const chance = { type: "rect", x0: 0, x1: 1, y0: low, y1: high, fillcolor: GREY, line: { width: 0 }, layer: "below" };
  const layout = {
    height: 170, margin: { l: 62, r: 10, t: 8, b: 40 }, font: FONT, bargap: 0, shapes: [chance], dragmode: false,
    xaxis: { ...FRAME, title: { text: "p-value" }, range: [0, 1], showgrid: false },
    yaxis: { ...FRAME, title: { text: "Stars" }, range: [0, 1.08 * Math.max(high, ...counts)], showgrid: false },
  };
  Plotly.react(plot, [bars], layout, QUIET);
}
