// The table under the chart.

function tableRows(view) {
  const times = [...view.analysis.keyTimes, view.position.at(-1)];
  const isListed = (figure) => view.chart !== "curve" || view.everyTime || times.includes(figure.position.at(-1));
  return view.series.flatMap((each) => each.figures.filter(isListed).map((figure, order) => ({ each, figure, order })));
}

function drawTable(view) {
  const { choices, estimate, patients, terms } = view.analysis;
  const [rows, along] = [tableRows(view), view.along];
  const hasPatients = rows.some((row) => row.figure.patients[0]);
  const heading = (text, look) => element("th", { scope: "col", class: look }, text);
  const head = element(
    "tr",
    {},
    heading(choices[view.compared].heading, "label"),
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
        hasPatients ? element("td", { class: "number" }, once(figure.patients[0], order && view.chart === "curve")) : [],
        element("td", { class: "number" }, printed, figure.remark ? mark(view, figure.remark) : []),
      ),
    );
  }
  byId("table").replaceChildren(element("thead", {}, head), body);
  const notes = [...rows.flatMap((row) => row.figure.notes), ...(hasPatients ? [terms.patients, words.rounded] : [])];
  byId("notes").replaceChildren(...footnotes(view, rows.map((row) => row.figure)), ...distinct(notes).map((text) => note(text)));
}
