// The controls and the browser's history. A control only changes the wishes, and is then set from the view like all
// the rest, so the two cannot disagree. All are the browser's own, and work by keyboard, touch and screen reader.

let wishes, view;

// A control is made once and left in place, so that it keeps the focus and an open menu stays open.
const made = new Map();
const once = (id, make) => made.get(id) ?? made.set(id, make()).get(id);

function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, place) => parent.children[place] === node || parent.insertBefore(node, parent.children[place] ?? null));
}

// `name` is that of the wish, and `options` are pairs of a code and its label.
function menu(name, heading, options, chosen) {
  const box = once(name, () => {
    // Without `autocomplete`, a browser puts back what a control held when the reader left the page.
    const select = element("select", { id: ["analysis", "measure"].includes(name) ? name : `menu-${made.size}`, autocomplete: "off" });
    select.addEventListener("change", () => change(() => wishes.set(name, select.value)));
    return element("div", { class: "menu" }, element("label", { for: select.id }), select);
  });
  const [label, select] = box.children;
  label.textContent = heading;
  arrange(select, options.map(([value, text]) => once(JSON.stringify([name, value, text]), () => element("option", { value }, text))));
  select.value = chosen;
  return box;
}

const tick = (slots) => change(() => setTicks(wishes, view.analysis.choices[view.compared], slots));

function tickBox(choice, value) {
  const label = once(JSON.stringify([view.analysis.name, choice.key, value]), () => {
    const box = element("input", { type: "checkbox", autocomplete: "off" });
    box.addEventListener("change", () =>
      tick(box.checked ? withTicked(view.slots, [value]) : view.slots.map((own) => (own === value ? null : own))),
    );
    return element("label", {}, box, choice.labels[value]);
  });
  label.firstChild.checked = view.slots.includes(value);
  return label;
}

function drawControls() {
  const { analysis, chart, along, comparable, compared, offered, position } = view;
  const { choices } = analysis;
  const menus = choices.flatMap(({ key, heading, codes, labels }, place) => {
    if (place === compared || codes.length < 2 || (chart === "periods" && place === along)) return [];
    return menu(key, heading, offered[place].map((value) => [codes[value], labels[value]]), codes[position[place]]);
  });
  if (analyses.length > 1) menus.unshift(menu("analysis", words.analysis, analyses.map((each) => [each.name, each.title]), analysis.name));
  arrange(byId("menus"), menus);
  const options = comparable.map((place) => [choices[place].key, choices[place].heading]);
  arrange(byId("compare-by"), [menu("compare", words.compare, options, choices[compared].key)]);
  const [legend, boxes, buttons] = byId("ticks").children;
  legend.textContent = choices[compared].heading;
  arrange(boxes, offered[compared].map((value) => tickBox(choices[compared], value)));
  buttons.hidden = offered[compared].length <= 4;
  byId(`view-${chart}`).checked = true;
  byId("view-periods").parentNode.hidden = analysis.period < 0;
  byId("every-time").checked = view.everyTime;
  byId("every-time").parentNode.hidden = chart !== "curve" || analysis.keyTimes.length === analysis.times.length;
  byId("download").disabled = !view.series.length;
}

// An entry in the history keeps the wishes that wait for another view, and which of them need not be mentioned again.
// An address that comes from elsewhere has no such entry, and all that it asks for in vain is mentioned.
function show({ wanted, quiet } = history.state ?? { wanted: location.hash.slice(1), quiet: [] }) {
  wishes = new URLSearchParams(wanted);
  view = viewOf(wishes);
  drawControls();
  drawStatements(view, view.unmet.filter((wish) => !quiet.includes(String(wish))));
  drawChart(view);
  drawTable(view);
}

// Whether the reader could take the figures for what they had chosen. A list that is not there has its total shown.
function isMissed([name, code]) {
  const { analysis, compared, along } = view;
  if (name.startsWith("tick.")) return name === tickName(analysis.choices[compared]);
  const place = analysis.choices.findIndex((choice) => choice.key === name);
  if (place >= 0) return place !== compared && (place !== along || place === analysis.time);
  const known = analyses.flatMap((each) => each.choices).filter((choice) => choice.key === name);
  return name !== "compare" && !known.some(({ role, totals, codes }) => role === "period" || totals.includes(codes.indexOf(code)));
}

function change(edit) {
  const before = view;
  for (const [name, code] of addressOf(before)) if (!wishes.has(name)) wishes.set(name, code);
  edit();
  carryOver(wishes, before, viewOf(wishes));
  view = viewOf(wishes);
  const quiet = [...before.unmet, ...view.unmet.filter((wish) => !isMissed(wish))].map(String);
  const [entry, address] = [{ wanted: String(wishes), quiet }, `#${addressOf(view)}`];
  show(entry);
  history[address === location.hash ? "replaceState" : "pushState"](entry, "", address);
}

byId("views").addEventListener("change", (event) => change(() => wishes.set("chart", event.target.value)));
byId("every-time").addEventListener("change", ({ target }) => change(() => (target.checked ? wishes.set("times", "all") : wishes.delete("times"))));
byId("all").addEventListener("click", () => tick(withTicked(view.slots, view.offered[view.compared])));
byId("none").addEventListener("click", () => tick([]));
byId("download").addEventListener("click", () => download(view));
for (const event of ["popstate", "pageshow"]) addEventListener(event, () => show());

// On a phone the controls start folded, so that the figures are in view.
const narrow = matchMedia("(max-width: 52rem)");
const fold = () => (byId("choose").open = !narrow.matches);
narrow.addEventListener("change", fold);
addEventListener("resize", () => drawChart(view));
fold();
document.querySelector("main").hidden = false;
show();
if (!location.hash) history.replaceState(null, "", `#${addressOf(view)}`);
