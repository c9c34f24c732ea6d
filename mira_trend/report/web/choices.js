// The table that `--choices` reads: what the run was given, with what the reader has changed since.
const UNSAFE_START = /^'*[=+\-@#\t\r]/; // a spreadsheet would run such a cell as a formula
const CREDIBLE_WORDS = { yes: ["yes", "y", "true", "1", "credible"], no: ["no", "n", "false", "0", "not credible"] };

function csvText(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    const text = UNSAFE_START.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
}

function csvRows(text) {
  const header = text.split("\n", 1)[0];
  const delimiter = [",", ";", "\t"].sort((a, b) => header.split(b).length - header.split(a).length)[0];
  const cellAndEnd = new RegExp(` *(?:"((?:[^"]|"")*)"|([^${delimiter}\\r\\n]*))(${delimiter}|\\r\\n?|\\n|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cellAndEnd)) {
    const cell = (quoted?.replaceAll('""', '"') ?? plain).trim();
    rows.at(-1).push(cell.startsWith("'") && UNSAFE_START.test(cell) ? cell.slice(1) : cell);
    if (end !== delimiter) rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

const partsOf = (exclude) => exclude.split(",").map((part) => part.trim()).filter(Boolean);

// A timing is known by its cycle and, where we numbered the cycles, by its JDs.
function timingOf(chart, cycle) {
  const jds = partsOf(chart.jds?.[chart.timings.cycle.indexOf(cycle)] ?? "");
  return { cycle, jds };
}

const namesAlone = (part, { cycle, jds }) => [`${cycle}`, `cycle=${cycle}`, ...jds].includes(part);

function isInRange(part, { cycle, jds }) {
  const [, unit, first, last] = part.match(/^(cycle=)?(-?\d+(?:\.\d+)?)\.\.(-?\d+(?:\.\d+)?)$/) ?? [];
  const values = unit ? [cycle] : [cycle, ...jds.map(Number)];
  return values.some((value) => Number(first) <= value && value <= Number(last));
}

const isExcluded = (exclude, timing) => partsOf(exclude).some((part) => namesAlone(part, timing) || isInRange(part, timing));

// A bare number such as 1975 might be taken for a year. A range is changed only by typing.
function withTimingToggled(exclude, timing) {
  const others = partsOf(exclude).filter((part) => !namesAlone(part, timing));
  const names = timing.jds.length ? timing.jds : [`cycle=${timing.cycle}`];
  return (isExcluded(exclude, timing) ? others : [...others, ...names]).join(",");
}

// The browser keeps each edited cell apart, so that two tabs cannot overwrite each other's. It keeps them under
// the screening's identity and the star's key, which no move of the folder or of an input changes.
class Choices {
  constructor(identity, given, columns) {
    this.prefix = `mira-trend choice ${identity} `;
    this.given = new Map(Object.entries(given));
    this.columns = columns;
    this.edits = new Map(); // by key, the row's edited cells
    this.areKept = true;
    this.forget(({ key, column, value }) => value === this.givenCell(key, column)); // the run has taken them up
  }

  // A browser may forbid its storage, or it may be full.
  withStorage(use) {
    try {
      use(localStorage);
    } catch {
      this.areKept = false;
    }
  }

  storedNames(storage) {
    return Object.keys(storage).filter((name) => name.startsWith(this.prefix)).sort();
  }

  // Remove some edits from the browser; by default all.
  forget(isUnwanted = () => true) {
    this.edits = new Map();
    this.withStorage((storage) => {
      for (const name of this.storedNames(storage)) {
        if (isUnwanted(JSON.parse(storage.getItem(name)))) storage.removeItem(name);
      }
    });
    this.reread();
  }

  givenCell(key, column) {
    return this.given.get(key)?.[column] ?? "";
  }

  cell(key, column) {
    return this.edits.get(key)?.[column] ?? this.givenCell(key, column);
  }

  has(key) {
    return (this.edits.has(key) || this.given.has(key)) && this.columns.some((column) => column !== "star" && this.cell(key, column));
  }

  editedStars() {
    const differs = ([key, row]) => Object.entries(row).some(([column, value]) => column !== "star" && value !== this.givenCell(key, column));
    return [...this.edits].filter(differs).length;
  }

  // An edit ends when a run is given another value for its cell: the table then has the last word.
  // Returns whether anything is different.
  reread() {
    if (!this.areKept) return false;
    const before = JSON.stringify([...this.edits]);
    this.withStorage((storage) => {
      const edits = new Map();
      for (const name of this.storedNames(storage)) {
        const { key, star, column, value, given } = JSON.parse(storage.getItem(name));
        if (given === this.givenCell(key, column)) edits.set(key, { ...edits.get(key), star, [column]: value });
      }
      this.edits = edits;
    });
    return JSON.stringify([...this.edits]) !== before;
  }

  set(key, star, column, value) {
    this.edits.set(key, { ...this.edits.get(key), star, [column]: value });
    const given = this.givenCell(key, column);
    const name = `${this.prefix}${column} ${key}`;
    this.withStorage((storage) => {
      if (value === given) storage.removeItem(name);
      else storage.setItem(name, JSON.stringify({ key, star, column, value, given }));
    });
  }

  // The pages of earlier releases kept all their marks together, under their own path.
  adoptOldMarks(keyOfName) {
    const name = `mira-trend marks ${location.pathname}`;
    this.withStorage((storage) => {
      for (const [id, mark] of JSON.parse(storage.getItem(name)) ?? []) {
        const [star] = id.split("\n");
        if (keyOfName(star)) this.set(keyOfName(star), star, "credible", mark === "credible" ? "yes" : "no");
      }
      storage.removeItem(name);
    });
  }

  csv() {
    this.reread();
    const keys = [...new Set([...this.given.keys(), ...this.edits.keys()])].filter((key) => this.has(key));
    return csvText([this.columns, ...keys.map((key) => this.columns.map((column) => this.cell(key, column)))]);
  }

  // Returns the rows of a table as objects, without their empty cells. Throws if it is no table of choices.
  parsed(text) {
    const [header = [], ...rows] = csvRows(text);
    const columns = header.map((name) => name.toLowerCase());
    if (!columns.includes("star") || columns.some((name) => name && !this.columns.includes(name))) {
      throw new Error(`its columns must be star, with any of ${this.columns.slice(1).join(", ")}.`);
    }
    return rows.map((cells) => {
      if (cells.some((cell, index) => cell && !columns[index])) throw new Error(`the row of ${cells[0]} has too many cells.`);
      const row = Object.fromEntries(cells.map((cell, index) => [columns[index], cell]).filter(([, cell]) => cell));
      if (!row.star) throw new Error("a row names no star.");
      if (!row.credible) return row;
      const credible = ["yes", "no"].find((word) => CREDIBLE_WORDS[word].includes(row.credible.toLowerCase()));
      if (!credible) throw new Error(`credible must be yes or no, not ${row.credible}.`);
      return { ...row, credible };
    });
  }

  // Add a table's cells to those that are here. Returns the names that `keyOfName` does not know.
  load(text, keyOfName) {
    const unlisted = [];
    for (const { star, ...cells } of this.parsed(text)) {
      const listed = keyOfName(star);
      if (listed === undefined) unlisted.push(star);
      const key = listed ?? [...this.given].find(([, row]) => row.star === star)?.[0] ?? star;
      if (cells.exclude) cells.exclude = [...new Set(partsOf(`${this.cell(key, "exclude")},${cells.exclude}`))].join(",");
      for (const [column, value] of Object.entries(cells)) this.set(key, star, column, value);
    }
    return unlisted;
  }
}
