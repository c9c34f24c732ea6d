const NEIGHBOURS_IN_VIEW = 5; // timings on each side of one that is zoomed to

// Each column has its heading, the text of a row, and the number or text by which it sorts.
function timingColumns(data, timings) {
  const texts = timings.x.map((_, row) => timingTexts(data, timings, row));
  const column = (name, heading, key) => ({ name, heading, text: (row) => texts[row][name], key: key ?? ((row) => texts[row][name]) });
  const residual = (row) => `${withError(timings.residual[row], timings.error[row]).split(" ")[0]} ${data.oc_unit}`;
  return [
    column("cycle", "Cycle"),
    data.kinds && column("kind", "Kind"),
    column("date", "Date", (row) => timings.time[row]),
    column("oMinusC", "O−C", (row) => timings.y[row]),
    // The largest residual, of either sign, is the one that a reader seeks.
    data.path && { name: "residual", heading: "Residual", text: residual, key: (row) => -Math.abs(timings.residual[row]), isReversed: true },
    column("remark", "Remark", (row) => texts[row].remark || "\uffff"), // rows with a remark come first
  ].filter(Boolean);
}

function sortOnClick(heading, column, rows) {
  add(heading, "button", column.heading).addEventListener("click", () => {
    const [first, second] = column.isReversed ? ["descending", "ascending"] : ["ascending", "descending"];
    const sign = heading.ariaSort === first ? -1 : 1;
    for (const other of heading.parentElement.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? first : second;
    const keys = rows.map((_, row) => column.key(row));
    const order = [...rows.keys()].sort((a, b) => sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    rows[0].parentElement.append(...order.map((row) => rows[row]));
  });
}

function listTimings(table, data, timings, { leftOut, toggle, zoomTo }) {
  const columns = timingColumns(data, timings);
  const rows = timings.cycle.map((cycle, index) => {
    const row = add(table.tBodies[0], "tr");
    for (const column of columns) add(row, "td", column.text(index), column.name);
    const box = Object.assign(add(add(row, "td"), "input"), { type: "checkbox", value: cycle, checked: leftOut.has(cycle), ariaLabel: `Leave out cycle ${cycle}` });
    box.addEventListener("change", () => toggle(cycle));
    const zoom = Object.assign(add(add(row, "td"), "button", "Zoom"), { ariaLabel: `Zoom to cycle ${cycle}` });
    const near = timings.x.slice(Math.max(index - NEIGHBOURS_IN_VIEW, 0), index + NEIGHBOURS_IN_VIEW + 1);
    zoom.addEventListener("click", () => zoomTo(near[0], near.at(-1)));
    return row;
  });
  const header = table.tHead.rows[0];
  for (const column of columns) sortOnClick(add(header, "th"), column, rows);
  add(header, "th", "Leave out");
  add(header, "th", "Chart");
}

// The whole command, where the page knows the one that made it.
function showRerun(paragraph, data, timings, leftOut) {
  const cycles = [...leftOut].sort((a, b) => a - b);
  const inAScreening = Boolean(document.getElementById("back"));
  const nameOf = (row) => (inAScreening ? choiceToExclude(data, row) : data.options[row].replace("--exclude ", ""));
  const what = cycles.map((cycle) => nameOf(timings.cycle.indexOf(cycle))).join(",");
  paragraph.querySelector(".again").textContent = inAScreening ? what : `${paragraph.dataset.command} --exclude ${what}`.trim();
  paragraph.hidden = !cycles.length;
}

function zoomByKeyboard(form, chart, zoomTo) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const ends = [form.elements.start, form.elements.end].map((input, side) => (input.value ? Number(input.value) : chart.layout.xaxis.range[side]));
    if (ends[0] !== ends[1]) zoomTo(Math.min(...ends), Math.max(...ends));
  });
  form.querySelector(".whole").addEventListener("click", () => {
    form.elements.start.value = form.elements.end.value = "";
    Plotly.relayout(chart, { "xaxis.autorange": true });
  });
}

async function show(section) {
  const data = JSON.parse(section.querySelector("script").textContent);
  const timings = unpacked(data.timings);
  const [chart, list, residuals, form] = [".chart", "details", ".residuals", ".zoom"].map((name) => section.querySelector(name));
  const leftOut = new Set();
  let drawAgain = () => {};
  const toggle = (cycle) => {
    if (!leftOut.delete(cycle)) leftOut.add(cycle);
    for (const box of list.querySelectorAll("input")) box.checked = leftOut.has(Number(box.value));
    showRerun(section.querySelector(".rerun"), data, timings, leftOut);
    drawAgain();
  };
  const zoomTo = (start, end) => window.Plotly?.relayout(chart, { "xaxis.range": [start, end] });
  list?.addEventListener("toggle", () => listTimings(list.querySelector("table"), data, timings, { leftOut, toggle, zoomTo }), { once: true });
  if (!window.Plotly) {
    chart.textContent = "The chart needs plotly.min.js, which was written beside this page. The figures are below.";
    form.hidden = true;
    return;
  }
  const onDrawn = (drawn, all) => {
    const [some, every] = [drawn, all].map((count) => count.toLocaleString("en"));
    section.querySelector(".thinned").textContent = drawn < all ? `Showing ${some} of ${every} observations; zoom in for the rest.` : "";
  };
  drawAgain = await drawChart(chart, data, { onDrawn, onPicked: toggle, isRinged: (cycle) => leftOut.has(cycle) });
  zoomByKeyboard(form, chart, zoomTo);
  if (!residuals) return;
  // A browser may restore the box after Back, at any moment up to pageshow, and sends no change.
  const followTheBox = () => drawAgain(residuals.checked);
  residuals.addEventListener("change", followTheBox);
  addEventListener("pageshow", () => residuals.checked && followTheBox());
  if (residuals.checked) followTheBox();
}

// A screening's page says where the reader came from, and how the star stands among all that were tested.
const arrival = new URLSearchParams(location.hash.slice(1));
const wayBack = document.getElementById("back");
if (wayBack) wayBack.hash = arrival.get("from") ?? "";
if (wayBack && arrival.get("standing")) {
  document.querySelector(".summary").textContent = arrival.get("standing");
  document.getElementById("alone").hidden = true;
}
document.querySelectorAll(".interactive").forEach(show);
