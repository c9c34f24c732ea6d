// A screening's table, and the dialog of one star. What the reader has chosen is kept in the address.
const PAGE_ROWS = 100;
const PLOT_DELAY = 150; // ms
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
  return star;
});
const tested = stars.filter((star) => star.tested);

const MARK_SIGNS = { yes: "✓", no: "✗" };
const choices = new Choices(data.identity, data.choices, data.choice_columns);
const markOf = (star) => choices.cell(star.key, "credible");

// A star's name finds it after a rerun, where its rank would not. Its file tells apart stars of one name.
const namesakes = new Map();
for (const star of stars) namesakes.set(star.key, [...(namesakes.get(star.key) ?? []), star]);
const byName = new Map(stars.map((star) => [star.star, star]));
const fileOf = (star) => star.source.split(/[\\/]/).at(-1);

function addressOf(star) {
  const others = namesakes.get(star.key).filter((other) => other !== star);
  if (!others.length) return { star: star.star };
  return { star: star.star, in: others.some((other) => fileOf(other) === fileOf(star)) ? star.source : fileOf(star) };
}

function starAtAddress(state) {
  const alike = namesakes.get(byName.get(state.get("star"))?.key) ?? [];
  return alike.find((star) => [star.source, fileOf(star)].includes(state.get("in"))) ?? alike[0] ?? null;
}

function number(value, digits = 2) {
  if (value === null) return "";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 10 ** digits);
  return (plain ? value.toPrecision(digits) : value.toExponential(digits - 1)).replaceAll("-", "−");
}

// The field to sort by, its heading, what to show, and the least screen that has room for it.
const CHANGE_COLUMNS = [
  { field: "dp_dt", heading: "dP/dt (d/yr)", show: (star) => star.rate_text, needs: "middling" },
  { field: "shape", heading: "Shape" },
  { field: "onset", heading: "Onset", show: (star) => star.onset?.toFixed(1), needs: "spare" },
];
const PAPER_COLUMNS = [
  { field: "p_bic", heading: "p_bic", show: (star) => star.p_bic_text, needs: "middling" },
  { field: "p_value", heading: "p_value", show: (star) => star.p_value_text },
  { field: "degree", heading: "Degree", needs: "roomy" },
];
const COLUMNS = [
  { field: "rank", heading: "#", needs: "spare" },
  { field: "star", heading: "Star" },
  { field: "n", heading: "n", needs: "roomy" },
  { field: "mean_period", heading: "Period (d)", show: (star) => number(star.mean_period, 5) },
  { field: "p", heading: "p", show: (star) => star.p_text },
  { field: "q_value", heading: "q", show: (star) => star.q_text, needs: "middling" },
  ...(data.test === "paper" ? PAPER_COLUMNS : CHANGE_COLUMNS),
  { field: "pi_bic", heading: "π_BIC*", show: (star) => number(star.pi_bic), needs: "roomy" },
  { field: "standing", heading: "Status" },
];
const FILTERS = {
  "": () => true,
  candidates: (star) => star.candidate,
  warned: (star) => star.tested && star.message,
  failed: (star) => !star.tested,
  marked: (star) => choices.has(star.key),
  unmarked: (star) => !choices.has(star.key),
  unrejected: (star) => markOf(star) !== "no",
};
const RANGES = { period: "mean_period", rate: "dp_dt", p: "p" }; // each pair of inputs, and its field
const RANGE_CONTROLS = Object.keys(RANGES).flatMap((name) => [`${name}_from`, `${name}_to`]);
const CONTROLS = ["search", "show", "shape", ...RANGE_CONTROLS];
const SAVED_FIELDS = ["star", "status", "n", "mean_period", "p", "q_value", "dp_dt", "dp_dt_err", "dlnp_dt", "dlnp_dt_err",
  "shape", "onset", "degree", "pi_bic", "fragile", "message", "source"];
// `isLeaving` is true while the browser goes back from a dialog that the reader has closed.
const view = { sort: "rank", direction: 1, page: 0, stars, open: null, isLeaving: false, drawChartAgain: null };

// A dialog has a place of its own in the history, so that Back closes it.
function remember() {
  if (view.isLeaving) return;
  const state = Object.fromEntries(CONTROLS.map((id) => [id, byId(id).value]));
  Object.assign(state, { sort: view.sort !== "rank" && view.sort, down: view.direction < 0 && 1, page: view.page }, view.open && addressOf(view.open));
  const address = `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`;
  const hasJustOpened = view.open && !new URLSearchParams(location.hash.slice(1)).has("star");
  if (hasJustOpened) history.pushState({ isDialog: true }, "", address);
  else history.replaceState(history.state, "", address);
}

function recall() {
  const state = new URLSearchParams(location.hash.slice(1));
  for (const id of CONTROLS) byId(id).value = state.get(id) ?? "";
  if (RANGE_CONTROLS.some((id) => byId(id).value)) byId("ranges").open = true;
  view.sort = COLUMNS.find(({ field }) => field === state.get("sort"))?.field ?? "rank";
  view.direction = state.has("down") ? -1 : 1;
  const wasOpen = view.open;
  view.open = starAtAddress(state);
  refresh(Math.max(0, Math.floor(state.get("page")) || 0));
  if (!view.open) byId("star").close();
  else if (view.open !== wasOpen) openStar(view.open);
  if (state.has("star") && !view.open) byId("saving").textContent = `${state.get("star")} is not among this page's stars.`;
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

// Returns a test of whether a star is within every range that has an end filled in.
function rangeFilter() {
  const ends = [];
  for (const [name, field] of Object.entries(RANGES)) {
    const from = byId(`${name}_from`).valueAsNumber;
    const to = byId(`${name}_to`).valueAsNumber;
    if (!Number.isNaN(from)) ends.push((star) => star[field] !== null && star[field] >= from);
    if (!Number.isNaN(to)) ends.push((star) => star[field] !== null && star[field] <= to);
  }
  return (star) => ends.every((isWithin) => isWithin(star));
}

function passingStars() {
  const wanted = byId("search").value.trim().toLowerCase();
  const names = spellings(wanted);
  const isWanted = (star) => star.text.includes(wanted) || names.some((name) => star.names.includes(name));
  const shape = byId("shape").value;
  const filters = [FILTERS[byId("show").value], (star) => !shape || star.shape === shape, rangeFilter(), isWanted];
  return stars.filter((star) => filters.every((passes) => passes(star)));
}

function refresh(page = 0) {
  const collator = new Intl.Collator("en", { numeric: true });
  const { sort, direction } = view;
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const last = (star) => (star[sort] === null ? 2 : star.tested || sort === "star" || sort === "standing" ? 0 : 1);
  view.stars = passingStars().sort((a, b) => last(a) - last(b) || direction * compare(a[sort], b[sort]));
  byId("order").value = `${direction} ${sort}`;
  COLUMNS.forEach(({ field }, index) => {
    byId("header").children[index].setAttribute("aria-sort", field !== sort ? "none" : direction > 0 ? "ascending" : "descending");
  });
  drawTable(page * PAGE_ROWS < view.stars.length ? page : 0);
  drawPlotsSoon();
}

// The table must not wait for the plots.
function drawPlotsSoon() {
  clearTimeout(view.plotting);
  view.plotting = setTimeout(() => library.then(drawPlots), PLOT_DELAY);
}

// Other rows are read from their first.
function fromTheTop(draw) {
  draw();
  byId("list").scrollTop = 0;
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
      if (markOf(star)) add(cell, "span", ` ${MARK_SIGNS[markOf(star)]}`, "mark").title = `credible: ${markOf(star)}`;
      if (choices.cell(star.key, "exclude")) add(cell, "span", " ⊖", "mark").title = `left out: ${choices.cell(star.key, "exclude")}`;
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
  const left = drawRates(byId("plot"), tested, view.stars, openStar);
  byId("thinned").textContent = left ? `${left.toLocaleString("en")} stars that are no candidates are not drawn.` : "";
  drawHistogram(byId("histogram"), data.histogram);
}

// The rest of a star is in one of a few scripts, since a page that is a file may load nothing else.
const parts = new Map();
const arrivals = new Map();
window.starsArrived = (index, details) => arrivals.get(index)(details);

// Returns a star's details and its chart, or nothing if their script is missing.
async function detailsOf(star) {
  const index = Math.floor((star.rank - 1) / data.stars_in_a_part);
  if (!parts.has(index)) {
    parts.set(index, new Promise((resolve) => {
      arrivals.set(index, resolve);
      Object.assign(add(document.head, "script"), { src: data.parts[index], onerror: () => resolve([]) });
    }));
  }
  return (await parts.get(index))[(star.rank - 1) % data.stars_in_a_part] ?? [];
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

function showChoices() {
  const unsaved = choices.editedStars();
  byId("discard").disabled = !unsaved;
  const advice = unsaved ? `${unsaved} star(s) have choices that this run did not have. Save them, and give the file to --choices.` : "";
  byId("saving").textContent = choices.areKept ? advice : `${advice} This browser forgets your choices when the page closes.`;
  if (!view.open) return;
  const { key } = view.open;
  byId("credible").setAttribute("aria-pressed", markOf(view.open) === "yes");
  byId("doubtful").setAttribute("aria-pressed", markOf(view.open) === "no");
  for (const column of ["exclude", "comment"]) {
    if (byId(column).value.trim() !== choices.cell(key, column)) byId(column).value = choices.cell(key, column);
  }
  const others = ["start", "end", "band", "period"].filter((column) => choices.cell(key, column));
  byId("other_choices").textContent = others.map((column) => `Chosen ${column}: ${choices.cell(key, column)}.`).join(" ");
}

function choicesChanged() {
  drawTable();
  showChoices();
  view.drawChartAgain?.();
}

function choose(column, value) {
  choices.set(view.open.key, view.open.star, column, value);
  choicesChanged();
}

async function openStar(star) {
  view.open = star;
  const place = view.stars.indexOf(star);
  drawTable(place < 0 ? view.page : Math.floor(place / PAGE_ROWS));
  byId("name").textContent = star.star;
  byId("place").textContent = place < 0 ? "" : `${place + 1} of ${view.stars.length}`;
  byId("own").hidden = true;
  view.drawChartAgain = null;
  showChoices();
  for (const id of ["verdict", "details"]) byId(id).replaceChildren();
  if (star.tested) {
    const q = /^[≤<]/.test(star.q_text) ? star.q_text : `= ${star.q_text}`;
    add(byId("verdict"), "p", `q ${q}; mean dP/dt = ${star.rate_text} d/yr, from ${star.n} intervals.`);
  }
  if (star.message) add(byId("verdict"), "p", star.message, "warning");
  if (!byId("star").open) byId("star").showModal();
  byId("chart").style.visibility = "hidden"; // never one star's chart under another's name
  const [[details, chart]] = await Promise.all([detailsOf(star), library]);
  if (view.open !== star) return;
  byId("chart").hidden = byId("chart_help").hidden = !chart;
  byId("details").replaceChildren();
  byId("verdict").querySelector(".summary")?.remove();
  if (!details) return add(byId("details"), "p", "The rest needs the folder charts, which was written beside this page.", "warning");
  showDetails(star, details);
  if (!chart) return;
  const drawAgain = await drawChart(byId("chart"), chart, {
    panelHeight: 175,
    isRinged: (cycle) => isExcluded(choices.cell(star.key, "exclude"), timingOf(chart, cycle)),
    onPicked: (cycle) => choose("exclude", withTimingToggled(choices.cell(star.key, "exclude"), timingOf(chart, cycle))),
  });
  if (view.open !== star) return;
  view.drawChartAgain = drawAgain;
  byId("chart").style.visibility = "";
}

function step(by) {
  const next = view.stars[view.stars.indexOf(view.open) + by];
  if (next) openStar(next);
}

const mark = (word) => choose("credible", markOf(view.open) === word ? "" : word);

function saveRows() {
  const fields = [...SAVED_FIELDS, ...(data.test === "paper" ? ["p_bic", "p_value"] : [])];
  const header = fields.map((field) => (field === "p" ? data.p_column : field));
  const rows = view.stars.map((star) => [...fields.map((field) => star[field]), markOf(star)]);
  download("stars.csv", csvText([[...header, "credible"], ...rows]));
}

// A name in a table of choices may be spelt in any way that the search knows.
function keyOfName(name) {
  if (byName.has(name)) return byName.get(name).key;
  const wanted = spellings(name.toLowerCase());
  const keys = new Set(stars.filter((star) => star.names.split(" ").some((own) => wanted.includes(own))).map((star) => star.key));
  return keys.size === 1 ? [...keys][0] : undefined;
}

async function loadChoices() {
  const [file] = byId("choices_file").files;
  if (!file) return;
  let outcome;
  try {
    const unlisted = choices.load(await file.text(), keyOfName);
    outcome = `Loaded ${file.name}.${unlisted.length ? ` ${unlisted.length} of its stars, such as ${unlisted[0]}, are not on this page.` : ""}`;
  } catch (error) {
    outcome = `${file.name} was not loaded: ${error.message}`;
  }
  byId("choices_file").value = ""; // so that the same file can be chosen again
  refresh(view.page);
  showChoices();
  byId("saving").prepend(`${outcome} `);
}

function discardChanges() {
  if (!confirm("Discard the marks, comments and exclusions that this run was not given?")) return;
  choices.forget();
  refresh(view.page);
  showChoices();
}

function sortBy(sort, direction) {
  Object.assign(view, { sort, direction });
  fromTheTop(refresh);
}

function closeStar() {
  if (byId("star").open || !view.open) return; // another star was opened since, or Back closed it
  document.querySelector(`[data-rank="${view.open.rank}"]`)?.focus();
  Object.assign(view, { open: null, drawChartAgain: null });
  if (view.isLeaving || !history.state?.isDialog) return remember();
  view.isLeaving = true;
  history.back();
}

for (const { field, heading, needs = "" } of COLUMNS) {
  const cell = add(byId("header"), "th", "", `${field} ${needs}`);
  add(cell, "button", heading);
  cell.onclick = () => sortBy(field, view.sort === field ? -view.direction : 1);
  add(byId("order"), "option", `By ${heading} ▲`).value = `1 ${field}`;
  add(byId("order"), "option", `By ${heading} ▼`).value = `-1 ${field}`;
}
const ACTIONS = {
  previous: () => fromTheTop(() => drawTable(view.page - 1)),
  next: () => fromTheTop(() => drawTable(view.page + 1)),
  earlier: () => step(-1),
  later: () => step(1),
  credible: () => mark("yes"),
  doubtful: () => mark("no"),
  close: () => byId("star").close(),
  save: () => download("choices.csv", choices.csv()),
  save_rows: saveRows,
  discard: discardChanges,
  load: () => byId("choices_file").click(),
};
const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", c: "credible", n: "doubtful" };
for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
for (const id of CONTROLS) byId(id).oninput = () => fromTheTop(refresh);
for (const column of ["exclude", "comment"]) byId(column).oninput = () => choose(column, byId(column).value.trim());
byId("order").oninput = () => {
  const [direction, sort] = byId("order").value.split(" ");
  sortBy(sort, Number(direction));
};
byId("choices_file").onchange = loadChoices;
byId("star").onclose = closeStar;
document.onkeydown = (event) => {
  const isForUs = !(event.ctrlKey || event.metaKey || event.altKey || event.target.closest("dialog input"));
  if (view.open && isForUs && Object.hasOwn(KEYS, event.key)) ACTIONS[KEYS[event.key]]();
};
window.onresize = drawPlotsSoon;
window.onstorage = window.onfocus = () => choices.reread() && choicesChanged(); // another tab may have changed them
window.onpopstate = () => {
  if (!view.isLeaving) return recall();
  view.isLeaving = false;
  remember();
};
// A browser fills the controls in again after this script has run, so the address has the last word.
window.onpageshow = recall;
choices.adoptOldMarks((name) => byName.get(name)?.key);
showChoices();
recall();
