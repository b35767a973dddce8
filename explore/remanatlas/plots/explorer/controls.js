// The controls that change the state, and the readout. A number shows only while the state is its own.

let state, hovered = null, shown = {};

// Work that need only be done for the latest state. `aria-busy` tells whether any is left.
function latest(box, work) {
  let wanted = false;
  return async () => {
    wanted = true;
    if (box.getAttribute("aria-busy") === "true") return;
    box.setAttribute("aria-busy", "true");
    while (wanted) {
      wanted = false;
      await work().catch(error => say("fault", error.message));
    }
    box.setAttribute("aria-busy", "false");
  };
}

function say(id, words) {
  Object.assign(byId(id), { hidden: !words, textContent: words });
}

const isDrawn = () => shown.picture === pictureOf(state);
const sides = () => [state.x, state.y].filter(k => axes[k]);

const redraw = latest(plot, async () => {
  const now = state, [across, up] = [now.x, now.y].map(k => axes[k] && new Ruler(axes[k], now.zoom[k]));
  if (up) label("y", up);
  let drawn;
  if (facts.sampled) drawn = await drawSamples(now, across, up);
  else drawn = { height: up ? await drawPlane(now, across, up) : await drawLine(now, across) };
  shown = { ...drawn, across, up, picture: pictureOf(now) };
  label("y", up ?? shown.height);
  label("x", across);
  byId("view").classList.toggle("stale", !isDrawn());
  await retell();
});

// The dot that is marked: the chosen one if it is in view, or else the one nearest to the middle.
const markedDot = n => shown.dots?.find(dot => dot.n === n) ?? nearestDot(0.5, 0.5);

function nearestDot(x, y, dots = shown.dots ?? []) {
  const distance = dot => (dot.x - x) ** 2 + (dot.y - y) ** 2;
  return dots.reduce((best, dot) => best && distance(best) <= distance(dot) ? best : dot, null);
}

const ofDot = (dot, names) => Promise.all(names.map(async name => (await column(name))[dot.n]));
const placesOf = dot => ofDot(dot, axes.map(axis => `at ${axis.name}`));
const SAMPLE = { name: "sample", label: "Sample" };

const retell = latest(byId("readout"), async () => {
  if (!isDrawn()) return;
  const asked = state, { at, sample } = hovered ?? state, dot = markedDot(sample);
  if (dot && state.isSampleAsked && dot.n !== state.sample && !hovered) say("notice", "The sample that was asked for is not in view, so another is marked.");
  if (facts.sampled && !dot) return blank("No sample lies here.");
  const names = [...new Set([state.result, facts.start.result, ...facts.always ?? facts.results.map(result => result.name)])];
  const places = dot ? await placesOf(dot) : at;
  const values = dot ? await ofDot(dot, names) : (await read(names, places.map(i => [i]))).map(([value]) => value);
  if (asked !== state) return;

  const place = [...new Set([...sides(), ...indices.filter(k => dot || axes[k].words)])].map(k => [axes[k], said(axes[k], places[k])]);
  const plan = names.map(resultNamed).map((result, k) => [result, result.key?.[values[k]]?.[1] ?? figure(values[k])]);
  const number = dot ? [[SAMPLE, String(Math.floor(dot.n / facts.points_a_sample))]] : [];
  byId("readout").querySelector("table").replaceChildren(...[...number, ...place, ...plan].map(([{ name, label, words }, text]) => {
    const row = Object.assign(element("tr"), { className: name === state.result ? "shown" : "" });
    row.dataset.name = name;
    row.append(element("th", label), Object.assign(element("td", text), { className: words ? "name" : "" }));
    return row;
  }));
  byId("brief").textContent = [...place.slice(0, sides().length), plan[0]].map(([{ label }, text]) => `${label} ${text}`).join("; ");
  const x = dot?.x ?? shown.across.place(places[state.x]);
  const y = dot?.y ?? shown.up?.place(places[state.y]) ?? shown.height?.placeOf(values[0]) ?? 0.5;
  byId("mark").hidden = !(x >= 0 && x <= 1 && y >= 0 && y <= 1);
  Object.assign(byId("mark").style, { left: `${100 * x}%`, top: `${100 - 100 * y}%` });
  say("fault", "");
});

function blank(words) {
  byId("readout").querySelector("table").replaceChildren(element("caption", words));
  byId("brief").textContent = words;
  byId("mark").hidden = true;
}

function change(parts, notice = "") {
  state = { ...state, isSampleAsked: false, ...parts };
  if (!facts.sampled) state = following(state, state.at);
  hovered = null;
  say("notice", notice);
  for (const id of ["result", "x", "y"]) byId(id).value = state[id];
  for (const button of document.querySelectorAll("#whole, #further, [data-pan]")) button.disabled = !sides().some(k => state.zoom[k]);
  sliders.forEach(update => update());
  toAddress(state);
  blank("Waiting for the numbers.");
  byId("view").classList.toggle("stale", !isDrawn());
  if (isDrawn()) retell();
  else redraw();
}

function bandWords(axis, band) {
  if (!band) return "all";
  const [first, last] = [band - 1, band].map(k => Math.ceil(k * axis.values.length / bandsOf(axis)));
  return last - first > 1 ? `${said(axis, first)} to ${said(axis, last - 1)}` : said(axis, first);
}

// A box for a typed value. With samples, that picks the band which holds it.
function typedValue(axis, k) {
  const box = Object.assign(element("input"), { type: "text", name: `typed.${axis.name}` });
  box.setAttribute("aria-label", `${axis.label}, typed`);
  box.onchange = () => {
    const position = positionOf(axis, box.value);
    if (facts.sampled && ["", "all"].includes(box.value.trim())) return change({ at: state.at.with(k, 0) });
    if (position === undefined) return change({}, `“${box.value}” is no number. Write one such as ${said(axis, 0)}, with a point for decimals.`);
    if (facts.sampled) {
      const band = bandAt(axis, position), isWithin = axis.values[0] <= Number(box.value) && Number(box.value) <= axis.values.at(-1);
      return change({ at: state.at.with(k, band) }, isWithin ? "" : `${axis.label} has no value “${box.value}” here, so it is ${bandWords(axis, band)}.`);
    }
    change({ at: state.at.with(k, position) }, aboutReplacing(axis, box.value, position));
  };
  return box;
}

// For each axis, a function that brings its controls up to date.
const sliders = axes.map((axis, k) => {
  const box = element("div"), count = facts.sampled ? bandsOf(axis) + 1 : axis.values.length;
  const words = i => facts.sampled ? bandWords(axis, i) : said(axis, i);
  const input = Object.assign(element(axis.words ? "select" : "input"), { name: axis.name });
  const typed = axis.words ? null : typedValue(axis, k);
  input.setAttribute("aria-label", axis.label);
  if (axis.words) input.append(...Array.from({ length: count }, (_, i) => new Option(facts.sampled ? axis.brief[i - 1] ?? words(i) : axis.brief[i], i)));
  else Object.assign(input, { type: "range", min: 0, max: count - 1 });
  input[axis.words ? "onchange" : "oninput"] = () => change({ at: state.at.with(k, Number(input.value)) });
  box.append(element("span", axis.label), ...typed ? [typed] : [], input);
  byId("sliders").append(box);
  return () => {
    // On a grid, the controls of the two sides move the mark.
    box.hidden = Boolean(facts.sampled) && sides().includes(k);
    input.value = state.at[k];
    input.setAttribute("aria-valuetext", words(state.at[k]));
    if (typed) typed.value = words(state.at[k]);
  };
});

// Where an event lies on the plot, from 0 to 1 rightwards and upwards.
function placeOf(event) {
  const box = plot.getBoundingClientRect();
  return [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
}

function pointedAt(event) {
  const [x, y] = placeOf(event);
  if (facts.sampled) return { at: state.at, sample: nearestDot(x, y)?.n ?? 0 };
  const at = state.at.with(state.x, shown.across.nearest(x));
  return { at: shown.up ? at.with(state.y, shown.up.nearest(y)) : at };
}

// Shows so many times as much of each side, around the mark.
async function zoomBy(factor) {
  const dot = isDrawn() && markedDot(state.sample), places = dot ? await placesOf(dot) : facts.sampled ? [] : state.at;
  const zoom = [...state.zoom];
  for (const k of sides()) {
    const [first, last] = inView(state, k), steps = Math.max(Math.ceil(factor * (last - first)), 1);
    zoom[k] = zoomFrom(k, (places[k] ?? (first + last) / 2) - (steps >> 1), steps);
  }
  change({ zoom, sample: dot?.n ?? state.sample });
}

// Moves the view by these shares of its width and height, and takes the mark along if it would be left behind.
function pan(...shares) {
  const zoom = [...state.zoom], at = [...state.at];
  sides().forEach((k, side) => {
    const [first, last] = inView(state, k), steps = Math.sign(shares[side]) * Math.ceil(Math.abs(shares[side]) * (last - first));
    zoom[k] = zoomFrom(k, first + steps, last - first);
    if (zoom[k] && !facts.sampled) at[k] = clip(at[k], ...zoom[k]);
  });
  change({ zoom, at });
}

function moveMark(right, up) {
  if (facts.sampled) {
    const from = isDrawn() && markedDot(state.sample);
    if (!from) return;
    const ahead = dot => right * (dot.x - from.x) + up * (dot.y - from.y);
    const aside = dot => Math.abs(up * (dot.x - from.x) + right * (dot.y - from.y));
    const next = nearestDot(from.x, from.y, shown.dots.filter(dot => ahead(dot) > aside(dot)));
    return change({ sample: (next ?? from).n });
  }
  const k = right ? state.x : state.y;
  if (axes[k]) change({ at: state.at.with(k, clip(state.at[k] + right + up, 0, axes[k].values.length - 1)) });
}

byId("result").append(...facts.results.map(result => new Option(result.label, result.name)));
for (const id of ["x", "y"]) byId(id).append(...axes.map((axis, k) => new Option(axis.label, k)));
byId("y").append(new Option("(the result)", NONE));
byId("result").onchange = ({ target }) => change({ result: target.value });
// Taking the other side's axis swaps the two.
byId("x").onchange = ({ target }) => change({ x: Number(target.value), y: Number(target.value) === state.y ? state.x : state.y });
byId("y").onchange = ({ target }) => {
  const y = Number(target.value), x = y !== state.x ? state.x : state.y !== NONE ? state.y : indices.find(k => k !== y);
  change(x === undefined ? {} : { x, y });
};
byId("closer").onclick = () => zoomBy(0.5);
byId("further").onclick = () => zoomBy(2);
byId("whole").onclick = () => change({ zoom: axes.map(() => undefined) });
for (const button of document.querySelectorAll("[data-pan]")) button.onclick = () => pan(...button.dataset.pan.split(" ").map(Number));

const DRAG = 0.02;  // Of the plot. A shorter move is a click.
let pressed = null;
plot.onpointerdown = event => pressed = placeOf(event);
plot.onclick = event => {
  const [x, y] = placeOf(event), [fromX, fromY] = pressed ?? [x, y];
  pressed = null;
  if (Math.hypot(x - fromX, y - fromY) > DRAG && sides().some(k => state.zoom[k])) pan(fromX - x, fromY - y);
  else if (isDrawn()) change(pointedAt(event));
};
plot.onpointermove = event => {
  if (!isDrawn()) return;
  hovered = pointedAt(event);
  retell();
};
plot.onpointerleave = () => {
  hovered = null;
  retell();
};
plot.onkeydown = event => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
  // With Alt, an arrow goes back or forward in the browser's history.
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  moveMark(...step);
};
onhashchange = () => change(...fromAddress());
onresize = redraw;
change(...fromAddress());
