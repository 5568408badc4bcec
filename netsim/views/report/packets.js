// The table of the packets that the page has, which the reader can filter and sort.

// The headings, by the field of a packet that each column shows.
const PACKET_HEADINGS = {
  packet: "packet",
  user: "user",
  fate: "fate",
  attempts: "attempts",
  latency: "latency (ms)",
  errors: "wrong bits",
  forwarders: "last forwarded by",
  frame: "last frame",
};
const MOST_PACKET_ROWS = 100;

let packetOrder = { field: "packet", ascending: true };

// Packets that lack the value come last, in either direction.
function comparePackets(firstPacket, secondPacket) {
  const first = firstPacket[packetOrder.field];
  const second = secondPacket[packetOrder.field];
  if (first === second) return 0;
  if (first === null) return 1;
  if (second === null) return -1;
  const isInOrder = packetOrder.ascending ? first < second : first > second;
  return isInOrder ? -1 : 1;
}

// A click on a heading sorts by that column with the greatest value first, and another click reverses the order.
function sortPacketsBy(field) {
  if (field === packetOrder.field) {
    packetOrder.ascending = !packetOrder.ascending;
  } else {
    packetOrder = { field, ascending: false };
  }
  showPackets();
  byId("packet-table").querySelector(`[data-sort=${field}]`).focus(); // the button that had the focus was replaced
}

function sortButton(field) {
  let text = PACKET_HEADINGS[field];
  if (field === packetOrder.field) {
    text += packetOrder.ascending ? " ▲" : " ▼";
  }
  const button = element("button", { "data-sort": field }, text);
  button.addEventListener("click", () => sortPacketsBy(field));
  return button;
}

function packetRow(packet) {
  const cells = Object.keys(PACKET_HEADINGS).map((field) => {
    if (field === "packet") return packetLink(packet.packet);
    return formatPacketValue(packet[field]);
  });
  return tableRow(cells);
}

// Says how many packets pass the filters, and how many such packets the whole run has if that is known.
function describePacketCount(count, { kind, user }) {
  let text = `${count} on this page`;
  if (count > MOST_PACKET_ROWS) {
    text = `The first ${MOST_PACKET_ROWS} of ${text}`;
  }
  const countInRun = data.packetCounts[kind || "all"]; // of all users together; the slowest have no such count
  if (countInRun !== undefined && user === "") {
    text += `, of ${countInRun.toLocaleString("en")} in the run`;
  }
  return `${text}.`;
}

function showPackets() {
  // In both lists, the choice "all" has an empty value.
  const kind = byId("packet-kind").value;
  const user = byId("packet-user").value;
  let packets = Object.values(run.packets);
  if (kind !== "") {
    packets = packets.filter((packet) => packet.kinds.includes(kind));
  }
  if (user !== "") {
    packets = packets.filter((packet) => packet.user === Number(user));
  }
  packets.sort(comparePackets);

  const headings = Object.keys(PACKET_HEADINGS).map(sortButton);
  const rows = packets.slice(0, MOST_PACKET_ROWS).map(packetRow);
  fillTable("packet-table", headings, rows);
  byId("packet-note").textContent = describePacketCount(packets.length, { kind, user });
}

function setUpPacketTable() {
  byId("packet-user").addEventListener("change", showPackets);
  byId("packet-kind").addEventListener("change", (event) => {
    if (event.target.value === "slowest") {
      packetOrder = { field: "latency", ascending: false };
    }
    showPackets();
  });
  showPackets();
}
