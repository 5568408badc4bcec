// The map that plays. Moments arrive as arrays, in the field order of explain/playback.py.
let playing = null;

function nodeLabel(name, [, , , , waiting, buffers, batteries, states]) {
  const index = Number(name.slice(1));
  if (name[0] === "s") return `${name}: ${waiting[index]}`;
  if (name[0] !== "r") return name;
  const battery = batteries[index] === null || !data.batteries[index] || states[index] === "flat" ? "" : `${Math.round((100 * batteries[index]) / data.batteries[index])}%`;
  const notes = [buffers[index] ? `holds ${buffers[index]}` : "", battery, states[index]].filter(Boolean);
  return notes.length ? `${name}: ${notes.join(", ")}` : name;
}

// The nearest place, on widening rings round a node, that is inside the map and clear of all else.
function clearPlace([x, y], size, taken, width, height) {
  for (let radius = 10; radius < 300; radius += 12) {
    for (const turn of [0, 6, 9, 3, 11, 1, 7, 5, 10, 2, 8, 4]) {
      const [dx, dy] = [Math.cos((turn * Math.PI) / 6), Math.sin((turn * Math.PI) / 6)];
      const box = { x: x + radius * dx - (size * (1 - dx)) / 2, y: y + radius * dy - 8 * (1 - dy), w: size, h: 16 };
      const apart = (other) => box.x >= other.x + other.w || other.x >= box.x + box.w || box.y >= other.y + other.h || other.y >= box.y + box.h;
      if (box.x >= 0 && box.y >= 0 && box.x + size <= width && box.y + 16 <= height && taken.every(apart)) return box;
    }
  }
}

function mapScale(width, height) {
  const all = data.moments.flatMap((moment) => moment[2] ?? []).concat(data.topology.nodes.map((node) => node.slice(1, 3)));
  const ends = [0, 1].map((axis) => all.reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]));
  let scales = [width - 140, height - 60].map((room, axis) => room / (ends[axis][1] - ends[axis][0] || 1));
  if (data.topology.placed) scales = scales.map(() => Math.min(...scales));
  return (at) => [width / 2 + scales[0] * (at[0] - (ends[0][0] + ends[0][1]) / 2), height / 2 - scales[1] * (at[1] - (ends[1][0] + ends[1][1]) / 2)];
}

function showMoment() {
  const moment = data.moments[byId("map-time").valueAsNumber];
  const [frame, time, positions, links, , , , states] = moment;
  const [width, height] = [byId("map").clientWidth, 400];
  const scale = mapScale(width, height);
  const at = Object.fromEntries(data.topology.nodes.map(([name, x, y]) => [name, scale(positions?.[data.nodes.indexOf(name) - 1] ?? [x, y])]));
  const svg = shape("svg", { width, height, class: "drawn", role: "img", "aria-label": `The network in frame ${frame}` });
  for (const [tx, rx] of links.map((link) => link.split(" "))) {
    svg.append(shape("line", { x1: at[tx][0], y1: at[tx][1], x2: at[rx][0], y2: at[rx][1], class: "link", stroke: data.activities[tx[0] === "s" ? "send" : "forward"] }));
  }
  const taken = Object.values(at).map(([x, y]) => ({ x: x - 7, y: y - 7, w: 14, h: 14 }));
  for (const [name, , , colour] of data.topology.nodes) {
    const [text, [cx, cy]] = [nodeLabel(name, moment), at[name]];
    const box = clearPlace(at[name], 7.4 * text.length, taken, width, height);
    if (box) {
      taken.push(box);
      svg.append(shape("line", { x1: cx, y1: cy, x2: Math.min(Math.max(cx, box.x), box.x + box.w), y2: box.y + 8, class: "leader" }));
      svg.append(shape("text", { x: box.x, y: box.y + 12, class: "label" }, text));
    }
    const out = name[0] === "r" && states[Number(name.slice(1))];
    svg.append(shape("circle", { cx, cy, r: 6, fill: out ? "#fff" : colour, stroke: out ? "#b00020" : colour, "stroke-width": 2 }, shape("title", {}, text)));
  }
  byId("map-chart").replaceChildren(svg);
  byId("map-now").replaceChildren(element("a", { href: `#frame=${frame}` }, `Frame ${frame}`), `, ${time.toFixed(4)} s`);
}

function togglePlay() {
  const slider = byId("map-time");
  const advance = () => {
    slider.stepUp();
    showMoment();
    if (slider.value === slider.max) togglePlay();
  };
  if (!playing && slider.value === slider.max) slider.value = 0;
  playing = playing ? clearInterval(playing) : setInterval(advance, 150);
  byId("map-play").textContent = playing ? "Pause" : "Play";
}

function wireMap() {
  byId("map-time").max = data.moments.length - 1;
  byId("map-time").addEventListener("input", showMoment);
  byId("map-play").addEventListener("click", togglePlay);
  showMoment();
}
