"use strict";
// What both kinds of page use. All scripts of a page are joined into one, with this first, so they share one scope.

function byId(id) {
  return document.getElementById(id);
}

// What run_page.py or sweep_page.py has put into the page.
const data = JSON.parse(byId("data").textContent);

// Gives a new node its attributes and children. Strings among the children become text, and never markup.
function fillNode(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function element(tag, attributes, ...children) {
  return fillNode(document.createElement(tag), attributes, children);
}

// Plotly reads a subset of HTML in its labels, so a user's text has to be escaped. Numbers stay as they are.
function escapeForPlotly(value) {
  if (typeof value !== "string") return value;
  return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Draws a Plotly chart in the element with this id, in place of any earlier one. Returns a promise of that element.
function drawPlot(id, traces, layout, { hasToolbar = false } = {}) {
  const sharedLayout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2329" },
    hovermode: "closest",
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    displayModeBar: hasToolbar ? "hover" : false,
  };
  byId(id).style.height = `${layout.height}px`;
  return Plotly.react(id, traces, { ...sharedLayout, ...layout }, config);
}
