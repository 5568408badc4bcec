"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes, never markup.
function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Plotly reads a subset of HTML in its labels.
function literal(value) {
  return typeof value === "string" ? value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;") : value;
}

function draw(id, traces, layout, tools = false) {
  const look = { font: { family: "system-ui, sans-serif", size: 12, color: "#1c2329" }, hovermode: "closest" };
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, modeBarButtons, displayModeBar: tools ? "hover" : false };
  byId(id).style.height = `${layout.height}px`;
  return Plotly.react(id, traces, { ...look, ...layout }, config);
}
