// The state, which the address keeps; the controls that change it; and the readout.

const NONE = -1, indices = [...axes.keys()];
let state, hovered = null, shown = {};

// On a grid, `at` has a position for each axis. With samples it has a band, of which 0 is all.
function fromAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const axisNamed = (key, usual) => asked.has(key) ? axes.findIndex(axis => axis.name === asked.get(key)) : usual ?? NONE;
  const x = Math.max(axisNamed("x", facts.start.plane[0]), 0), y = axisNamed("y", facts.start.plane.find(k => k !== x));
  const position = (axis, value, usual) => {
    if (axis.words) return axis.values.includes(value) ? axis.values.indexOf(value) : usual;
    const ruler = new Ruler(axis);
    return Number.isFinite(parseFloat(value)) ? ruler.nearest(ruler.placeOf(parseFloat(value))) : usual;
  };
  return {
    result: (resultNamed(asked.get("result")) ?? resultNamed(facts.start.result)).name,
    x,
    y: y === x ? NONE : y,
    at: axes.map((axis, k) => facts.sampled
      ? Math.min(Math.max(parseInt(asked.get(`band.${axis.name}`)) || 0, 0), bandsOf(axis))
      : position(axis, asked.get(`at.${axis.name}`), position(axis, facts.start.at[k], 0))),
    zoom: axes.map(axis => {
      const ends = asked.getAll(`zoom.${axis.name}`).map(value => position(axis, value, 0));
      return ends[0] < ends[1] ? ends : undefined;
    }),
    sample: parseInt(asked.get("sample")) || 0,
  };
}

let addressTimer;

function toAddress() {
  const kept = new URLSearchParams({ result: state.result, x: axes[state.x].name, y: axes[state.y]?.name ?? "" });
  axes.forEach((axis, k) => {
    if (!facts.sampled) kept.set(`at.${axis.name}`, axis.values[state.at[k]]);
    else if (state.at[k]) kept.set(`band.${axis.name}`, state.at[k]);
    for (const end of state.zoom[k] ?? []) kept.append(`zoom.${axis.name}`, axis.values[end]);
  });
  if (facts.sampled) kept.set("sample", state.sample);
  // Browsers limit how often the address may change, and a slider would exceed that.
  const write = () => history.replaceState(null, "", `#${kept}`);
  if (addressTimer) clearTimeout(addressTimer); else write();
  addressTimer = setTimeout(() => { addressTimer = null; write(); }, 300);
}

// Work that need only be done for the latest state. `aria-busy` tells whether any is left.
function latest(box, work) {
  let wanted = false;
  return async () => {
    wanted = true;
    if (box.ariaBusy === "true") return;
    box.ariaBusy = "true";
    while (wanted) {
      wanted = false;
      await work().catch(error => Object.assign(byId("fault"), { hidden: false, textContent: error.message }));
    }
    box.ariaBusy = "false";
  };
}

// Until a new plane arrives, the old one is on the screen.
const isDrawn = () => shown.x === state.x && shown.y === state.y;

const redraw = latest(plot, async () => {
  const now = structuredClone(state), [across, up] = [now.x, now.y].map(k => axes[k] && new Ruler(axes[k], now.zoom[k]));
  if (up) label("y", up);
  if (facts.sampled) shown = await drawSamples(now, across, up);
  else shown = { height: up ? await drawPlane(now, across, up) : await drawLine(now, across) };
  Object.assign(shown, { across, up, x: now.x, y: now.y });
  label("y", up ?? shown.height);
  label("x", across);
  byId("fault").hidden = true;
  await retell();
});

const retell = latest(byId("readout"), async () => {
  if (!isDrawn()) return;
  const { at, sample } = hovered ?? state, first = [state.result, facts.start.result];
  const names = [...new Set([...first, ...facts.always ?? facts.results.map(result => result.name)])];
  const dot = shown.dots?.find(({ n }) => n === sample) ?? shown.dots?.[0];
  const ofDot = list => Promise.all(list.map(async name => (await column(name))[dot.n]));
  const table = byId("readout").querySelector("table"), mark = byId("mark");
  if ((mark.hidden = Boolean(facts.sampled && !dot))) {
    byId("brief").textContent = "No sample lies here.";
    return table.replaceChildren(element("caption", "No sample lies here."));
  }
  const places = dot ? await ofDot(axes.map(axis => `at ${axis.name}`)) : [...at];
  const values = dot ? await ofDot(names) : (await read(names, places.map(i => [i]))).map(([value]) => value);
  if (!isDrawn()) return;
  const order = [...new Set([state.x, state.y, ...dot ? indices : []])].filter(k => axes[k]);
  const place = order.map(k => [axes[k], said(axes[k], places[k])]);
  const plan = names.map(resultNamed).map((result, k) => [result, result.key?.[values[k]]?.[1] ?? figure(values[k])]);
  table.replaceChildren(...[...place, ...plan].map(([{ name, label }, text]) => {
    const row = Object.assign(element("tr"), { className: name === state.result ? "shown" : "" });
    row.dataset.name = name;
    row.append(element("th", label), element("td", text));
    return row;
  }));
  byId("brief").textContent = [...place.slice(0, state.y === NONE ? 1 : 2), plan[0]].map(([{ label }, text]) => `${label} ${text}`).join("; ");
  const x = dot?.x ?? shown.across.place(places[state.x]);
  const y = dot?.y ?? shown.up?.place(places[state.y]) ?? shown.height?.placeOf(values[0]) ?? 0.5;
  mark.hidden = !(x >= 0 && x <= 1 && y >= 0 && y <= 1);
  Object.assign(mark.style, { left: `${100 * x}%`, top: `${100 - 100 * y}%` });
});

function bandWords(axis, band) {
  if (!band) return "all";
  const [first, last] = [band - 1, band].map(k => Math.ceil(k * axis.values.length / bandsOf(axis)));
  return last - first > 1 ? `${said(axis, first)} to ${said(axis, last - 1)}` : said(axis, first);
}

const sliders = axes.map((axis, k) => {
  const box = element("label", `${axis.label} `), output = element("output"), count = facts.sampled ? bandsOf(axis) + 1 : axis.values.length;
  const words = i => facts.sampled ? bandWords(axis, i) : said(axis, i);
  const input = Object.assign(element(axis.words ? "select" : "input"), { name: axis.name, ariaLabel: axis.label });
  if (axis.words) input.append(...Array.from({ length: count }, (_, i) => new Option(words(i), i)));
  else Object.assign(input, { type: "range", min: 0, max: count - 1 });
  input.oninput = () => change({ at: state.at.with(k, Number(input.value)) });
  box.append(...axis.words ? [] : [output], input);
  byId("sliders").append(box);
  return () => {
    box.hidden = k === state.x || k === state.y;
    input.value = state.at[k];
    input.ariaValueText = output.textContent = words(state.at[k]);
  };
});

function change(parts, work = redraw) {
  state = { ...state, ...parts };
  hovered = null;
  for (const id of ["result", "x", "y"]) byId(id).value = state[id];
  byId("whole").disabled = !state.zoom.some(Boolean);
  sliders.forEach(update => update());
  toAddress();
  work();
}

function pointedAt(event) {
  const box = plot.getBoundingClientRect(), x = (event.clientX - box.left) / box.width, y = (box.bottom - event.clientY) / box.height;
  if (facts.sampled) {
    const distance = dot => (dot.x - x) ** 2 + (dot.y - y) ** 2;
    return { at: state.at, sample: shown.dots.reduce((best, dot) => best && distance(best) < distance(dot) ? best : dot, null)?.n ?? 0 };
  }
  const at = state.at.with(state.x, shown.across.nearest(x));
  return { at: shown.up && state.y !== NONE ? at.with(state.y, shown.up.nearest(y)) : at };
}

async function zoomIn() {
  const zoom = [...state.zoom];
  for (const k of [state.x, state.y].filter(k => axes[k])) {
    const { first, last } = new Ruler(axes[k], zoom[k]), length = Math.max(Math.ceil((last - first) / 2), 1);
    const middle = facts.sampled ? (await column(`at ${axes[k].name}`))[state.sample] : state.at[k];
    const start = Math.min(Math.max(middle - (length >> 1), 0), axes[k].values.length - 1 - length);
    if (start >= 0) zoom[k] = [start, start + length];
  }
  change({ zoom });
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
byId("closer").onclick = zoomIn;
byId("whole").onclick = () => change({ zoom: axes.map(() => undefined) });
plot.onpointermove = event => {
  if (isDrawn()) hovered = pointedAt(event), retell();
};
plot.onpointerleave = () => (hovered = null, retell());
plot.onclick = event => isDrawn() && change(pointedAt(event), retell);
plot.onkeydown = event => {
  const [k, step] = { ArrowLeft: [state.x, -1], ArrowRight: [state.x, 1], ArrowDown: [state.y, -1], ArrowUp: [state.y, 1] }[event.key] ?? [];
  if (!axes[k] || facts.sampled) return;
  event.preventDefault();
  change({ at: state.at.with(k, Math.min(Math.max(state.at[k] + step, 0), axes[k].values.length - 1)) }, retell);
};
onhashchange = () => change(fromAddress());
onresize = redraw;
change(fromAddress());
