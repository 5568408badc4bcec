// The nodes at time 0, and the links by how many packets they carried.

const MOST_NAMED_NODES = 30; // more nodes are drawn as small dots, whose names show only under the pointer

// One trace for all the links of one width. A null ends each link's line.
function linkLinesTrace({ width, links }, nodesByName) {
  return {
    mode: "lines",
    hoverinfo: "skip",
    line: { width: 0.5 + 0.7 * width, color: `rgba(70, 85, 100, ${0.22 + 0.05 * width})` },
    x: links.flatMap(({ tx, rx }) => [nodesByName[tx].x, nodesByName[rx].x, null]),
    y: links.flatMap(({ tx, rx }) => [nodesByName[tx].y, nodesByName[rx].y, null]),
  };
}

// Plotly gives tooltips only to points, so each link gets an invisible one. It lies off the middle of the link, so that
// the two directions between two nodes each have their own.
function linkTooltipsTrace(links, nodesByName) {
  return {
    mode: "markers",
    marker: { opacity: 0 },
    hoverinfo: "text",
    x: links.map(({ tx, rx }) => 0.4 * nodesByName[tx].x + 0.6 * nodesByName[rx].x),
    y: links.map(({ tx, rx }) => 0.4 * nodesByName[tx].y + 0.6 * nodesByName[rx].y),
    text: links.map(({ tx, rx, packets }) => `${tx} to ${rx}: ${packets} packets`),
  };
}

function nodesTrace(nodes) {
  const isCrowded = nodes.length > MOST_NAMED_NODES;
  return {
    mode: isCrowded ? "markers" : "markers+text",
    hoverinfo: "text",
    textfont: { size: 10 },
    cliponaxis: false,
    x: nodes.map((node) => node.x),
    y: nodes.map((node) => node.y),
    text: nodes.map((node) => node.name),
    marker: {
      size: isCrowded ? 8 : 24,
      color: "#fff",
      line: { width: 2, color: nodes.map((node) => node.colour) },
    },
  };
}

function showTopology() {
  const { nodes, linkGroups, isInMetres } = run.topology;
  const nodesByName = Object.fromEntries(nodes.map((node) => [node.name, node]));
  const allLinks = linkGroups.flatMap((group) => group.links);
  const traces = linkGroups.map((group) => linkLinesTrace(group, nodesByName));
  traces.push(linkTooltipsTrace(allLinks, nodesByName));
  traces.push(nodesTrace(nodes));

  const layout = {
    height: 330,
    showlegend: false,
    margin: { l: 4, r: 4, t: 4, b: 4 },
    xaxis: { visible: isInMetres, title: { text: "x (m)" }, zeroline: false },
    yaxis: { visible: isInMetres, title: { text: "y (m)" }, zeroline: false },
  };
  if (isInMetres) {
    layout.margin = { l: 55, r: 14, t: 14, b: 42 };
    layout.yaxis.scaleanchor = "x"; // a metre is equally long on both axes
  }
  drawPlot("topology", traces, layout);
}
