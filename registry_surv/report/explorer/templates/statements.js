// What the page says about a view in words. The sentences come from Python; here it is decided which of them apply.

const note = (...parts) => element("p", { class: "note" }, ...parts);
const pair = (name, value) => fill(words.pair, { name, value });
const knownIn = (figures) => figures.filter((figure) => figure.value !== null);

// A remark has one letter in the headline, the chart and the table.
function mark(view, remark) {
  const place = view.remarks.indexOf(remark);
  return element("sup", {}, String.fromCharCode(97 + (place % 26)).repeat(1 + place / 26));
}

function footnotes(view, figures) {
  const own = new Set(figures.map((figure) => figure.remark));
  return view.remarks.filter((remark) => own.has(remark)).map((remark) => note(mark(view, remark), " ", remark));
}

// The years that the figures span, bare and in words. Null if the run does not know them.
function yearsOf(figures) {
  const spans = figures.map((figure) => figure.line?.years).filter(Boolean);
  if (!spans.length) return null;
  const years = distinct([best(spans, ([first]) => -first)[0], best(spans, ([, last]) => last)[1]]).join("-");
  const isOnePeriod = distinct(spans.map(String)).length === 1;
  return { years, text: fill(words[isOnePeriod ? spans[0][2] : "within"], { years }) };
}

// The measure, and the names of the choices that all the figures share.
function headingOf(view) {
  const { analysis, compared, along, position, series } = view;
  const span = yearsOf(view.figures);
  const fixed = analysis.choices.flatMap((choice, place) => (place === compared || place === along ? [] : choice.names[position[place]]));
  const title = compared === 0 ? (series.length === 1 ? series[0].name : words.measures) : fixed.shift();
  return { title, span, fixed: fixed.filter((name) => name !== span?.years) };
}

function oddities({ figures }) {
  const [found, latest] = [[], new Map()];
  for (const { line, value, lower, upper } of knownIn(figures)) {
    const step = value - (latest.get(line) ?? value);
    latest.set(line, value);
    if (value > 100 || value < 0 || (line.measure.falls ? step > 0 : step < 0)) found.push(line.measure.oddity);
    else if (upper > 100 || lower < 0) found.push(words.wildLimits);
  }
  return distinct(found);
}

function unlikeStandards({ analysis, figures }) {
  const standards = new Set(knownIn(figures).map((figure) => figure.line.standard).filter((number) => number !== null));
  return standards.size > 1 ? analysis.terms.standards : "";
}

// The claims that compare the values at `place` and are about the headline figures. Failing those, the measure and the
// time at which the same patients were tested.
function testsOf({ analysis, along, series }, place) {
  const { choices, claims, time } = analysis;
  const keys = series.map((each) => each.key);
  const isAbout = (at, but) => keys.some(({ position }) => at.every((value, own) => but.includes(own) || value === position[own]));
  const near = claims.filter(([at]) => at[place] === null && isAbout(at, [place, 0, time]));
  const found = near.filter(([at]) => isAbout(at, [place]));
  const named = (at, places) => places.map((own) => choices[own].names[at[own]]).join(DOT);
  // A change names its own figures. A ranking is of one point on the chart's axis.
  const said = found.map(([at, text]) => (along < 0 || choices[place].role === "period" ? text : pair(named(at, [along]), text)));
  if (found.length || !near.length) return { said };
  return { said, elsewhere: fill(words.testedFor, { heading: choices[place].heading, figure: named(near[0][0], [0, time]) }) };
}

// The page tests nothing. It repeats the report's sentences, and of any other difference says only that it has no test.
function onChance(view) {
  const { analysis, chart, compared, along, series } = view;
  const withFigures = series.filter((each) => knownIn(each.figures).length);
  const isChanging = chart === "periods" && series.some((each) => knownIn(each.figures).length > 1);
  const differs = withFigures.length > 1 && compared !== 0 && compared !== analysis.time;
  const tests = [...(isChanging ? [along] : []), ...(differs ? [compared] : [])].map((place) => testsOf(view, place));
  if (!tests.length) return [];
  const said = tests.flatMap((test) => test.said);
  const rest = said.length ? [analysis.terms.chance, words.restUntested] : [words.untested];
  return [...said, distinct([...rest, ...tests.map((test) => test.elsewhere)]).join(" ")];
}

// A wish by the words that any analysis has for it, or else as the address spells it.
function wishInWords([name, code]) {
  const short = (text) => (text.length > 40 ? `${text.slice(0, 40)}\u2026` : text);
  const all = analyses.flatMap((analysis) => analysis.choices);
  if (name === "chart") return pair(words.chart, CHARTS.includes(code) ? words[code] : short(code));
  if (name === "analysis") return pair(words.analysis, short(code));
  if (name === "compare") return pair(words.compare, all.find((choice) => choice.key === code)?.heading ?? short(code));
  const own = all.filter((choice) => name === choice.key || name === tickName(choice));
  const label = own.map((choice) => choice.labels[choice.codes.indexOf(code)]).find(Boolean) ?? short(code);
  return code ? pair(own[0]?.heading ?? short(name), label) : short(name);
}

function drawStatements(view, unmet) {
  const { title, span, fixed } = headingOf(view);
  const named = distinct(unmet.map(wishInWords));
  byId("unmet").hidden = !named.length;
  byId("unmet").textContent = named.length ? fill(words.unmet, { choices: named.slice(0, 6).join(DOT) + (named.length > 6 ? " \u2026" : "") }) : "";
  byId("title").textContent = title;
  byId("about").textContent = [...fixed, span?.text, view.analysis.title].filter(Boolean).join(DOT);
  byId("meaning").textContent = distinct(view.figures.flatMap((figure) => figure.line?.measure.terms)).join(" ");
  byId("chance").replaceChildren(...distinct([...onChance(view), unlikeStandards(view)]).map((text) => element("p", {}, text)));
}
