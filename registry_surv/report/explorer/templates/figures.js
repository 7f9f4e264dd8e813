// The figures. data.py describes what is read here.

const data = JSON.parse(document.getElementById("data").textContent);
const words = data.words;
const printedNumbers = new Map(data.numbers);
const MOST_LINES = 8;
const DASH = "\u2013";
const DOT = " \u00b7 ";

const placesOf = (list) => list.map((_, place) => place);
const distinct = (list) => [...new Set(list)].filter(Boolean);
const best = (list, merit) => list.reduce((most, each) => (merit(each) > merit(most) ? each : most));
const fill = (message, fields) => message.replace(/\{(\w+)\}/g, (_, name) => fields[name]);

// Text only ever enters the page as a text node, so a label cannot become markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const byId = (id) => document.getElementById(id);

// The measure and the time are chosen and compared like any column, so all are `choices`: the measure first, and the
// time last. A figure is found by a `position`, which has a value of each.
function prepared(analysis) {
  const own = (key, codes, labels) => ({ key, role: key, heading: words[key], codes, labels, names: labels, totals: [], periods: [] });
  const { measures } = analysis;
  const choices = [
    own("measure", measures.map((measure) => measure.code), measures.map((measure) => measure.name)),
    ...analysis.choices,
    own("time", analysis.timeCodes, analysis.timeNames),
  ];
  const lines = new Map();
  measures.forEach((measure, place) => {
    for (const [stratum, patients, notes, cells, years, standard] of measure.lines) {
      const position = [place, ...stratum];
      lines.set(position.join(), { position, measure, patients, notes, cells, years, standard });
    }
  });
  const period = choices.findIndex((choice) => choice.periods.length > 1);
  return { ...analysis, choices, lines, period, time: choices.length - 1 };
}
const analyses = data.analyses.map(prepared);

function figureAt(analysis, position) {
  const line = analysis.lines.get(position.slice(0, -1).join());
  if (!line) return { position, patients: ["", ""], notes: [], value: null, remark: words.noFigures };
  const cell = line.cells[position.at(-1)];
  const known = { position, line, patients: line.patients, notes: line.notes.map((note) => data.remarks[note]) };
  if (!Array.isArray(cell)) return { ...known, value: null, remark: data.remarks[cell] };
  const [value, lower, upper, caution, limits] = cell;
  return {
    ...known,
    value,
    lower,
    upper,
    remark: data.remarks[caution] ?? "",
    needsCare: caution in data.remarks,
    text: printedNumbers.get(value),
    limits: limits ?? `(${printedNumbers.get(lower)}${DASH}${printedNumbers.get(upper)})`,
  };
}
