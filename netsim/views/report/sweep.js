const isRate = (measure) => ["ber", "packet_error_rate", "loss_rate"].includes(measure);

function curveTraces(curve, index, measure) {
  const color = data.colours[index % data.colours.length];
  const symbol = ["circle", "square", "diamond", "triangle-up", "cross", "x", "star"][index % 7];
  const x = curve.x.map(literal);
  const shared = { x, legendgroup: `curve ${index}`, name: literal(curve.label), hoverinfo: "text" };
  const [y, low, high] = ["", "_low", "_high"].map((end) => curve.values[measure + end]);
  const interval = (i) => (high?.[i] == null ? "" : `, from ${low[i]?.toPrecision(3)} to ${high[i].toPrecision(3)}`);
  const text = x.map((value, i) => `${shared.name} at ${value}<br>${y[i]?.toPrecision(4)}${interval(i)}<br>${curve.values.bit_errors[i]} wrong bits in ${curve.values.frames[i]} frames`);
  const trace = {
    ...shared, y, text, mode: typeof x[0] === "string" ? "markers" : "lines+markers", marker: { color, symbol, size: 8 },
    line: { color, dash: index < data.colours.length ? "solid" : "dash" },
  };
  if (high) {
    const least = (p, i) => (isRate(measure) ? Math.max(low[i], p / 100) : (low[i] ?? p));
    trace.error_y = { array: y.map((p, i) => (high[i] ?? p) - p), arrayminus: y.map((p, i) => p - least(p, i)), symmetric: false, color, thickness: 1.2, width: 3 };
  }
  if (!isRate(measure)) return [trace];
  const bounds = { ...shared, text, y: y.map((p, i) => (p === 0 ? high[i] : null)), mode: "markers", showlegend: false, marker: { color, symbol: "triangle-down-open", size: 11 + 5 * (index % 4) } };
  return [{ ...trace, y: y.map((p) => p || null) }, bounds];
}

function showCurves() {
  const { value: measure, selectedOptions } = byId("measure");
  const logarithmic = isRate(measure) ? { type: "log", exponentformat: "power", dtick: 1 } : { rangemode: "tozero" };
  const values = data.curves.flatMap((curve) => [...(curve.values[`${measure}_high`] ?? []), ...curve.values[measure]]).filter(Boolean);
  if (isRate(measure) && Math.max(...values) < 30 * Math.min(...values)) logarithmic.dtick = "D2";
  draw("curves", data.curves.flatMap((curve, index) => curveTraces(curve, index, measure)), {
    height: 500, showlegend: data.curves.length > 1, margin: { l: 80, r: 20, t: 30, b: 50 },
    xaxis: { title: { text: literal(data.xLabel) }, zeroline: false, automargin: true },
    yaxis: { title: { text: literal(selectedOptions[0].textContent) }, ...logarithmic },
  }, true);
}

byId("measure").addEventListener("change", showCurves);
showCurves();
