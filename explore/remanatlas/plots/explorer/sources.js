// Where the numbers come from: the page itself, or the server beside it.

const byId = id => document.getElementById(id);
const facts = JSON.parse(byId("facts").textContent);
const axes = facts.axes;

const columns = new Map();

function column(name) {
  if (!columns.has(name)) columns.set(name, unpack(name));
  return columns.get(name);
}

// Each byte of the values is deflated on its own.
async function unpack(name) {
  const planes = await Promise.all(byId(`column ${name}`).textContent.split(" ").map(inflate));
  const width = planes.length, bytes = new Uint8Array(width * planes[0].length);
  planes.forEach((plane, k) => {
    for (let i = 0; i < plane.length; i++) bytes[i * width + k] = plane[i];
  });
  const { float, unit } = facts.packed[name];
  const values = new (float ? Float32Array : { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[width])(bytes.buffer);
  return unit === 1 ? values : Float64Array.from(values, value => value * unit);
}

async function inflate(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// The values of each result on the grid of `picks`, which lists positions for each axis. The last runs fastest.
// For a picture, the server may interpolate where that changes no colour. A number that is shown is always solved.
async function read(names, picks, isPicture = false) {
  if (facts.packed) {
    const places = picks.reduce((starts, own, k) => starts.flatMap(start => own.map(i => start * axes[k].values.length + i)), [0]);
    return Promise.all(names.map(async name => {
      const values = await column(name);
      return Float64Array.from(places, place => values[place]);
    }));
  }
  const query = [`cube=${facts.mark}`, ...names.map(name => `result=${name}`), ...picks.map(own => `at=${own}`), ...isPicture ? ["picture=1"] : []].join("&");
  const answer = await fetch(`values?${query}`).catch(() => {
    throw new Error("The viewer does not answer. Start remanatlas view again.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  const values = new Float64Array(await answer.arrayBuffer()), length = values.length / names.length;
  return names.map((_, k) => values.subarray(k * length, (k + 1) * length));
}
