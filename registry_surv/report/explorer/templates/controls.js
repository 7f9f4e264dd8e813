// The controls. All are the browser's own, so they work by keyboard, by touch and with a screen reader.

let state = opened(analyses[0], null);

function menu(id, heading, options, chosen, choose) {
  const select = element("select", { id }, options.map(([value, text]) => element("option", { value }, text)));
  select.value = chosen;
  select.addEventListener("change", () => choose(Number(select.value)));
  return element("div", { class: "menu" }, element("label", { for: id }, heading), select);
}

function tickBoxes(choice) {
  const ticked = tickedOf(state);
  const boxes = choice.labels.map((_, value) => element("input", { type: "checkbox", id: `tick-${value}` }));
  const read = () => {
    boxes.forEach((box, value) => (box.checked ? ticked.add(value) : ticked.delete(value)));
    drawFigures();
  };
  boxes.forEach((box, value) => {
    box.checked = ticked.has(value);
    box.addEventListener("change", read);
  });
  const buttons = [["all", true], ["none", false]].map(([id, checked]) => {
    const button = element("button", { type: "button", id }, words[id]);
    button.addEventListener("click", () => {
      for (const box of boxes) box.checked = checked;
      read();
    });
    return button;
  });
  return element(
    "fieldset",
    {},
    element("legend", { class: "unseen" }, choice.heading),
    element("div", { class: "boxes" }, boxes.map((box, value) => element("label", {}, box, choice.labels[value]))),
    boxes.length > 4 ? element("div", { class: "buttons" }, buttons) : [],
  );
}

// The two menus that change the others are kept while those are made again, since an open menu would otherwise close.
const analysisMenu = menu("analysis", words.analysis, analyses.map((each, place) => [place, each.title]), 0, (place) => {
  state = opened(analyses[place], state);
  drawAll();
});
const [singleMenus, compareBox, tickBox] = ["menus", "compare-by", "ticks"].map((id) => element("div", { id }));

function drawChoices() {
  const { analysis, view, position } = state;
  const compared = comparedOf(state);
  const menus = analysis.choices.flatMap((choice, place) => {
    if (place === compared || choice.labels.length < 2 || (view === "trend" && place === analysis.period)) return [];
    return menu(`choice-${place}`, choice.heading, [...choice.labels.entries()], position[place], (value) => {
      position[place] = value;
      drawFigures();
    });
  });
  singleMenus.replaceChildren(...menus);
  tickBox.replaceChildren(tickBoxes(analysis.choices[compared]));
  drawFigures();
}

function drawAll() {
  const { analysis, view } = state;
  const options = comparable(state).map((place) => [place, analysis.choices[place].heading]);
  compareBox.replaceChildren(
    menu("compare", words.compare, options, comparedOf(state), (place) => {
      state.wanted = place;
      drawChoices();
    }),
  );
  byId(`view-${view}`).checked = true;
  byId("view-trend").parentNode.hidden = analysis.period < 0;
  byId("every-time").parentNode.hidden = view !== "course" || analysis.keyTimes.length === analysis.times.length;
  drawChoices();
}

function drawFigures() {
  const { analysis, position } = state;
  const varying = [comparedOf(state), alongOf(state)];
  const fixed = analysis.choices.flatMap((choice, place) => (varying.includes(place) ? [] : choice.names[position[place]]));
  const series = chosenSeries(state);
  const measure = varying.includes(0) ? (series.length === 1 ? series[0].name : words.measures) : fixed.shift();
  byId("title").textContent = measure;
  byId("about").textContent = [...fixed, analysis.title, analysis.limits].join(" \u00b7 ");
  drawChart(state, series);
  drawTable(state, tableRows(state, series));
  byId("download").disabled = !series.length;
}

byId("controls").append(analyses.length > 1 ? analysisMenu : "", singleMenus, compareBox, tickBox);
byId("views").addEventListener("change", (event) => {
  state.view = event.target.value;
  drawAll();
});
byId("every-time").addEventListener("change", drawFigures);
byId("download").addEventListener("click", () => download(state, tableRows(state, chosenSeries(state))));

// On a phone the controls start folded, so that the figures are in view.
const narrow = matchMedia("(max-width: 52rem)");
const fold = () => (byId("choose").open = !narrow.matches);
narrow.addEventListener("change", fold);
addEventListener("resize", () => drawChart(state, chosenSeries(state)));
fold();
document.querySelector("main").hidden = false;
drawAll();
