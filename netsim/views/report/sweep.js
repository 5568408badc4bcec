function curveTraces(curve, index, measure) {
  const color = data.colours[index % data.colours.length];
  const symbol = ["circle", "square", "diamond", "triangle-up", "cross", "x", "star"][index % 7];
  const x = curve.x.map(literal);
  const shared = { x, legendgroup: `curve ${index}`, name: literal(curve.label), hoverinfo: "text" };
  const trace = {
    ...shared, y: curve[measure], mode: typeof x[0] === "string" ? "markers" : "lines+markers", marker: { color, symbol, size: 8 },
    line: { color, dash: index < data.colours.length ? "solid" : "dash" },
    text: x.map((value, i) => `${shared.name} at ${value}: ${curve[measure][i]?.toPrecision(4)}`),
  };
  if (measure !== "ber") return [trace];
  const { ber, ber_low: low, ber_high: high } = curve;
  const text = x.map((value, i) => `${shared.name} at ${value}<br>BER ${ber[i]?.toExponential(2)}, from ${low[i]?.toExponential(2)} to ${high[i]?.toExponential(2)}<br>${curve.bit_errors[i]} wrong bits in ${curve.frames[i]} frames`);
  const bars = { array: ber.map((p, i) => high[i] - p), arrayminus: ber.map((p, i) => p - Math.max(low[i], p / 100)), symmetric: false, color, thickness: 1.2, width: 3 };
  const bounds = { ...shared, text, y: ber.map((p, i) => (p === 0 ? high[i] : null)), mode: "markers", showlegend: false, marker: { color, symbol: "triangle-down-open", size: 11 + 5 * (index % 4) } };
  return [{ ...trace, text, y: ber.map((p) => p || null), error_y: bars }, bounds];
}

function showCurves() {
  const { value: measure, selectedOptions } = byId("measure");
  const logarithmic = measure === "ber" ? { type: "log", exponentformat: "power", dtick: 1 } : { rangemode: "tozero" };
  const values = data.curves.flatMap((curve) => [...curve.ber_high, ...curve.ber]).filter(Boolean);
  if (measure === "ber" && Math.max(...values) < 30 * Math.min(...values)) logarithmic.dtick = "D2";
  draw("curves", data.curves.flatMap((curve, index) => curveTraces(curve, index, measure)), {
    height: 500, showlegend: data.curves.length > 1, margin: { l: 80, r: 20, t: 30, b: 50 },
    xaxis: { title: { text: literal(data.xLabel) }, zeroline: false, automargin: true },
    yaxis: { title: { text: selectedOptions[0].textContent }, ...logarithmic },
  }, true);
}

byId("measure").addEventListener("change", showCurves);
showCurves();
