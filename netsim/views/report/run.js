// The views of the whole run.
function showTopology({ nodes, links, placed }) {
  const at = Object.fromEntries(nodes.map(([name, x, y]) => [name, [x, y]]));
  const lines = links.map(([width, group]) => ({
    mode: "lines", hoverinfo: "skip", line: { width: 0.5 + 0.7 * width, color: `rgba(70, 85, 100, ${0.22 + 0.05 * width})` },
    x: group.flatMap(([tx, rx]) => [at[tx][0], at[rx][0], null]),
    y: group.flatMap(([tx, rx]) => [at[tx][1], at[rx][1], null]),
  }));
  const all = links.flatMap(([, group]) => group);
  const along = (axis) => all.map(([tx, rx]) => 0.4 * at[tx][axis] + 0.6 * at[rx][axis]);
  const labels = { mode: "markers", marker: { opacity: 0 }, hoverinfo: "text", x: along(0), y: along(1), text: all.map(([tx, rx, n]) => `${tx} to ${rx}: ${n} packets`) };
  const crowded = nodes.length > 30;
  const dots = {
    mode: crowded ? "markers" : "markers+text", hoverinfo: "text", textfont: { size: 10 }, cliponaxis: false,
    x: nodes.map((node) => node[1]), y: nodes.map((node) => node[2]), text: nodes.map((node) => node[0]),
    marker: { size: crowded ? 8 : 24, color: "#fff", line: { width: 2, color: nodes.map((node) => node[3]) } },
  };
  const axis = (text) => ({ visible: placed, title: { text }, zeroline: false });
  draw("topology", [...lines, labels, dots], {
    height: 330, showlegend: false, margin: placed ? { l: 55, r: 14, t: 14, b: 42 } : { l: 4, r: 4, t: 4, b: 4 },
    xaxis: axis("x (m)"), yaxis: { ...axis("y (m)"), ...(placed ? { scaleanchor: "x" } : {}) },
  });
}

// A bin of a long run opens its worst frame that has detail.
function frameNear(centre) {
  const first = Math.round(centre - (data.bins.width - 1) / 2);
  const errors = (frame) => data.frames[frame].outcomes.reduce((sum, outcome) => sum + outcome[3], 0);
  const inside = keptFrames.filter((frame) => frame >= first && frame < first + data.bins.width);
  return inside.sort((a, b) => errors(b) - errors(a))[0] ?? first;
}

async function showHistory() {
  const { centres, first, width, caption } = data.bins;
  const maps = data.relays.length ? [["Relays chosen (share of frames)", data.chosen, "#0072B2"], ["Each relay's own wrong bits a frame", data.errors, "#B84A00"]] : [];
  const ofRelays = (field) => data.relays.map((_, relay) => data.moments.map((moment) => moment[field][relay]));
  if (ofRelays(5).flat().some(Boolean)) maps.push(["Packets in each relay's buffer", ofRelays(5), "#7A3E9D"]);
  if (data.batteries.some(Boolean)) maps.push(["Energy left in each relay's battery", ofRelays(6), "#007A59"]);
  const heights = [...maps.map(() => Math.min(Math.max(18 * data.relays.length, 60), 320)), ...data.series.map(() => 70)];
  const gap = 36;
  const total = heights.reduce((sum, height) => sum + height + gap, 0);
  const layout = {
    height: total + 46, showlegend: false, annotations: [], margin: { l: 56, r: 70, t: 0, b: 46 },
    xaxis: {
      title: { text: caption[0].toUpperCase() + caption.slice(1) }, anchor: `y${heights.length}`, zeroline: false, tickformat: ",d",
      range: [first - 0.5, first + centres.length * width - 0.5], ...(centres.length < 12 ? { dtick: 1 } : {}),
    },
  };
  let top = total;
  const traces = [...maps, ...data.series].map(([title, values, colour], index) => {
    const domain = [Math.max(top - gap - heights[index], 0) / total, (top - gap) / total];
    top -= gap + heights[index];
    layout.annotations.push({ text: title, xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom", showarrow: false });
    const [yaxis, axis] = index ? [`y${index + 1}`, `yaxis${index + 1}`] : ["y", "yaxis"];
    const most = values.flat().reduce((a, b) => Math.max(a, b ?? 0), 0);
    if (!colour) {
      layout[axis] = { domain, fixedrange: true, range: [0, 1.1 * (most || 1)], nticks: 4, zeroline: false, exponentformat: "none" };
      const line = { width: 1, color: data.colours[0] };
      return { yaxis, x: centres, y: values, mode: "lines+markers", line, marker: { size: centres.length < 30 ? 7 : 3 }, cliponaxis: false, hovertemplate: "frame %{x}: %{y:.4g}<extra></extra>" };
    }
    layout[axis] = { domain, fixedrange: true, range: [data.relays.length - 0.5, -0.5], showgrid: false };
    return {
      type: "heatmap", yaxis, x0: centres[0], dx: width, y: data.relays, z: values, zmin: 0, zmax: Math.max(most, 1), ygap: data.relays.length < 20 ? 2 : 0,
      colorscale: [[0, "#f1f3f5"], [1, colour]], hoverongaps: false, hovertemplate: "frame %{x}, %{y}: %{z}<extra></extra>",
      colorbar: { y: (domain[0] + domain[1]) / 2, len: domain[1] - domain[0], thickness: 10, ypad: 0, outlinewidth: 0, nticks: 3 },
    };
  });
  for (const [event, name, symbol] of [["down", "goes down", "triangle-down"], ["battery_empty", "battery is flat", "x"]]) {
    const found = data.mishaps.filter((mishap) => mishap[2] === event);
    const marker = { symbol, size: 11, color: "#b00020", line: { color: "#fff", width: 1 } };
    if (found.length) traces.push({ mode: "markers", name, marker, cliponaxis: false, x: found.map((m) => m[0]), y: found.map((m) => m[1]), hovertemplate: `frame %{x}, %{y}: ${name}<extra></extra>` });
  }
  if (data.mishaps.length) layout.annotations[0].text += "; ▼ goes down, ✖ battery is flat";
  const plot = await draw("history", traces, layout);
  plot.on("plotly_click", (event) => showFrame(frameNear(event.points[0].x)));
}
