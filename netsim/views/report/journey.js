// One packet's journey. Steps arrive as arrays, in the field order of explain/journey.py.
const packetLink = (number) => element("a", { href: `#packet=${number}`, "data-packet": number }, String(number));

function symbolButton(frame, node, phase, symbol) {
  const button = element("button", { "aria-label": `Explain symbol ${symbol} at ${node}` }, String(symbol));
  button.addEventListener("click", () => {
    const command = `netsim show ${data.folder} --frame ${frame} --node ${node} --phase ${phase} --symbol ${symbol}`;
    const text = data.explanations[`${frame} ${node} ${phase} ${symbol}`];
    const lead = text ? [element("pre", { tabindex: 0 }, text), "The same in a terminal:"] : [`This page explains only a few symbols. To see how ${node} decided symbol ${symbol}:`];
    byId("journey-detail").replaceChildren(...lead, element("code", {}, command));
    byId("journey-detail").hidden = false;
  });
  return button;
}

function stepRow([time, frame, step, node, peer, phase, duration, energy, sinr, raw, errors, passed, firstWrong]) {
  const to = ["delivered", "corrupted", "undetected", "retry"].includes(step) ? null : peer;
  const copy = step === "decode" ? [decibels(sinr), raw, errors, passed ? "passed" : "failed"] : ["", "", "", ""];
  const values = [(1000 * time).toFixed(3), "", node, step, to?.replaceAll("+", " "), duration && (1000 * duration).toFixed(3), energy?.toPrecision(3), ...copy, ""];
  const row = tableRow(values.map((value) => value ?? ""), { "data-step": step, class: passed === false ? "failed" : "" });
  if (frame !== null) row.cells[1].append(element("a", { href: `#frame=${frame}` }, String(frame)));
  if (Number.isInteger(firstWrong)) row.lastChild.append(symbolButton(frame, node, phase, firstWrong));
  return row;
}

function drawJourney(steps) {
  const [first, last] = [steps[0][0], Math.max(...steps.map((step) => step[0] + (step[6] ?? 0)))];
  const nodes = data.nodes.filter((node) => node !== "controller" && steps.some((step) => step[3] === node));
  const chart = lanes("journey-chart", nodes, first, last, byId("journey").clientWidth, 80);
  const senders = new Set(steps.filter((step) => step[2] === "forward").map((step) => step[3]));
  for (const [time, , step, node, peer, , duration, , , , errors, passed] of steps) {
    if (!nodes.includes(node)) continue;
    const [x, y] = [chart.x(time), chart.y(node)];
    if (duration) {
      chart.svg.append(shape("rect", { x, y: y - 4, width: chart.x(time + duration) - x, height: 8, fill: data.activities[step] ?? data.activities.listen }));
      for (const rx of peer?.split("+").filter((name) => nodes.includes(name)) ?? []) {
        chart.svg.append(arrow(x, y, chart.x(time + duration), chart.y(rx), rx === "d" || senders.has(rx) ? "undecided" : "undecided faint"));
      }
    } else if (step === "decode") {
      chart.svg.append(shape("circle", { cx: x, cy: y, r: 5, class: passed ? "passed" : "failed" }), shape("text", { x: x + 7, y: y - 7 }, `${errors} wrong`));
    }
  }
  chart.svg.append(...chart.svg.querySelectorAll("circle, text")); // over the bars and arrows
}

function showPacket(number, jump = true) {
  const packet = data.packets[number];
  byId("journey-title").textContent = `Packet ${number}`;
  byId("packet-number").value = number;
  byId("journey-body").hidden = !packet;
  byId("journey-detail").hidden = true;
  byId("verdict").textContent = packet?.verdict ?? `This page leaves out packet ${number}. If the run has it, use: netsim show ${data.folder} --packet ${number}`;
  if (packet) {
    const headings = ["time (ms)", "frame", "node", "step", "to", "lasts (ms)", "energy", "SINR (dB)", "wrong before decoding", "wrong bits", "check", "first wrong symbol"];
    fillTable("steps", headings, packet.steps.map(stepRow));
    drawJourney(packet.steps);
    followInSequence(packet);
  }
  if (jump) jumpTo("journey");
}
