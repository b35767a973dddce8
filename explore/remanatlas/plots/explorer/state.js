// What is shown, and the address that keeps it.

const NONE = -1, indices = [...axes.keys()];

// The position on an axis of a value that was typed, or undefined. A number goes to the nearest value.
function positionOf(axis, text) {
  if (axis.words) return axis.values.includes(text) ? axis.values.indexOf(text) : undefined;
  const value = String(text ?? "").trim() === "" ? NaN : Number(text);
  if (!Number.isFinite(value)) return undefined;
  const ruler = new Ruler(axis);
  return value <= axis.values[0] ? 0 : ruler.nearest(ruler.placeOf(value));
}

// Words for a typed value that had to be replaced; empty if it is the one at this position.
function aboutReplacing(axis, text, position) {
  const isIt = axis.words ? axis.values[position] === text : figure(Number(text)) === said(axis, position);
  return isIt && String(text).trim() ? "" : `${axis.label} has no value “${text}” here, so it is ${said(axis, position)}.`;
}

// On a grid, `at` has a position for each axis. With samples it has a band, of which 0 is all.
// What the address asks for in vain is told in `notices`.
function fromAddress() {
  const asked = new URLSearchParams(location.hash.slice(1)), notices = [];

  function axisAt(key, usual) {
    if (!asked.has(key)) return usual;
    if (key === "y" && !asked.get(key)) return NONE;
    const k = axes.findIndex(axis => axis.name === asked.get(key));
    if (k === NONE) notices.push(`There is no axis “${asked.get(key)}” here.`);
    return k === NONE ? usual : k;
  }

  function bandAsked(axis) {
    const text = asked.get(`band.${axis.name}`) ?? "0", band = clip(parseInt(text) || 0, 0, bandsOf(axis));
    if (String(band) !== text) notices.push(`${axis.label} has no band “${text}”, so it is ${bandWords(axis, band)}.`);
    if (asked.has(`at.${axis.name}`)) notices.push(`Samples have bands, so ${axis.label} is not held at one value.`);
    return band;
  }

  function heldAt(axis, k) {
    if (facts.sampled) return bandAsked(axis);
    const text = asked.get(`at.${axis.name}`);
    const position = positionOf(axis, text) ?? positionOf(axis, facts.start.at[k]) ?? 0;
    if (text !== null) notices.push(aboutReplacing(axis, text, position));
    return position;
  }

  function zoomOf(axis) {
    const ends = asked.getAll(`zoom.${axis.name}`).map(text => positionOf(axis, text));
    return ends[0] < ends[1] ? ends : undefined;
  }

  const result = resultNamed(asked.get("result")) ?? resultNamed(facts.start.result);
  if (asked.has("result") && asked.get("result") !== result.name) {
    notices.push(`There is no result “${asked.get("result")}” here, so this shows ${result.label}.`);
  }
  for (const key of asked.keys()) {
    const name = key.match(/^(?:at|band|zoom)\.(.*)/)?.[1];
    if (name && !axes.some(axis => axis.name === name)) notices.push(`There is no axis “${name}” here.`);
  }
  const x = axisAt("x", facts.start.plane[0] ?? 0);
  const y = axisAt("y", facts.start.plane.find(k => k !== x) ?? NONE);
  const state = {
    result: result.name,
    x,
    y: y === x ? NONE : y,
    at: axes.map(heldAt),
    zoom: axes.map(zoomOf),
    // A sample has a dot for each of its members and periods.
    sample: (parseInt(asked.get("sample")) || 0) * (facts.points_a_sample ?? 1) + (parseInt(asked.get("dot")) || 0),
    isSampleAsked: Number(asked.get("sample") ?? 0) !== 0,
  };
  return [state, [...new Set(notices)].filter(Boolean).join(" ")];
}

let addressTimer;

function toAddress(state) {
  const kept = new URLSearchParams({ result: state.result, x: axes[state.x].name, y: axes[state.y]?.name ?? "" });
  axes.forEach((axis, k) => {
    if (!facts.sampled) kept.set(`at.${axis.name}`, axis.values[state.at[k]]);
    else if (state.at[k]) kept.set(`band.${axis.name}`, state.at[k]);
    for (const end of state.zoom[k] ?? []) kept.append(`zoom.${axis.name}`, axis.values[end]);
  });
  if (facts.sampled) kept.set("sample", Math.floor(state.sample / facts.points_a_sample));
  if (facts.points_a_sample > 1) kept.set("dot", state.sample % facts.points_a_sample);

  function write() {
    try {
      history.replaceState(null, "", `#${kept}`);
    } catch {
      // In JupyterLab, or in a frame's srcdoc, the page has no address that it may change.
      byId("about-address").hidden = true;
    }
  }

  // Browsers limit how often the address may change, and a slider would exceed that.
  if (addressTimer) clearTimeout(addressTimer);
  else write();
  addressTimer = setTimeout(() => {
    addressTimer = null;
    write();
  }, 300);
}

// All that a picture depends on. The mark is no part of it.
function pictureOf({ result, x, y, at, zoom }) {
  return JSON.stringify([result, x, y, zoom[x], zoom[y], at.filter((_, k) => k !== x && k !== y)]);
}

// The first and last position in view along an axis.
const inView = (state, k) => state.zoom[k] ?? [0, axes[k].values.length - 1];

// The zoom that shows so many steps of an axis from about `first` on, or undefined for all of it.
function zoomFrom(k, first, steps) {
  const last = axes[k].values.length - 1;
  if (steps >= last) return undefined;
  const start = clip(Math.round(first), 0, last - steps);
  return [start, start + steps];
}

// The same state, with the view moved just enough to hold these positions.
function following(state, places) {
  const zoom = state.zoom.map((ends, k) => {
    if (!ends || (k !== state.x && k !== state.y)) return ends;
    const steps = ends[1] - ends[0];
    return zoomFrom(k, clip(ends[0], places[k] - steps, places[k]), steps);
  });
  return { ...state, zoom };
}
