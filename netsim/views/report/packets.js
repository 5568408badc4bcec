// The table of packets that matter.
const packetColumns = { packet: "packet", user: "user", fate: "fate", attempts: "attempts", latency: "latency (ms)", errors: "wrong bits", forwarders: "last forwarded by", frame: "last frame" };
const PACKET_ROWS = 100;
let packetOrder = { key: "packet", sign: 1 };

function showPackets() {
  const [kind, user] = [byId("packet-kind").value, byId("packet-user").value];
  const { key, sign } = packetOrder;
  const rank = (a, b) => (a === null) - (b === null) || sign * (a < b ? -1 : a > b ? 1 : 0);
  const found = Object.values(data.packets)
    .filter((packet) => (!kind || packet.kinds.includes(kind)) && (!user || packet.user === Number(user)))
    .sort((a, b) => rank(a[key], b[key]));
  const rows = found.slice(0, PACKET_ROWS).map((packet) => {
    const row = tableRow(Object.keys(packetColumns).map((column) => (packet[column] === "" ? "nobody" : (packet[column] ?? "–"))));
    row.firstChild.replaceChildren(packetLink(packet.packet));
    return row;
  });
  const headings = Object.entries(packetColumns).map(([column, text]) => {
    const button = element("button", { "data-sort": column }, text + (column === key ? (sign > 0 ? " ▲" : " ▼") : ""));
    button.addEventListener("click", () => {
      packetOrder = { key: column, sign: column === key ? -sign : -1 };
      showPackets();
      byId("packet-table").querySelector(`[data-sort=${column}]`).focus();
    });
    return button;
  });
  fillTable("packet-table", headings, rows);
  const total = data.packetCounts[kind || "all"];
  const shown = found.length > PACKET_ROWS ? `The first ${PACKET_ROWS} of ${found.length}` : found.length;
  byId("packet-note").textContent = `${shown} on this page${total === undefined || user ? "" : `, of ${total.toLocaleString("en")} in the run`}.`;
}

function wirePackets() {
  byId("packet-user").addEventListener("change", showPackets);
  byId("packet-kind").addEventListener("change", ({ target }) => {
    if (target.value === "slowest") packetOrder = { key: "latency", sign: -1 };
    showPackets();
  });
  showPackets();
}
