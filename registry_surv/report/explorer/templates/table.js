// The table under the chart, and the same rows as a CSV file.

function tableRows(state, series) {
  const { analysis } = state;
  const times = [...analysis.keyTimes, state.position.at(-1)];
  const isListed = (figure) => state.view !== "course" || byId("every-time").checked || times.includes(figure.position.at(-1));
  return series.flatMap((each) => each.figures.filter(isListed).map((figure, order) => ({ each, figure, order })));
}

function drawTable(state, rows) {
  const { choices, estimate, patients } = state.analysis;
  const along = alongOf(state);
  const remarks = [...new Set(rows.map((row) => row.figure.remark).filter(Boolean))];
  const mark = (remark) => element("sup", {}, String.fromCharCode(97 + (remarks.indexOf(remark) % 26)));
  const hasPatients = rows.some((row) => row.figure.patients[0]);
  const heading = (text, look) => element("th", { scope: "col", class: look }, text);
  const head = element(
    "tr",
    {},
    heading(choices[comparedOf(state)].heading, "label"),
    along < 0 ? [] : heading(choices[along].heading, "label"),
    hasPatients ? heading(patients, "number") : [],
    heading(estimate, "number"),
  );
  const body = element("tbody");
  for (const { each, figure, order } of rows) {
    // What only repeats the row above is left to screen readers.
    const once = (text, isRepeated) => element("span", isRepeated ? { class: "unseen" } : {}, text);
    const printed = figure.value === null ? [DASH] : [element("b", {}, figure.text), " ", figure.limits];
    body.append(
      element(
        "tr",
        order ? {} : { class: "first" },
        element("th", { scope: "row", class: "label" }, once(each.label, order)),
        along < 0 ? [] : element("th", { scope: "row", class: "label step" }, choices[along].labels[figure.position[along]]),
        hasPatients ? element("td", { class: "number" }, once(figure.patients[0], order && state.view === "course")) : [],
        element("td", { class: "number" }, printed, figure.remark ? mark(figure.remark) : []),
      ),
    );
  }
  byId("table").replaceChildren(element("thead", {}, head), body);
  const notes = [...new Set(rows.flatMap((row) => row.figure.notes)), words.rounded].filter(Boolean);
  byId("notes").replaceChildren(
    ...remarks.map((remark) => element("p", { class: "note" }, mark(remark), " ", remark)),
    ...notes.map((note) => element("p", { class: "note" }, note)),
  );
}

// A spreadsheet that writes decimal commas expects semicolons, and needs the byte order mark to read UTF-8.
function csvOf({ analysis }, rows) {
  const neverAFormula = new Map(data.spreadsheet);
  const safe = (text) => neverAFormula.get(text) ?? text;
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const text = (own) => quoted(safe(own));
  const number = (digits) => digits?.replace(".", data.decimal) ?? "";
  const headings = [words.analysis, ...analysis.choices.map((choice) => choice.heading), analysis.patients, words.estimate];
  const lines = rows.map(({ figure }) => [
    text(analysis.title),
    ...figure.position.map((value, place) => text(analysis.choices[place].labels[value])),
    number(figure.patients[1]),
    ...[figure.value, figure.lower, figure.upper].map((value) => number(value?.toFixed(1))),
    quoted([figure.remark, ...figure.notes].filter(Boolean).map(safe).join(" \u00b7 ")),
  ]);
  const all = [[...headings, ...analysis.limitHeadings, words.remarks].map(text), ...lines];
  return `\ufeff${all.map((cells) => `${cells.join(data.decimal === "," ? ";" : ",")}\r\n`).join("")}`;
}

function download(state, rows) {
  const href = URL.createObjectURL(new Blob([csvOf(state, rows)], { type: "text/csv;charset=utf-8" }));
  element("a", { href, download: "survival.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
