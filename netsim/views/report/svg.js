// Drawing in SVG: shapes, arrows, and a chart that has a row for each node along an axis of time.
// Lengths are in pixels.

const BARB_LENGTH = 7;
const BARB_ANGLE = 0.35; // in radians, between an arrow's shaft and each barb

const NODE_NAMES_WIDTH = 80;
const FIRST_ROW_Y = 26;
const HEIGHT_BESIDES_ROWS = 56; // for the names of frames above the rows, and the ticks below them
const MOST_ROOMY_ROWS = 9; // more rows than these stand closer together
const LEAST_TICK_DISTANCE = 130;

function svgElement(tag, attributes, ...children) {
  return fillNode(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// The root of a drawing. Screen readers read its description.
function svgDrawing({ width, height, description }) {
  return svgElement("svg", { width, height, class: "drawn", role: "img", "aria-label": description });
}

// The tail and the head are points, each with an x and a y.
function svgArrow({ tail, head, classes, tooltip = "" }) {
  const direction = Math.atan2(head.y - tail.y, head.x - tail.x);

  function barbEnd(angle) {
    const x = head.x - BARB_LENGTH * Math.cos(direction + angle);
    const y = head.y - BARB_LENGTH * Math.sin(direction + angle);
    return `${x} ${y}`;
  }

  const shaft = `M${tail.x} ${tail.y}L${head.x} ${head.y}`;
  const barbs = `M${barbEnd(BARB_ANGLE)}L${head.x} ${head.y}L${barbEnd(-BARB_ANGLE)}`;
  return svgElement("path", { d: shaft + barbs, class: `arrow ${classes}` }, svgElement("title", {}, tooltip));
}

// The smallest number that is at least `least`, and is 1, 2 or 5 times a power of ten.
function roundStep(least) {
  const powerOfTen = 10 ** Math.floor(Math.log10(least));
  const steps = [1, 2, 5, 10].map((factor) => factor * powerOfTen);
  return steps.find((step) => step >= least);
}

// Draws an empty chart in the element with this id. It has a row for each node, from `start` to `end` in seconds.
// Returns the chart's `svg`, and the functions `x(time)`, `y(node)` and `point(time, node)` that locate things in it.
function drawTimeChart(id, { nodes, start, end, width, rightMargin = 30 }) {
  const duration = end === start ? 1e-3 : end - start; // a single instant still needs an axis
  const rowDistance = nodes.length > MOST_ROOMY_ROWS ? 24 : 32;
  const height = rowDistance * nodes.length + HEIGHT_BESIDES_ROWS;
  const axisWidth = width - NODE_NAMES_WIDTH - rightMargin;

  const svg = svgDrawing({ width, height, description: "Nodes against time" });
  const x = (time) => NODE_NAMES_WIDTH + ((time - start) / duration) * axisWidth;
  const y = (node) => FIRST_ROW_Y + rowDistance * nodes.indexOf(node);
  const point = (time, node) => ({ x: x(time), y: y(node) });

  for (const node of nodes) {
    const line = { x1: NODE_NAMES_WIDTH, x2: width - rightMargin, y1: y(node), y2: y(node) };
    svg.append(svgElement("line", { ...line, class: "node-row" }));
    svg.append(svgElement("text", { x: 0, y: y(node) + 4 }, node));
  }

  const mostTicks = width / LEAST_TICK_DISTANCE;
  const stepMs = roundStep((1000 * duration) / mostTicks);
  const firstTick = Math.ceil((1000 * start) / stepMs);
  for (let tick = firstTick; tick * stepMs <= 1000 * end; tick++) {
    const timeMs = tick * stepMs;
    const tickX = x(timeMs / 1000);
    const label = `${Number(timeMs.toPrecision(10))} ms`; // rounded, or 3 × 0.1 would read 0.30000000000000004
    svg.append(svgElement("line", { x1: tickX, x2: tickX, y1: height - 36, y2: height - 30, class: "leader" }));
    svg.append(svgElement("text", { x: tickX, y: height - 16, "text-anchor": "middle" }, label));
  }

  byId(id).replaceChildren(svg);
  return { svg, x, y, point };
}
