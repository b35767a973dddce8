// Drawing: a plane, a line, or a cloud of samples.

const plot = byId("plot"), canvas = plot.querySelector("canvas");
const MOST_PIXELS = 1200, BANDS = 10;
const NAME_HEIGHT = 45;  // Pixels, for the three lines of a tick's name.

const figure = value => Number.isNaN(value) ? "no value" : String(Number(value.toPrecision(6)));
const said = (axis, i) => axis.words ? axis.words[i] : figure(axis.values[i]);
const resultNamed = name => facts.results.find(result => result.name === name);
const clip = (value, low, high) => Math.min(Math.max(value, low), high);
const rgb = hex => [1, 3, 5].map(k => parseInt(hex.slice(k, k + 2), 16));

function element(tag, text = "", style = {}) {
  const made = Object.assign(document.createElement(tag), { textContent: text });
  Object.assign(made.style, style);
  return made;
}

// The part of an axis from one position to another, along a side of the plot. Places run from 0 to 1.
class Ruler {
  constructor(axis, [first, last] = [0, axis.values.length - 1]) {
    Object.assign(this, { axis, first, last });
  }

  placeOf(value) {
    const scaled = this.axis.log ? Math.log : Number, start = scaled(this.axis.values[this.first]);
    return (scaled(value) - start) / (scaled(this.axis.values[this.last]) - start) || 0;
  }

  place(i) {
    return this.axis.words ? (i - this.first + 0.5) / (this.last - this.first + 1) : this.placeOf(this.axis.values[i]);
  }

  nearest(place) {
    let low = this.first, high = this.last;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.place(middle) < place) low = middle; else high = middle;
    }
    return place - this.place(low) <= this.place(high) - place ? low : high;
  }

  // The positions that `count` pixels show, and which of them each pixel has.
  pixels(count) {
    const each = Array.from({ length: count }, (_, k) => this.nearest((k + 0.5) / count));
    const picks = [...new Set(each)], order = new Map(picks.map((i, k) => [i, k]));
    return { picks, each: each.map(i => order.get(i)) };
  }

  ticks(most) {
    const { words, brief, values, log } = this.axis, low = values[this.first], high = values[this.last], found = [];
    if (words) {
      const step = Math.ceil((this.last - this.first + 1) / most);
      for (let i = this.first; i <= this.last; i += step) found.push([this.place(i), brief[i]]);
      return found;
    }
    if (log && high > 10 * low) {
      const decades = Math.log10(high / low), digits = 3 * decades <= most ? [1, 2, 5] : [1];
      for (let power = Math.floor(Math.log10(low)); 10 ** power <= high * 1.001; power += Math.ceil(decades / most)) {
        found.push(...digits.map(digit => digit * 10 ** power));
      }
    } else if (high > low) {
      const power = 10 ** Math.floor(Math.log10((high - low) / most));
      const round = [1, 2, 5, 10].map(digit => digit * power).find(step => (high - low) / step <= most);
      const step = this.axis.name === "period" ? Math.max(round, 1) : round;
      for (let k = Math.ceil(low / step - 1e-9); found.length <= most && k * step <= high + 1e-9 * step; k++) found.push(k * step);
    } else {
      found.push(low);
    }
    return found.map(value => [this.placeOf(value), figure(value)]).filter(([place]) => place > -1e-6 && place < 1 + 1e-6);
  }
}

function label(side, ruler) {
  const box = byId(`${side}-ticks`), words = ruler?.axis.words;
  const upward = words ? Math.max(Math.floor(plot.clientHeight / NAME_HEIGHT), 1) : 6;
  const ticks = ruler?.ticks(side === "x" ? Math.max(Math.floor(plot.clientWidth / 70), 4) : upward) ?? [];
  box.className = words ? "named" : "";
  // A name gets the space up to the next one, and no more than is left to the plot's edge.
  const spacing = ticks[1] ? ticks[1][0] - ticks[0][0] : 1;
  box.replaceChildren(...ticks.map(([place, text]) => {
    if (side === "y") return element("span", text, { top: `${100 - 100 * place}%` });
    const width = words ? `${100 * Math.min(spacing, 2 * place + 0.1, 2.1 - 2 * place)}%` : "";
    return element("span", text, { left: `${100 * place}%`, width });
  }));
  if (side === "y") box.style.width = `${Math.min(Math.max(3, ...ticks.map(([, text]) => text.length)), 11) + 1.5}ch`;
  byId(`${side}-label`).textContent = ruler?.axis.label ?? "";
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [NaN, NaN];
}

// Sets the legend to what these values hold, and returns the colour of a value.
function colouring(result, values) {
  if (result.key) {
    const codes = [...new Set(values)].sort((a, b) => a - b), colours = [];
    byId("legend").replaceChildren(...codes.map(code => {
      const [colour, words] = result.key[code] ?? ["#FFFFFF", String(code)], entry = element("li", words);
      colours[code] = rgb(colour);
      entry.prepend(element("i", "", { background: colour }));
      return entry;
    }));
    return code => colours[code];
  }
  const [low, high] = extent(values), signed = low < 0 && high > 0, scale = facts.scales[Number(signed)];
  const reach = Math.max(-low, high), [start, width] = signed ? [-reach, 2 * reach] : [low, high - low || 1];
  const colour = value => scale[Math.round(255 * (value - start) / width)] ?? [255, 255, 255];
  const stops = Array.from({ length: 17 }, (_, k) => `rgb(${colour(Math.min(low + k / 16 * (high - low), high))})`);
  const bar = Object.assign(element("li"), { className: "scale" });
  bar.append(element("span", figure(low)), element("i", "", { background: `linear-gradient(to right, ${stops})` }), element("span", figure(high)));
  byId("legend").replaceChildren(Number.isNaN(low) ? element("li", "No point here has a value.") : bar);
  return colour;
}

function pixelSize() {
  const density = Math.min(devicePixelRatio, MOST_PIXELS / plot.clientWidth);
  return [plot.clientWidth, plot.clientHeight].map(length => Math.max(Math.round(length * density), 2));
}

// `colourAt(column, row)` counts rows from the bottom.
function fill([width, height], colourAt) {
  Object.assign(canvas, { width, height });
  const image = new ImageData(width, height), bytes = image.data;
  for (let row = height - 1, k = 0; row >= 0; row--) {
    for (let column = 0; column < width; column++, k += 4) {
      const colour = colourAt(column, row);
      bytes[k] = colour[0], bytes[k + 1] = colour[1], bytes[k + 2] = colour[2], bytes[k + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

async function drawPlane(state, across, up) {
  const size = pixelSize(), x = across.pixels(size[0]), y = up.pixels(size[1]), result = resultNamed(state.result);
  const picks = state.at.map((i, k) => k === state.x ? x.picks : k === state.y ? y.picks : [i]);
  const [values, regions = values] = await read(result.key ? [result.name] : [result.name, facts.start.result], picks, true);
  const [xStep, yStep] = state.x < state.y ? [y.picks.length, 1] : [1, x.picks.length];
  const cell = (column, row) => x.each[column] * xStep + y.each[row] * yStep;
  const colour = colouring(result, values), ink = result.key ? [34, 34, 34] : [255, 255, 255];
  if (regions.some(code => code !== regions[0])) {
    const entry = element("li", `Border (${(result.key ? result : resultNamed(facts.start.result)).label.toLowerCase()})`);
    const ground = result.key ? "#fff" : "#21918c";
    entry.prepend(element("i", "", { background: `linear-gradient(${ground} 42%, rgb(${ink}) 42% 58%, ${ground} 58%)` }));
    byId("legend").append(entry);
  }
  fill(size, (column, row) => {
    const here = cell(column, row);
    const left = cell(Math.max(column - 1, 0), row), right = cell(Math.min(column + 1, size[0] - 1), row);
    const below = cell(column, Math.max(row - 1, 0)), above = cell(column, Math.min(row + 1, size[1] - 1));
    // A region that is one pixel wide keeps its colour.
    const isBorder = (regions[here] !== regions[left] && regions[here] === regions[right])
      || (regions[here] !== regions[below] && regions[here] === regions[above]);
    return isBorder ? ink : colour(values[here]);
  });
}

// The result along one axis, over the regions. Returns the ruler of its height.
async function drawLine(state, across) {
  const size = pixelSize(), x = across.pixels(size[0]), result = resultNamed(state.result);
  const background = result.key ? result : resultNamed(facts.start.result);
  const [values, regions] = await read([result.name, background.name], state.at.map((i, k) => k === state.x ? x.picks : [i]));
  const colour = colouring(background, regions), pale = code => colour(code).map(part => result.key ? part : 153 + 0.4 * part);
  const strip = x.each.map(k => pale(regions[k]));
  fill(size, column => strip[column]);
  if (result.key) return null;
  const up = heights(result, values), pen = canvas.getContext("2d");
  pen.lineWidth = 2 * size[0] / plot.clientWidth;
  x.picks.forEach((i, k) => {
    const point = [across.place(i) * size[0], (1 - up.placeOf(values[k])) * size[1]];
    if (Number.isNaN(values[k])) return;
    pen[across.axis.words || Number.isNaN(values[k - 1]) ? "moveTo" : "lineTo"](...point);
    if (x.picks.length < 30) pen.fillRect(point[0] - 2 * pen.lineWidth, point[1] - 2 * pen.lineWidth, 4 * pen.lineWidth, 4 * pen.lineWidth);
  });
  pen.stroke();
  return up;
}

function heights(result, values) {
  const [low, high] = extent(values).map(end => end || 0), margin = (high - low || Math.abs(high) || 1) / 20;
  return new Ruler({ label: result.label, values: [low - margin, high + margin] });
}

const bandsOf = axis => axis.words ? axis.values.length : Math.min(axis.values.length, BANDS);
const bandAt = (axis, i) => 1 + Math.floor(i * bandsOf(axis) / axis.values.length);

// A dot for each sample within the bands of the other axes. Returns each with its place, and the upward ruler.
async function drawSamples(state, across, up) {
  const places = await Promise.all(axes.map(axis => column(`at ${axis.name}`)));
  const result = resultNamed(state.result), values = await column(result.name), size = pixelSize();
  const limits = state.at.flatMap((band, k) => band && k !== state.x && k !== state.y ? [k] : []);
  const chosen = [...values.keys()].filter(n => limits.every(k => bandAt(axes[k], places[k][n]) === state.at[k]));
  const height = up || result.key ? null : heights(result, chosen.map(n => values[n]));
  // Dots that share one of a few values are spread over its strip.
  const spread = (ruler, i, turn) => ruler.place(i) + (ruler.axis.words ? 0.9 * (turn % 1 - 0.5) / (ruler.last - ruler.first + 1) : 0);
  const dots = chosen.map(n => ({
    n,
    x: spread(across, places[state.x][n], n * 0.754877),
    y: up ? spread(up, places[state.y][n], n * 0.56984) : height?.placeOf(values[n]) ?? n * 0.56984 % 1,
  })).filter(({ x, y }) => x >= 0 && x <= 1 && y >= 0 && y <= 1);
  const colour = colouring(result, dots.map(({ n }) => values[n])), owners = new Int32Array(size[0] * size[1]).fill(-1);
  const reach = Math.min(Math.max(Math.round(Math.sqrt(owners.length / dots.length) / 3), 1), Math.round(size[0] / 100));
  for (const { n, x, y } of dots) {
    const column = Math.round(x * (size[0] - 1)), row = Math.round(y * (size[1] - 1));
    for (let line = Math.max(row - reach, 0); line <= Math.min(row + reach, size[1] - 1); line++) {
      owners.fill(n, line * size[0] + Math.max(column - reach, 0), line * size[0] + Math.min(column + reach + 1, size[0]));
    }
  }
  fill(size, (column, row) => owners[row * size[0] + column] < 0 ? [255, 255, 255] : colour(values[owners[row * size[0] + column]]));
  return { dots, height };
}
