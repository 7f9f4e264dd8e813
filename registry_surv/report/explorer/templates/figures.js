// The figures, and which of them the reader has chosen. data.py describes what is read here.

const data = JSON.parse(document.getElementById("data").textContent);
const words = data.words;
const printedNumbers = new Map(data.numbers);
const MOST_LINES = 8;
const DASH = "\u2013";

const placesOf = (list) => list.map((_, place) => place);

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
  const own = (role, heading, labels) => ({ role, heading, labels, names: labels, totals: [], periods: [] });
  const choices = [
    own("measure", words.measure, analysis.measures.map((measure) => measure.name)),
    ...analysis.choices,
    own("time", words.time, analysis.timeNames),
  ];
  const lines = new Map();
  analysis.measures.forEach((measure, place) => {
    for (const [stratum, patients, notes, cells] of measure.lines) {
      lines.set([place, ...stratum].join(), { position: [place, ...stratum], patients, notes, cells });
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
  const known = { position, patients: line.patients, notes: line.notes.map((note) => data.remarks[note]) };
  if (!Array.isArray(cell)) return { ...known, value: null, remark: data.remarks[cell] };
  const [value, lower, upper, caution, limits] = cell;
  return {
    ...known,
    value,
    lower,
    upper,
    remark: data.remarks[caution] ?? "",
    text: printedNumbers.get(value),
    limits: limits ?? `(${printedNumbers.get(lower)}${DASH}${printedNumbers.get(upper)})`,
  };
}

// The choice that runs along the chart; -1 for a ranking.
const alongOf = ({ analysis, view }) => ({ course: analysis.time, trend: analysis.period, ranking: -1 })[view];

function comparable(state) {
  const { choices, time } = state.analysis;
  const may = (place) => place !== alongOf(state) && (place !== time || state.view === "trend");
  const several = placesOf(choices).filter((place) => may(place) && choices[place].labels.length > 1);
  return several.length ? several : [0];
}

// What is compared until the reader says otherwise: the longest list for a ranking, and else a short one.
function comparedAtFirst(state) {
  const { choices } = state.analysis;
  const size = (place) => choices[place].labels.length;
  const merit = (place) => {
    const { role } = choices[place];
    if (role === "measure" || role === "time") return role === "time" ? 1 : 0;
    if (state.view === "ranking") return role === "period" ? 2 : 2 + size(place);
    if (size(place) > MOST_LINES) return 2;
    return { period: 3, cancer: 4, sex: 5, other: 6 }[role];
  };
  return comparable(state).reduce((best, place) => (merit(place) > merit(best) ? place : best));
}

function tickedAtFirst(state, place) {
  const { labels, role, totals } = state.analysis.choices[place];
  const all = placesOf(labels);
  if (role === "time") return state.analysis.keyTimes;
  if (state.view === "ranking") return all;
  if (role === "sex" && all.length > 2) return all.filter((value) => !totals.includes(value));
  if (all.length <= MOST_LINES) return all;
  if (role === "period") return state.analysis.choices[place].periods.slice(-4);
  return [...new Set([state.position[place], ...all])].slice(0, 4);
}

// The stratum with figures that is most like the one in the analysis before, or else has most totals, latest period.
function openingPosition(analysis, before) {
  const earlier = new Map(before?.analysis.choices.map((c, place) => [c.heading, c.labels[before.position[place]]]));
  const merit = (line) =>
    line.position.reduce((sum, value, place) => {
      const { heading, labels, totals, periods, role } = analysis.choices[place];
      if (role === "measure") return sum + (value === 0 ? 1000 : 0);
      const isUsual = totals.includes(value) ? 2 : Number(periods.at(-1) === value);
      return sum + (earlier.get(heading) === labels[value] ? 10 : isUsual);
    }, line.cells.some(Array.isArray) ? 100 : 0);
  const best = [...analysis.lines.values()].reduce((most, line) => (merit(line) > merit(most) ? line : most));
  return [...best.position, analysis.compareAt];
}

function opened(analysis, before) {
  const view = before && (before.view !== "trend" || analysis.period >= 0) ? before.view : "course";
  return { analysis, view, position: openingPosition(analysis, before), wanted: null, ticks: new Map() };
}

const comparedOf = (state) => (comparable(state).includes(state.wanted) ? state.wanted : comparedAtFirst(state));

// A ranking has room for more than a chart of lines, so each keeps its own ticks.
function tickedOf(state) {
  const place = comparedOf(state);
  const key = [place, state.view === "ranking"].join();
  if (!state.ticks.has(key)) state.ticks.set(key, new Set(tickedAtFirst(state, place)));
  return state.ticks.get(key);
}

// One series for each ticked value, with its figures along the chart. `key` is the one that is printed large.
function chosenSeries(state) {
  const { analysis, view } = state;
  const [compared, along] = [comparedOf(state), alongOf(state)];
  const choice = analysis.choices[compared];
  const steps = { course: placesOf(analysis.times), trend: analysis.choices[along]?.periods, ranking: [0] }[view];
  const seriesOf = (value, order) => {
    const at = (step) => state.position.map((own, place) => (place === compared ? value : place === along ? step : own));
    const figures = steps.map((step) => figureAt(analysis, at(step)));
    return {
      label: choice.labels[value],
      name: choice.names[value],
      isTotal: choice.totals.includes(value),
      look: `series-${(choice.labels.length <= MOST_LINES ? value : order) % MOST_LINES}`,
      start: analysis.measures[at(0)[0]].start,
      figures,
      key: view === "course" ? figures[state.position.at(-1)] : figures.at(-1),
    };
  };
  const hasFigures = (each) => each.figures.some((figure) => figure.value !== null);
  const series = [...tickedOf(state)].sort((a, b) => a - b).map(seriesOf);
  // A few men with breast cancer leave no figure for either sex, and the reader should still get that of both.
  if (series.length && !series.some(hasFigures)) {
    series.push(...choice.totals.map((value, order) => seriesOf(value, series.length + order)).filter(hasFigures));
  }
  const height = (each) => each.key.value ?? -Number.MAX_VALUE;
  return view === "ranking" ? series.sort((a, b) => height(b) - height(a)) : series;
}
