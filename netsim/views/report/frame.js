// One frame's detail. Rows arrive as arrays, in the field order of explain/story.py.
const keptFrames = Object.keys(data.frames).map(Number).sort((a, b) => a - b);
const decibels = (value) => (value === null ? "−∞" : value.toFixed(2));
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
let shownFrame = null;

function fillTable(id, headings, rows) {
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  byId(id).replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
}

function tableRow(values, attributes = {}) {
  return element("tr", attributes, ...values.map((value) => element("td", {}, String(value))));
}

function describeCell(story, node, user, packet, button) {
  const [errors, sinr, firstWrong, forwarded] = story.cells[node][packet];
  const sent = data.amplifies ? " It forwarded the received chips, not these decisions." : " It forwarded the packet.";
  const action = node === "d" ? "" : forwarded ? sent : " It did not forward the packet.";
  const parts = [`${node} heard user ${user} at an SINR of ${decibels(sinr)} dB and got ${count(errors, "bit")} wrong.${action}`];
  if (firstWrong !== null) {
    const command = `netsim show ${data.folder} --frame ${story.frame} --node ${node} --symbol ${firstWrong}`;
    parts.push(` The first wrong symbol is number ${firstWrong}. To see how it was decided:`, element("code", {}, command));
  }
  byId("frame-errors").querySelector("[aria-pressed=true]")?.setAttribute("aria-pressed", "false");
  button.setAttribute("aria-pressed", "true");
  byId("cell-detail").replaceChildren(...parts);
  byId("cell-detail").hidden = false;
}

// The grid is one stop for Tab; arrow keys move inside it.
function moveInGrid(event) {
  const step = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
  const cell = event.target.closest("td");
  if (!step || !cell) return;
  event.preventDefault();
  let [row, column] = [cell.parentElement.rowIndex, cell.cellIndex];
  let next;
  do {
    next = byId("frame-errors").rows[(row += step[0])]?.cells[(column += step[1])];
  } while (next && !next.querySelector("button"));
  if (!next) return;
  event.target.tabIndex = -1;
  next.firstChild.tabIndex = 0;
  next.firstChild.focus();
}

function showErrors(story) {
  const most = Math.max(1, ...Object.values(story.cells).flatMap((row) => Object.values(row).map(([errors]) => errors)));
  const rows = Object.entries(story.cells).map(([node, row]) => {
    const cells = story.packets.map(([user, packet]) => {
      if (!(packet in row)) return element("td", { title: "not heard" }, "–");
      const [errors, , , forwarded] = row[packet];
      const label = `${node}, user ${user}: ${count(errors, "wrong bit")}${forwarded ? ", forwarded" : ""}`;
      const attributes = { "data-node": node, "data-user": user, "aria-label": label, "aria-pressed": false, tabindex: -1 };
      const button = element("button", { ...attributes, class: forwarded ? "forwarded" : "" }, String(errors));
      button.style.background = errors ? `rgba(230, 110, 20, ${0.1 + (0.65 * errors) / most})` : "#f4f6f8";
      button.addEventListener("click", () => describeCell(story, node, user, packet, button));
      return element("td", {}, button);
    });
    return element("tr", {}, element("th", { scope: "row" }, story.relays.includes(node) ? `${node} (chosen)` : node), ...cells);
  });
  fillTable("frame-errors", ["", ...story.packets.map(([user]) => `s${user}`)], rows);
  byId("frame-errors").querySelector("button")?.setAttribute("tabindex", 0);
  byId("cell-detail").hidden = true;
}

function showSearch(story) {
  const rows = story.search.map(([stage, relays, score, worst, chosen], index) => {
    const starts = index > 0 && story.search[index - 1][0] !== stage;
    const classes = `${chosen ? "chosen" : ""} ${starts ? "stage-start" : ""}`;
    return tableRow([stage, relays || "none", decibels(score), worst, chosen ? "chosen" : ""], { class: classes });
  });
  fillTable("search", ["stage", "relays", "score (dB)", "worst user", ""], rows);
  byId("search-box").hidden = !rows.length;
  byId("search-note").textContent = story.sets_left_out ? `${story.sets_left_out} lower-scoring sets are left out.` : "";
}

function showTimeline(story) {
  const milliseconds = (seconds) => 1000 * (seconds - story.start_s);
  const bars = Object.entries(data.activities).map(([name, color]) => {
    const spans = story.spans.filter(([, activity]) => activity === name);
    return {
      type: "bar", orientation: "h", name, width: 0.62, hoverinfo: "y+name",
      marker: { color, line: { color: "#fff", width: 1 } },
      y: spans.map(([node]) => node),
      base: spans.map(([, , start]) => milliseconds(start)),
      x: spans.map(([, , start, end]) => 1000 * (end - start)),
    };
  });
  const symbols = {
    select: "diamond", decode: "circle", check: "square", delivered: "cross", up: "triangle-up",
    undetected: "star", hand_over: "triangle-right", corrupted: "x", retry: "triangle-left", down: "triangle-down", battery_empty: "hourglass",
  };
  const marks = Object.entries(symbols).map(([name, symbol]) => {
    const found = story.marks.filter(([, event]) => event === name);
    const color = ["corrupted", "retry", "down", "battery_empty"].includes(name) ? data.colours[1] : "#222";
    return { mode: "markers", name, marker: { symbol, color, size: 8 }, x: found.map((m) => milliseconds(m[2])), y: found.map((m) => m[0]) };
  });
  const length = milliseconds(story.end_s);
  draw("timeline", [...bars, ...marks].filter((trace) => trace.x.length), {
    height: Math.min(130 + 19 * story.nodes.length, 1400), barmode: "overlay", margin: { l: 72, r: 10, t: 44, b: 42 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "Time since the frame began (ms)" }, range: [-0.03 * length, 1.03 * length], zeroline: false },
    yaxis: { type: "category", categoryorder: "array", categoryarray: story.nodes, range: [story.nodes.length - 0.4, -0.6], showgrid: false },
  });
}

function showFrame(number, jump = true) {
  const story = data.frames[number];
  shownFrame = number;
  byId("frame-title").textContent = `Frame ${number}`;
  byId("frame-number").value = number;
  byId("previous").disabled = !keptFrames.some((frame) => frame < number);
  byId("next").disabled = !keptFrames.some((frame) => frame > number);
  byId("frame-body").hidden = !story?.spans.length;
  let summary = `This page has no detail for frame ${number}. If the run has that frame, use: netsim show ${data.folder} --frame ${number}`;
  if (story) {
    const errors = story.outcomes.reduce((sum, outcome) => sum + outcome[3], 0);
    const choice = data.relays.length ? `Relays chosen: ${story.relays.join("+") || "none"}. ` : "";
    summary = `From ${story.start_s.toFixed(6)} s to ${story.end_s.toFixed(6)} s. `;
    summary += story.spans.length ? `${choice}${count(errors, "wrong bit")} at the destination.` : "Nobody had anything to send.";
  }
  byId("frame-summary").textContent = summary;
  if (story?.spans.length) {
    showErrors(story);
    showSearch(story);
    showTimeline(story);
    const headings = ["user", "packet", "forwarded by", "wrong bits", "at a relay's error", "relay errors survived", "fate"];
    fillTable("outcomes", headings, story.outcomes.map((outcome) => {
      const row = tableRow(outcome.map((value) => (value === "" ? "nobody" : (value ?? "–"))));
      row.cells[1].replaceChildren(packetLink(outcome[1]));
      return row;
    }));
  }
  history.replaceState(null, "", `#frame=${number}`);
  if (jump) jumpTo("frame");
}

function wireFrameControls() {
  byId("frame-form").addEventListener("submit", (event) => {
    event.preventDefault();
    showFrame(byId("frame-number").valueAsNumber, false);
  });
  byId("previous").addEventListener("click", () => showFrame(keptFrames.findLast((frame) => frame < shownFrame), false));
  byId("next").addEventListener("click", () => showFrame(keptFrames.find((frame) => frame > shownFrame), false));
  byId("frame-errors").addEventListener("keydown", moveInGrid);
  for (const button of document.querySelectorAll("[data-frame]")) {
    button.addEventListener("click", () => showFrame(Number(button.dataset.frame)));
  }
}
