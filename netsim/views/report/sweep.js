// A sweep's curves, for the measure that the reader has chosen.

const RATES = ["ber", "packet_error_rate", "loss_rate"]; // these get a logarithmic axis
const CURVE_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "x", "star"];
const LONGEST_BAR_RATIO = 100; // a rate's interval can reach down to 0, so its bar ends at the rate over this
const NARROW_RANGE_RATIO = 30; // rates that lie within this factor need more ticks than the powers of ten

function isRate(measure) {
  return RATES.includes(measure);
}

function hasIntervals(curve, measure) {
  return `${measure}_high` in curve.values;
}

// A curve's points for one measure. `low` and `high` are the ends of the 95% interval. What is missing is null.
function pointsOf(curve, measure) {
  return curve.x.map((x, index) => ({
    x: escapeForPlotly(x),
    value: curve.values[measure][index],
    low: curve.values[`${measure}_low`]?.[index] ?? null,
    high: curve.values[`${measure}_high`]?.[index] ?? null,
    bitErrors: curve.values.bit_errors[index],
    frames: curve.values.frames[index],
  }));
}

function pointTooltip(point, curveName) {
  let result = point.value?.toPrecision(4) ?? "no value";
  if (point.high !== null) {
    result += `, from ${point.low?.toPrecision(3)} to ${point.high.toPrecision(3)}`;
  }
  const lines = [`${curveName} at ${point.x}`, result, `${point.bitErrors} wrong bits in ${point.frames} frames`];
  return lines.join("<br>");
}

// Plotly wants the lengths of each bar above and below its point.
function intervalBars(points, measure, color) {
  function bottomOfBar({ value, low }) {
    if (isRate(measure)) return Math.max(low, value / LONGEST_BAR_RATIO);
    return low ?? value;
  }

  function topOfBar({ value, high }) {
    return high ?? value;
  }

  return {
    array: points.map((point) => topOfBar(point) - point.value),
    arrayminus: points.map((point) => point.value - bottomOfBar(point)),
    symmetric: false,
    color,
    thickness: 1.2,
    width: 3,
  };
}

// The trace of one curve. A rate has a second trace, with a triangle at the upper bound of each point with no failures.
function curveTraces(curve, index, measure) {
  const points = pointsOf(curve, measure);
  const name = escapeForPlotly(curve.label);
  const color = data.colours[index % data.colours.length];
  const colourIsReused = index >= data.colours.length;
  const hasNamesAlongX = typeof curve.x.at(0) === "string";

  const shared = {
    name,
    legendgroup: `curve ${index}`, // a click in the legend hides both traces
    x: points.map((point) => point.x),
    text: points.map((point) => pointTooltip(point, name)),
    hoverinfo: "text",
  };
  const valuesTrace = {
    ...shared,
    y: points.map((point) => point.value),
    mode: hasNamesAlongX ? "markers" : "lines+markers",
    marker: { color, symbol: CURVE_SYMBOLS[index % CURVE_SYMBOLS.length], size: 8 },
    line: { color, dash: colourIsReused ? "dash" : "solid" },
  };
  if (hasIntervals(curve, measure)) {
    valuesTrace.error_y = intervalBars(points, measure, color);
  }
  if (!isRate(measure)) return [valuesTrace];

  valuesTrace.y = points.map((point) => (point.value === 0 ? null : point.value));
  // Curves with equally many frames have equal bounds. Triangles of four sizes then nest, and all can be seen.
  const triangleSize = 11 + 5 * (index % 4);
  const boundsTrace = {
    ...shared,
    y: points.map((point) => (point.value === 0 ? point.high : null)),
    mode: "markers",
    showlegend: false,
    marker: { color, symbol: "triangle-down-open", size: triangleSize },
  };
  return [valuesTrace, boundsTrace];
}

// The scale and the ticks of the y axis.
function scaleFor(measure) {
  if (!isRate(measure)) return { rangemode: "tozero" };
  const points = data.curves.flatMap((curve) => pointsOf(curve, measure));
  const drawnRates = points.flatMap((point) => [point.value, point.high]).filter((rate) => rate > 0);
  const isNarrow = Math.max(...drawnRates) < NARROW_RANGE_RATIO * Math.min(...drawnRates);
  // To Plotly, 1 means a tick at each power of ten, and "D2" means ticks at twice and five times those too.
  return { type: "log", exponentformat: "power", dtick: isNarrow ? "D2" : 1 };
}

function showCurves() {
  const [chosenOption] = byId("measure").selectedOptions;
  const measure = chosenOption.value;
  const traces = data.curves.flatMap((curve, index) => curveTraces(curve, index, measure));
  const layout = {
    height: 500,
    showlegend: data.curves.length > 1,
    margin: { l: 80, r: 20, t: 30, b: 50 },
    xaxis: { title: { text: escapeForPlotly(data.xLabel) }, zeroline: false, automargin: true },
    yaxis: { title: { text: escapeForPlotly(chosenOption.textContent) }, ...scaleFor(measure) },
  };
  drawPlot("curves", traces, layout, { hasToolbar: true });
}

byId("measure").addEventListener("change", showCurves);
showCurves();
