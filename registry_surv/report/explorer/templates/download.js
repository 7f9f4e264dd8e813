// The rows of the table as a CSV file.

// A spreadsheet that writes decimal commas expects semicolons, and needs the byte order mark to read UTF-8.
function csvOf(view) {
  const { analysis } = view;
  const neverAFormula = new Map(data.spreadsheet);
  const safe = (text) => neverAFormula.get(text) ?? text;
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const text = (own) => quoted(safe(own));
  const number = (digits) => digits?.replace(".", data.decimal) ?? "";
  const headings = [words.analysis, ...analysis.choices.map((choice) => choice.heading), words.years, analysis.patients];
  const standards = unlikeStandards(view);
  const lines = tableRows(view).map(({ figure }) => [
    text(analysis.title),
    ...figure.position.map((value, place) => text(analysis.choices[place].labels[value])),
    quoted(yearsOf([figure])?.text ?? ""),
    number(figure.patients[1]),
    ...[figure.value, figure.lower, figure.upper].map((value) => number(value?.toFixed(1))),
    quoted(distinct([figure.remark, ...figure.notes, standards]).map(safe).join(DOT)),
  ]);
  const all = [[...headings, words.estimate, ...analysis.limitHeadings, words.remarks].map(text), ...lines];
  return `\ufeff${all.map((cells) => `${cells.join(data.decimal === "," ? ";" : ",")}\r\n`).join("")}`;
}

// Only letters and digits, which every file system takes. Each part is cut alone, so that the years are never lost.
function fileName(view) {
  const { title, span, fixed } = headingOf(view);
  const { analysis, compared, series, chart } = view;
  const varying = compared === 0 ? "" : series.length === 1 ? series[0].name : analysis.choices[compared].heading;
  const slug = (text, most) => [...(text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join("-")].slice(0, most).join("");
  const parts = [slug(title, 55), slug(fixed.join(" "), 50), slug(varying, 25), slug(words[chart], 30), span?.years];
  return `${parts.filter(Boolean).join("_")}.csv`;
}

function download(view) {
  const href = URL.createObjectURL(new Blob([csvOf(view)], { type: "text/csv;charset=utf-8" }));
  element("a", { href, download: fileName(view) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
