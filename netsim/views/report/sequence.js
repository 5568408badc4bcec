// The sequence chart over a stretch of frames. Arrows are as explain/sequence.py gives them.
const OUTCOMES = { "+": "passed", "-": "failed", "?": "undecided" };
const SEQUENCE_FRAMES = 60;
let [sequenceZoom, followed] = [1, null];

function arrowsOf(story) {
  const userOf = Object.fromEntries(story.packets.map(([user, packet]) => [packet, user]));
  const sends = story.sends.flatMap(([end, tx, user, packet, listeners]) =>
    listeners.split(" ").map((listener) => {
      const [, rx, mark, overheard] = listener.match(/^(\w+)([-+?])(\*?)$/);
      return { start: end - data.slotSeconds, end, tx, rx, user, packet, overheard, kind: `send ${OUTCOMES[mark]}`, text: `packet ${packet}, ${tx} to ${rx}: ${OUTCOMES[mark]}` };
    }),
  );
  const messages = story.messages.map(([time, tx, event, rx, packet]) => {
    const user = userOf[packet] ?? (rx[0] === "s" ? Number(rx.slice(1)) : null);
    return { start: time, end: time, tx, rx, user, packet, kind: `message ${{ ack: "passed", nack: "failed" }[event] ?? "undecided"}`, text: `${event}, ${tx} to ${rx}` };
  });
  return [...sends, ...messages];
}

function highlight(packet) {
  followed = packet;
  const paths = [...byId("sequence-chart").querySelectorAll(".arrow")];
  const present = paths.some((path) => path.dataset.packet === String(packet));
  for (const path of paths) {
    path.classList.toggle("followed", path.dataset.packet === String(packet));
    path.classList.toggle("faint", present && path.dataset.packet !== String(packet));
  }
  byId("sequence-followed").replaceChildren(...(present ? ["Packet ", packetLink(packet), " is highlighted."] : []));
}

function showSequence() {
  const [from, to] = [byId("sequence-from").valueAsNumber, byId("sequence-to").valueAsNumber];
  const [user, node] = [byId("sequence-user").value, byId("sequence-node").value];
  const frames = keptFrames.filter((frame) => frame >= from && frame <= to).slice(0, SEQUENCE_FRAMES);
  const missing = to - from + 1 - frames.length;
  byId("sequence-note").textContent = missing > 0 ? `${count(missing, "frame")} of this stretch left out: the chart shows up to ${SEQUENCE_FRAMES} of those with detail. Name others with netsim report --frames FIRST:LAST --force.` : "";
  if (!frames.length) return byId("sequence-chart").replaceChildren();
  const stories = frames.map((frame) => data.frames[frame]);
  const arrows = stories.flatMap(arrowsOf).filter((a) =>
    (!a.overheard || byId("sequence-overheard").checked) && (!user || a.user === null || a.user === Number(user)) && (!node || a.tx === node || a.rx === node));
  const nodes = data.nodes.filter((name) => arrows.some((a) => a.tx === name || a.rx === name));
  const chart = lanes("sequence-chart", nodes, stories[0].start_s, stories.at(-1).end_s, byId("sequence").clientWidth * sequenceZoom - 2);
  for (const story of stories) {
    if (chart.x(story.end_s) - chart.x(story.start_s) > 60) chart.svg.append(shape("text", { x: chart.x(story.start_s) + 4, y: 12, class: "quiet" }, `frame ${story.frame}`));
  }
  for (const a of arrows) {
    const path = arrow(chart.x(a.start), chart.y(a.tx), chart.x(a.end), chart.y(a.rx), a.kind, a.text);
    if (a.packet !== null) path.dataset.packet = a.packet;
    path.addEventListener("click", () => highlight(a.packet));
    chart.svg.append(path);
  }
  highlight(followed);
}

function showStretch(first, last) {
  [byId("sequence-from").value, byId("sequence-to").value] = [first, last];
  showSequence();
}

function followInSequence(packet) {
  const frames = packet.steps.filter((step) => step[2] !== "create" && step[1] !== null).map((step) => step[1]);
  followed = packet.packet;
  if (frames.length) showStretch(frames[0], frames.at(-1));
}

function wireSequence() {
  byId("sequence-form").addEventListener("change", showSequence);
  byId("sequence-form").addEventListener("submit", (event) => event.preventDefault());
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
    byId(id).addEventListener("click", () => {
      sequenceZoom = Math.min(Math.max(sequenceZoom * factor, 1), 32);
      showSequence();
    });
  }
  showStretch(keptFrames[0], keptFrames[0]);
}
