// Drawing in SVG: shapes, arrows, and a lane for each node along a time axis.
function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function arrow(x1, y1, x2, y2, classes, title = "") {
  const angle = Math.atan2(y2 - y1, x2 - x1);
  const barb = (turn) => `${x2 - 7 * Math.cos(angle + turn)} ${y2 - 7 * Math.sin(angle + turn)}`;
  const path = `M${x1} ${y1}L${x2} ${y2}M${barb(0.35)}L${x2} ${y2}L${barb(-0.35)}`;
  return shape("path", { d: path, class: `arrow ${classes}` }, shape("title", {}, title));
}

function lanes(id, nodes, firstTime, lastTime, width, right = 30) {
  const [left, pitch, span] = [80, nodes.length > 9 ? 24 : 32, lastTime - firstTime || 1e-3];
  const height = pitch * nodes.length + 56;
  const x = (time) => left + ((time - firstTime) / span) * (width - left - right);
  const y = (node) => 26 + pitch * nodes.indexOf(node);
  const svg = shape("svg", { width, height, class: "drawn", role: "img", "aria-label": "Nodes against time" });
  for (const node of nodes) {
    svg.append(shape("line", { x1: left, x2: width - right, y1: y(node), y2: y(node), class: "lane" }), shape("text", { x: 0, y: y(node) + 4 }, node));
  }
  const rough = (1000 * span) / (width / 130);
  const tick = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  for (let n = Math.ceil((1000 * firstTime) / tick); n * tick <= 1000 * lastTime; n++) {
    const at = x((n * tick) / 1000);
    svg.append(shape("line", { x1: at, x2: at, y1: height - 36, y2: height - 30, class: "leader" }));
    svg.append(shape("text", { x: at, y: height - 16, "text-anchor": "middle" }, `${Number((n * tick).toPrecision(10))} ms`));
  }
  byId(id).replaceChildren(svg);
  return { svg, x, y };
}
