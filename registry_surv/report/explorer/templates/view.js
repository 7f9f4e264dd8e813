// From what the reader wishes to see, to the view that the figures allow. All that is on the page is drawn from a view.
//
// Wishes are URLSearchParams, with the names of the address (docs/explorer.md). A wish that cannot be met is listed in
// the view's `unmet` and not forgotten, so Kidney comes back after a visit to an analysis that lacks it.

const CHARTS = ["curve", "periods", "ranked"];
const tickName = (choice) => `tick.${choice.key}`;
const hasFigures = (line) => line.cells.some(Array.isArray);

function viewOf(wishes) {
  const analysis = analyses.find((each) => each.name === wishes.get("analysis")) ?? analyses[0];
  const { choices, period, time } = analysis;
  const chart = CHARTS.find((name) => name === wishes.get("chart") && (name !== "periods" || period >= 0)) ?? "curve";
  const along = { curve: time, periods: period, ranked: -1 }[chart];
  const may = (place) => place !== along && (place !== time || chart === "periods") && choices[place].codes.length > 1;
  const comparable = placesOf(choices).some(may) ? placesOf(choices).filter(may) : [0];
  const compared =
    comparable.find((place) => choices[place].key === wishes.get("compare")) ??
    best(comparable, (place) => meritAsComparison(choices[place]));
  const view = { analysis, chart, along, comparable, compared, everyTime: wishes.get("times") === "all" };
  choose(view, wishes);
  view.isTicked = wishes.has(tickName(choices[compared]));
  view.slots = slotsOf(view, wishes.getAll(tickName(choices[compared])));
  view.series = seriesOf(view);
  view.figures = view.series.flatMap((each) => each.figures);
  view.remarks = distinct(view.figures.map((figure) => figure.remark));
  const met = addressOf(view);
  view.unmet = [...wishes].filter(([name, code]) => (code || !name.startsWith("tick.")) && !met.getAll(name).includes(code));
  return view;
}

// A short list is compared until the reader says otherwise. The chart plays no part, so that "Ranked" ranks the same.
function meritAsComparison({ role, codes }) {
  if (role === "measure" || role === "time") return role === "time" ? 1 : 0;
  if (role === "registry") return 7;
  return codes.length > MOST_LINES ? 2 : { period: 3, cancer: 4, sex: 5, other: 6 }[role];
}

// Each menu offers only what exists under the menus above it, so no view is empty: prostate cancer has no women.
function choose(view, wishes) {
  const { analysis, compared, along } = view;
  const varies = (place) => place === compared || place === along;
  let lines = [...analysis.lines.values()];
  Object.assign(view, { position: [], offered: [] });
  for (const place of placesOf(analysis.choices).sort((a, b) => varies(a) - varies(b))) {
    const choice = analysis.choices[place];
    const valuesIn = (some) => new Set(place === analysis.time ? placesOf(choice.codes) : some.map((line) => line.position[place]));
    const [offered, shown] = [[...valuesIn(lines)].sort((a, b) => a - b), valuesIn(lines.filter(hasFigures))];
    const wished = wishes.get(choice.key);
    const isAkin = choice.codes.some((code) => code.split(".").some((part) => wished?.split(".").includes(part)));
    const merit = (value) => {
      if (choice.codes[value] === wished) return Infinity;
      if (choice.role === "time") return Number(value === analysis.compareAt);
      if (choice.role === "measure") return (isAkin ? 2 * likeness(choice.codes[value], wished) : 0) + shown.has(value);
      return 2 * shown.has(value) + (choice.totals.includes(value) ? 1 : (choice.periods.indexOf(value) + 1) / (choice.codes.length + 1));
    };
    view.offered[place] = offered;
    view.position[place] = best(offered, merit);
    if (!varies(place) && place !== analysis.time) lines = lines.filter((line) => line.position[place] === view.position[place]);
  }
  view.lines = lines;
}

// How alike two measures are: most by what is measured, then by the method and the standard.
function likeness(code, other) {
  const parts = other.split(".");
  return code.split(".").reduce((sum, part, place) => sum + (parts.includes(part) ? (place ? 1 : 3) : -0.6), 0);
}

// The ticked values. A value keeps its slot, and with it its colour, and leaves a null there when it is unticked.
function slotsOf(view, codes) {
  const { codes: known } = view.analysis.choices[view.compared];
  const offered = new Map(view.offered[view.compared].map((value) => [known[value], value]));
  const slots = codes.map((code, slot) => (codes.indexOf(code) === slot ? (offered.get(code) ?? null) : null));
  if (!codes.length || (codes.some(Boolean) && slots.every((value) => value === null))) return tickedAtFirst(view);
  const waiting = slots.splice(MOST_LINES).filter((value) => value !== null);
  return [...slots.map((value) => value ?? waiting.shift() ?? null), ...waiting];
}

function tickedAtFirst({ analysis, chart, compared, offered, position, lines }) {
  const { role, totals } = analysis.choices[compared];
  const [all, own] = [offered[compared], position[compared]];
  if (role === "time") return [...new Set([own, ...analysis.keyTimes])];
  const apart = all.filter((value) => !totals.includes(value));
  // A few men with breast cancer leave no figure for either sex, and the reader should then get that of both.
  if (role === "sex" && chart !== "ranked" && lines.some((line) => hasFigures(line) && apart.includes(line.position[compared]))) return apart;
  const ticked = [...new Set([own, ...(role === "period" ? [...all].reverse() : all)])];
  return chart === "ranked" || all.length <= MOST_LINES ? ticked : ticked.slice(0, 4);
}

// One series for each ticked value, with its figures along the chart. `key` is the one that is printed large.
function seriesOf({ analysis, chart, compared, along, position, slots }) {
  const choice = analysis.choices[compared];
  const steps = { curve: placesOf(analysis.times), periods: analysis.choices[along]?.periods, ranked: [0] }[chart];
  const series = placesOf(choice.codes).filter((value) => slots.includes(value)).map((value) => {
    const at = (step) => position.map((own, place) => (place === compared ? value : place === along ? step : own));
    const figures = steps.map((step) => figureAt(analysis, at(step)));
    const colour = choice.codes.length <= MOST_LINES ? value : slots.indexOf(value);
    return {
      label: choice.labels[value],
      name: choice.names[value],
      isTotal: choice.totals.includes(value),
      look: colour < MOST_LINES ? `series-${colour}` : null,
      start: analysis.measures[at(0)[0]].start,
      figures,
      key: chart === "curve" ? figures[position.at(-1)] : (figures.findLast((figure) => figure.line) ?? figures.at(-1)),
    };
  });
  const height = (each) => each.key.value ?? -Number.MAX_VALUE;
  return chart === "ranked" && data.isRanked ? series.sort((a, b) => height(b) - height(a)) : series;
}

function setTicks(wishes, choice, slots) {
  const codes = slots.map((value) => choice.codes[value] ?? "");
  while (codes.at(-1) === "") codes.pop();
  wishes.delete(tickName(choice));
  for (const code of codes.length ? codes : [""]) wishes.append(tickName(choice), code);
}

// The wishes that give this view and ask for nothing else.
function addressOf({ analysis, chart, compared, position, slots, isTicked, everyTime }) {
  const { name, choices } = analysis;
  const address = new URLSearchParams({ analysis: name, chart, compare: choices[compared].key });
  choices.forEach((choice, place) => address.set(choice.key, choice.codes[position[place]]));
  if (isTicked) setTicks(address, choices[compared], slots);
  if (everyTime) address.set("times", "all");
  return address;
}

// When a list turns from tick boxes into a menu or back, the one follows the other. A total stands for several ticks.
function carryOver(wishes, before, after) {
  const [left, entered] = [before, after].map((view) => view.analysis.choices[view.compared]);
  if (left.key === entered.key) return;
  const ticked = before.slots.filter((value) => value !== null);
  const own = before.position[before.compared];
  if (before.isTicked && ticked.length && !ticked.includes(own) && (ticked.length === 1 || !left.totals.includes(own))) {
    wishes.set(left.key, left.codes[ticked[0]]);
  }
  const chosen = after.position[after.compared];
  if (after.isTicked && !after.slots.includes(chosen) && !entered.totals.includes(chosen)) {
    setTicks(wishes, entered, withTicked(after.slots, [chosen]));
  }
}

function withTicked(slots, values) {
  const added = values.filter((value) => !slots.includes(value));
  return [...slots.map((value) => value ?? added.shift() ?? null), ...added];
}
