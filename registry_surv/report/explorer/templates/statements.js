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
  const kinds = distinct(spans.map((span) => span[2]));
  return { years, text: fill(words[kinds.length > 1 ? "within" : kinds[0]], { years }) };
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

// The claims about the choice at `place` that are about these figures, and else where the nearest test is.
function testsOf({ analysis, compared, along }, place, figures) {
  const { choices, claims, time } = analysis;
  const own = claims.filter(([at]) => at[place] === null);
  const differences = (at, figure) => placesOf(at).filter((other) => other !== place && at[other] !== figure.position[other]);
  const named = (at, places) => places.map((other) => choices[other].names[at[other]]).join(DOT);
  const found = own.filter(([at]) => figures.some((figure) => !differences(at, figure).length));
  const said = found.map(([at, text]) => {
    const subject = named(at, [compared, along].filter((other) => other >= 0 && other !== place));
    const scope = choices[place].role === "period" ? "" : ` ${fill(words.wholeList, choices[place])}`;
    return (subject ? pair(subject, text) : text) + scope;
  });
  if (found.length || !own.length || !figures.length) return { said };
  const strata = (at) => differences(at, figures[0]).filter((other) => other !== 0 && other !== time);
  const [at] = best(own, ([each]) => -3 * strata(each).length - differences(each, figures[0]).length);
  return { said, elsewhere: fill(words.testedFor, { heading: choices[place].heading, figure: named(at, [0, time, ...strata(at)]) }) };
}

// The page tests nothing. It repeats the report's sentences, and says of all other differences that they are untested.
function onChance(view) {
  const { chart, compared, along, series, figures } = view;
  const withFigures = series.filter((each) => knownIn(each.figures).length);
  const changing = chart === "periods" ? series.filter((each) => knownIn(each.figures).length > 1) : [];
  const atKey = testsOf(view, compared, series.map((each) => each.key));
  const between = chart === "periods" || atKey.said.length ? testsOf(view, compared, figures) : atKey;
  const overPeriods = chart === "periods" ? testsOf(view, along, series.map((each) => each.key)) : { said: [] };
  const said = [...overPeriods.said, ...between.said];
  const differs = withFigures.length > 1 && !["measure", "time"].includes(view.analysis.choices[compared].role);
  if (!differs && !changing.length) return said;
  const elsewhere = [changing.length && overPeriods.elsewhere, differs && between.elsewhere];
  if (said.length) return [...said, distinct([words.restUntested, ...elsewhere]).join(" ")];
  // A curve may pass through the time that was tested, so the sentence is then about the chosen time alone.
  const time = view.analysis.timeNames[view.position.at(-1)];
  return [distinct([chart === "curve" && between.elsewhere ? pair(time, words.untested) : words.untested, ...elsewhere]).join(" ")];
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
