// A screening's table, and the dialog of one star. What the reader has chosen is kept in the address.
const PAGE_ROWS = 100;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const squeezed = (text) => text.toLowerCase().replace(/[\s_]+/g, "");
const library = new Promise((resolve) => (window.Plotly ? resolve() : byId("library").addEventListener("load", resolve)));

const stars = data.rows.map((row, index) => {
  const star = Object.fromEntries(data.fields.map((field, i) => [field, row[i]]));
  star.tested = star.status === "ok";
  star.rank = index + 1;
  star.candidate = star.tested && star.q_value <= data.fdr;
  star.standing = !star.tested
    ? star.outside_priors ? "outside the priors" : star.status.replace("_", " ")
    : star.fragile ? "fragile" : [star.candidate && "candidate", star.message && "warning"].filter(Boolean).join(", ");
  star.names = `${squeezed(star.star)} ${squeezed(star.key)}`;
  star.text = [star.standing, star.shape, star.message].join(" ").toLowerCase();
  star.id = `${star.star}\n${star.source}`;
  return star;
});
const tested = stars.filter((star) => star.tested);

// Marks are kept by the browser, for this page's file. A browser may forbid that.
const MARKS_KEY = `mira-trend marks ${location.pathname}`;
const MARK_SIGNS = { credible: "✓", "not credible": "✗" };
const marks = new Map();
try {
  for (const [id, mark] of JSON.parse(localStorage.getItem(MARKS_KEY)) ?? []) marks.set(id, mark);
} catch {
  byId("save").textContent = "Save marks (this browser forgets them)";
}

function number(value, digits = 2) {
  if (value === null) return "";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 10 ** digits);
  return (plain ? value.toPrecision(digits) : value.toExponential(digits - 1)).replaceAll("-", "−");
}

// The field to sort by, its heading, what to show, and the least screen that has room for it.
const COLUMNS = [
  { field: "rank", heading: "#", needs: "roomy" },
  { field: "star", heading: "Star" },
  { field: "n", heading: "n", needs: "roomy" },
  { field: "mean_period", heading: "Period (d)", show: (star) => number(star.mean_period, 5) },
  { field: "p_value", heading: "p", show: (star) => star.p_text, needs: "middling" },
  { field: "q_value", heading: "q", show: (star) => star.q_text },
  { field: "dp_dt", heading: "dP/dt (d/yr)", show: (star) => star.rate_text, needs: "middling" },
  { field: "shape", heading: "Shape" },
  { field: "onset", heading: "Onset", show: (star) => star.onset?.toFixed(1), needs: "roomy" },
  { field: "pi_bic", heading: "π_BIC*", show: (star) => number(star.pi_bic), needs: "roomy" },
  { field: "standing", heading: "Status" },
];
const FILTERS = {
  "": () => true,
  candidates: (star) => star.candidate,
  warned: (star) => star.tested && star.message,
  failed: (star) => !star.tested,
  marked: (star) => marks.has(star.id),
};
const CONTROLS = ["search", "show", "shape"];
const view = { sort: "rank", direction: 1, page: 0, stars, open: null };

function remember() {
  const state = Object.fromEntries(CONTROLS.map((id) => [id, byId(id).value]));
  Object.assign(state, { sort: view.sort !== "rank" && view.sort, down: view.direction < 0 && 1, page: view.page, star: view.open?.rank });
  history.replaceState(null, "", `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`);
}

function recall() {
  const state = new URLSearchParams(location.hash.slice(1));
  for (const id of CONTROLS) byId(id).value = state.get(id) ?? "";
  view.sort = COLUMNS.find(({ field }) => field === state.get("sort"))?.field ?? "rank";
  view.direction = state.has("down") ? -1 : 1;
  view.open = stars[state.get("star") - 1] ?? null;
  refresh(Math.max(0, Math.floor(state.get("page")) || 0));
  if (view.open) openStar(view.open);
  else byId("star").close();
}

// The ways in which a search may mean a name: SVVul, V* SV Vul, SV Vulpeculae or η Aql.
function spellings(wanted) {
  const words = wanted.replace(/^v\* */, "").replace(/^[α-ω]/, "$& ").split(/[\s_]+/).filter(Boolean);
  const [first = "", ...rest] = words;
  const letters = Object.hasOwn(data.greek, first.replace(".", "")) ? data.greek[first.replace(".", "")] : first.replace(/^v0+(?=\d)/, "v");
  const constellation = rest.join(" ");
  const short = Object.hasOwn(data.genitives, constellation) ? data.genitives[constellation]
    : /^[a-z]{2,}(ae|is|i|us|um)$/.test(constellation) ? constellation.slice(0, 3) : rest.join("");
  return [words.join(""), letters + short];
}

function refresh(page = 0) {
  const wanted = byId("search").value.trim().toLowerCase();
  const names = spellings(wanted);
  const isWanted = (star) => star.text.includes(wanted) || names.some((name) => star.names.includes(name));
  const [shape, collator] = [byId("shape").value, new Intl.Collator("en", { numeric: true })];
  const { sort, direction } = view;
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  view.stars = stars.filter((star) => FILTERS[byId("show").value](star) && (!shape || star.shape === shape) && isWanted(star));
  const last = (star) => (star[sort] === null ? 2 : star.tested || sort === "star" || sort === "standing" ? 0 : 1);
  view.stars.sort((a, b) => last(a) - last(b) || direction * compare(a[sort], b[sort]));
  COLUMNS.forEach(({ field }, index) => {
    byId("header").children[index].setAttribute("aria-sort", field !== sort ? "none" : direction > 0 ? "ascending" : "descending");
  });
  drawTable(page * PAGE_ROWS < view.stars.length ? page : 0);
  clearTimeout(view.plotting); // the table must not wait for the plot
  view.plotting = setTimeout(() => library.then(drawPlots), 150);
}

function drawTable(page = view.page) {
  const first = (view.page = page) * PAGE_ROWS;
  const shown = view.stars.slice(first, first + PAGE_ROWS);
  byId("rows").replaceChildren();
  for (const star of shown) {
    const row = add(byId("rows"), "tr");
    row.onclick = () => openStar(star);
    for (const { field, show, needs = "" } of COLUMNS) {
      const text = (show ? show(star) : star[field]) ?? "";
      const cell = add(row, "td", field === "star" ? "" : text, `${field} ${needs}`);
      if (field !== "star") continue;
      if (star.candidate) add(cell, "span", star.fragile ? "◇ " : "◆ ", "candidate");
      add(cell, "button", text).dataset.rank = star.rank;
      if (marks.has(star.id)) add(cell, "span", ` ${MARK_SIGNS[marks.get(star.id)]}`, "mark").title = marks.get(star.id);
    }
  }
  byId("count").textContent = shown.length ? `${first + 1}–${first + shown.length} of ${view.stars.length}` : "No star matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_ROWS >= view.stars.length;
  remember();
}

function drawPlots() {
  document.querySelector(".plots").hidden = !tested.length;
  if (!tested.length) return;
  const left = drawRates(byId("plot"), tested, view.stars, (rank) => openStar(stars[rank - 1]));
  byId("thinned").textContent = left ? `${left.toLocaleString("en")} stars that are no candidates are not drawn.` : "";
  drawHistogram(byId("histogram"), data.histogram);
}

// The rest of a star is in one of a few scripts, since a page that is a file may load nothing else.
const parts = new Map();
const arrivals = new Map();
window.starsArrived = (index, details) => arrivals.get(index)(details);

async function detailsOf(star) {
  const index = Math.floor((star.rank - 1) / data.stars_in_a_part);
  if (!parts.has(index)) {
    parts.set(index, new Promise((resolve) => {
      arrivals.set(index, resolve);
      Object.assign(add(document.head, "script"), { src: data.parts[index], onerror: () => resolve([]) });
    }));
  }
  return (await parts.get(index))[(star.rank - 1) % data.stars_in_a_part];
}

function showDetails(star, { verdict, standing, command, stem, endings, notes }) {
  const files = Object.fromEntries(endings.map((ending) => [ending, `${stem}.${ending}`]));
  if (standing || verdict) byId("verdict").prepend(add(byId("verdict"), "p", standing || verdict, "summary"));
  if (files["page.html"]) {
    const arrival = new URLSearchParams({ from: location.hash.slice(1), standing });
    Object.assign(byId("own"), { hidden: false, href: `${files["page.html"]}#${arrival}` });
  }
  const details = byId("details");
  if (files["light_curve.png"]) Object.assign(add(details, "img"), { src: files["light_curve.png"], alt: "light curve" });
  if (command) add(add(details, "p", "For a paper's figures, run this where you ran the screening: "), "code", command, "command");
  if (files["timings.csv"]) add(add(details, "p"), "a", "Its timings").href = files["timings.csv"];
  add(details, "p", [star.source, ...notes].filter(Boolean).join(" · "), "quiet");
}

function showMark() {
  for (const [id, mark] of [["credible", "credible"], ["doubtful", "not credible"]]) {
    byId(id).setAttribute("aria-pressed", marks.get(view.open.id) === mark);
  }
}

async function openStar(star) {
  view.open = star;
  const place = view.stars.indexOf(star);
  drawTable(place < 0 ? view.page : Math.floor(place / PAGE_ROWS));
  byId("name").textContent = star.star;
  byId("place").textContent = place < 0 ? "" : `${place + 1} of ${view.stars.length}`;
  byId("own").hidden = true;
  showMark();
  for (const id of ["verdict", "details"]) byId(id).replaceChildren();
  if (star.tested) {
    const q = star.q_text.startsWith("≤") ? star.q_text : `= ${star.q_text}`;
    add(byId("verdict"), "p", `q ${q}; mean dP/dt = ${star.rate_text} d/yr, from ${star.n} intervals.`);
  }
  if (star.message) add(byId("verdict"), "p", star.message, "warning");
  if (!byId("star").open) byId("star").showModal();
  byId("chart").style.visibility = "hidden"; // never one star's chart under another's name
  const [details] = await Promise.all([detailsOf(star), library]);
  if (view.open !== star) return;
  byId("chart").hidden = !details?.chart;
  byId("details").replaceChildren();
  byId("verdict").querySelector(".summary")?.remove();
  if (!details) return add(byId("details"), "p", "The rest needs the folder charts, which was written beside this page.", "warning");
  showDetails(star, details);
  if (details.chart) await drawChart(byId("chart"), details.chart, { panelHeight: 175 });
  if (view.open === star) byId("chart").style.visibility = "";
}

function step(by) {
  const next = view.stars[view.stars.indexOf(view.open) + by];
  if (next) openStar(next);
}

function mark(word) {
  const { id } = view.open;
  if (marks.get(id) === word) marks.delete(id);
  else marks.set(id, word);
  showMark();
  drawTable();
  try {
    localStorage.setItem(MARKS_KEY, JSON.stringify([...marks]));
  } catch {
    byId("save").textContent = "Save marks (this browser forgets them)";
  }
}

function saveMarks() {
  // A spreadsheet would run a cell that starts like a formula.
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^[=+\-@\t\r']/, "'$&").replaceAll('"', '""')}"` : value ?? "");
  const rows = stars.filter((star) => marks.has(star.id)).map((star) => [star.star, star.source, marks.get(star.id), star.p_value, star.q_value]);
  const text = ["star,source,mark,p_value,q_value", ...rows.map((row) => row.map(cell).join(",")), ""].join("\n");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "marks.csv" }).click();
}

for (const { field, heading, needs = "" } of COLUMNS) {
  add(add(byId("header"), "th", "", `${field} ${needs}`), "button", heading).parentElement.onclick = () => {
    Object.assign(view, { sort: field, direction: view.sort === field ? -view.direction : 1 });
    refresh();
  };
}
const ACTIONS = {
  previous: () => drawTable(view.page - 1),
  next: () => drawTable(view.page + 1),
  earlier: () => step(-1),
  later: () => step(1),
  credible: () => mark("credible"),
  doubtful: () => mark("not credible"),
  close: () => byId("star").close(),
  save: saveMarks,
};
const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", c: "credible", n: "doubtful" };
for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
document.onkeydown = (event) => {
  if (view.open && Object.hasOwn(KEYS, event.key) && !(event.ctrlKey || event.metaKey || event.altKey)) ACTIONS[KEYS[event.key]]();
};
byId("star").onclose = () => {
  if (byId("star").open) return; // another star was opened since
  document.querySelector(`[data-rank="${view.open?.rank}"]`)?.focus();
  view.open = null;
  remember();
};
byId("search").oninput = byId("show").onchange = byId("shape").onchange = () => refresh();
// A browser fills the controls in again after this script has run, so the address has the last word.
window.onhashchange = window.onpageshow = recall;
recall();
