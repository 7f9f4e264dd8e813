// The three charts, drawn at the size that they are shown, so that their text is as large on a phone.

const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from || 1)) * (end - start);
const pathOf = (points) => `M${points.map((point) => point.map((at) => at.toFixed(1))).join("L")}`;
const hasLimits = (figure) => figure.value !== null && figure.lower !== null && figure.upper !== null;
const tip = (...parts) => shape("title", {}, distinct(parts).join(DOT));
const LETTER_WIDTH = 7;
const WIDEST = { from: -50, to: 150 };

// An axis around the figures, with round ticks. It spans 0 to 100 unless it may be `cut`. Wild limits run off it.
function percentAxis(figures, cut) {
  const shown = figures.filter((figure) => figure.value !== null);
  let [low, high] = cut && shown.length ? [Infinity, -Infinity] : [0, 100];
  for (const { value, lower, upper } of shown) {
    low = Math.min(low, value, Math.max(lower ?? value, WIDEST.from));
    high = Math.max(high, value, Math.min(upper ?? value, WIDEST.to));
  }
  let step = cut ? 5 : 20;
  while ((high - low) / step > 7) step *= 2;
  if (cut) {
    low = Math.floor(low / step) * step;
    high = Math.max(low + step, Math.min(Math.ceil(high / step) * step, Math.max(high, 100)));
  }
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  return { low, high, ticks };
}
const tickText = (tick) => words.percentSign.replace("1", String(tick).replace("-", "\u2212"));

// The stretches of a series between its gaps.
function stretches(points) {
  const found = [[]];
  for (const point of points) point.value === null ? found.push([]) : found.at(-1).push(point);
  return found.filter((stretch) => stretch.length);
}

function lineChart(view, series, width) {
  const { analysis } = view;
  const isCurve = view.chart === "curve";
  const along = analysis.choices[view.along];
  const height = Math.round(Math.min(360, Math.max(270, 0.42 * width)));
  const box = { left: 46, right: width - 14, top: 10, bottom: height - 46 };
  const figures = series.flatMap((each) => each.figures);
  const known = figures.filter((figure) => figure.value !== null);
  const staysHigh = known.length > 0 && known.every((figure) => figure.value > 70);
  const starts = isCurve ? series.map((each) => ({ value: each.start?.[1] ?? null })) : [];
  const { low, high, ticks } = percentAxis([...figures, ...starts], !isCurve || staysHigh);
  const y = scale(low, high, box.bottom, box.top);
  const inside = (value) => Math.min(box.bottom, Math.max(box.top, y(value)));
  const x = isCurve
    ? scale(0, analysis.times.at(-1), box.left, box.right)
    : scale(-0.5, along.periods.length - 0.5, box.left, box.right);
  const xTicks = isCurve ? analysis.timeTicks : periodTicks(along, x(1) - x(0));
  const axes = [
    ...ticks.flatMap((tick) => [
      shape("path", { class: "grid", d: pathOf([[box.left, y(tick)], [box.right, y(tick)]]) }),
      shape("text", { x: box.left - 7, y: y(tick) + 4, "text-anchor": "end" }, tickText(tick)),
    ]),
    ...xTicks.flatMap(([at, text]) => [
      shape("path", { class: "axis", d: pathOf([[x(at), box.bottom], [x(at), box.bottom + 5]]) }),
      shape("text", { x: x(at), y: box.bottom + 19, "text-anchor": "middle" }, text),
    ]),
    shape("path", { class: "axis", d: pathOf([[box.left, box.bottom], [box.right, box.bottom]]) }),
    shape(
      "text",
      { x: (box.left + box.right) / 2, y: height - 6, "text-anchor": "middle" },
      isCurve ? analysis.timeLabel : along.heading,
    ),
  ];
  const [below, above] = [[], []];
  const apart = isCurve ? 0 : Math.min(7, (x(1) - x(0)) / (2 * series.length)); // so that bars do not hide each other
  series.forEach((each, order) => {
    const shift = apart * (order - (series.length - 1) / 2);
    const points = each.figures.map((figure, step) => ({
      ...figure,
      x: x(isCurve ? analysis.times[step] : step) + shift,
      isMarked: !isCurve || figure === each.key || each.figures.length <= 6,
    }));
    const [time, value] = each.start ?? [];
    const start = isCurve && each.start ? [{ x: x(time), value, lower: value, upper: value }] : [];
    const marks = [];
    for (const stretch of stretches([...(points[0].value === null ? [] : start), ...points])) {
      const edge = (side) => stretch.filter(hasLimits).map((point) => [point.x, inside(point[side])]);
      if (isCurve && edge("lower").length > 1) {
        const d = `${pathOf([...edge("lower"), ...edge("upper").reverse()])}Z`;
        below.push(shape("path", { class: `band ${each.look}`, d }));
      }
      marks.push(shape("path", { class: "line", d: pathOf(stretch.map((point) => [point.x, y(point.value)])) }));
      for (const point of stretch.filter((point) => point.position)) {
        const isAlone = stretch.length === 1;
        if ((!isCurve || isAlone) && hasLimits(point)) {
          const d = pathOf([[point.x, inside(point.lower)], [point.x, inside(point.upper)]]);
          marks.push(shape("path", { class: "limits", d }));
        }
        const where = along.names[point.position[view.along]];
        const look = point.needsCare ? "dot care" : point.isMarked || isAlone ? "dot" : "dot quiet";
        const dot = { class: look, cx: point.x, cy: y(point.value), r: 4 };
        marks.push(shape("circle", dot, tip(each.name, where, `${point.text} ${point.limits}`, point.remark)));
      }
    }
    above.push(shape("g", { class: each.look }, marks));
  });
  return shape("svg", { viewBox: `0 0 ${width} ${height}`, class: series.length > 3 ? "crowded" : "" }, axes, below, above);
}

// As many labels as fit, counted back from the latest period.
function periodTicks({ periods, labels }, room) {
  const longest = Math.max(...periods.map((value) => labels[value].length));
  const every = Math.ceil((LETTER_WIDTH * longest + 8) / room);
  return periods.map((value, step) => [step, labels[value]]).filter(([step]) => (periods.length - 1 - step) % every === 0);
}

// Rows of text and small drawings, so that a long label wraps as text does.
function rankedChart(view, series) {
  const { low, high, ticks } = percentAxis(series.map((each) => each.key), false);
  const along = scale(low, high, 0, 100);
  const x = (value) => `${Math.min(100, Math.max(0, along(value))).toFixed(2)}%`;
  const rows = series.map(({ name, isTotal, key }) => {
    const marks = ticks.map((tick) => shape("line", { class: "grid", x1: x(tick), x2: x(tick), y1: 0, y2: "100%" }));
    if (hasLimits(key)) {
      marks.push(shape("line", { class: "limits", x1: x(key.lower), x2: x(key.upper), y1: "50%", y2: "50%" }));
    }
    if (key.value !== null) {
      const dot = { class: key.needsCare ? "dot care" : "dot", cx: x(key.value), cy: "50%", r: 4 };
      marks.push(shape("circle", dot, tip(name, `${key.text} ${key.limits}`, key.remark)));
    }
    const figure = key.value === null ? [DASH] : [element("b", {}, key.text), " ", element("small", {}, key.limits)];
    return element(
      "div",
      { class: isTotal ? "rank total" : "rank" },
      element("span", {}, name, flag(view, key)),
      element("div", {}, shape("svg", {}, marks)),
      element("span", { class: "figure" }, figure),
    );
  });
  const labels = ticks.map((tick) => shape("text", { x: x(tick), y: 16, "text-anchor": "middle" }, tickText(tick)));
  const axis = element("div", { class: "rank ticks" }, element("span"), element("div", {}, shape("svg", {}, labels)));
  return element("div", { class: "ranking series-0" }, axis, rows);
}

// What the table says in a footnote is said in words beside a figure that stands alone.
function flag(view, figure) {
  if (!figure.remark) return [];
  return element("em", { class: "flag" }, figure.needsCare ? words.care : words.notShown, mark(view, figure.remark));
}

// The legend, which also gives each line's main figure.
function keyItem(view, { name, look, key }) {
  const figure = key.value === null ? DASH : words.percentSign.replace("1", key.text);
  const where = view.analysis.choices[view.along].names[key.position[view.along]];
  return element(
    "li",
    { class: look },
    element("span", {}, shape("svg", { viewBox: "0 0 26 8" }, shape("path", { class: "line", d: "M0,4H26" })), name),
    element("b", {}, figure),
    element("small", {}, element("span", {}, where), " ", element("bdi", {}, key.limits ?? "")),
    flag(view, key),
  );
}

function drawChart(view) {
  const isRanked = view.chart === "ranked";
  const drawn = view.series.filter((each) => isRanked || each.look);
  const figures = drawn.flatMap((each) => each.figures);
  byId("key").replaceChildren(...(isRanked ? [] : drawn.map((each) => keyItem(view, each))));
  const chart = byId("chart");
  chart.replaceChildren(!drawn.length ? "" : isRanked ? rankedChart(view, drawn) : lineChart(view, drawn, chart.clientWidth));
  const legend = [
    figures.some(hasLimits) && (view.chart === "curve" ? words.bands : words.bars),
    figures.some(hasLimits) && view.analysis.terms.limits,
    figures.some((figure) => figure.needsCare) && words.circles,
    drawn.length < view.series.length && words.tooMany,
    !drawn.length && words.noneChosen,
  ];
  byId("chart-notes").replaceChildren(
    ...[distinct(legend).join(" "), ...oddities(view)].map((text) => note(text)),
    ...footnotes(view, figures),
  );
}
