// Tables, and the texts and links that go into them.

// A number with its noun, as in "1 bit" and "3 bits".
function counted(number, noun) {
  return number === 1 ? `${number} ${noun}` : `${number} ${noun}s`;
}

// JSON has no infinity, so an SINR of −∞ dB arrives as null.
function formatDecibels(value) {
  return value === null ? "−∞" : value.toFixed(2);
}

// A value of a packet. An empty text is an empty set of relays, and null is a value that the packet does not have.
function formatPacketValue(value) {
  if (value === "") return "nobody";
  return value ?? "–";
}

// start.js follows these two kinds of link.

function packetLink(packet) {
  return element("a", { href: `#packet=${packet}`, "data-packet": packet }, String(packet));
}

function frameLink(frame, text) {
  return element("a", { href: `#frame=${frame}` }, text);
}

// Each cell is a text, a number or an element.
function tableRow(cells, attributes = {}) {
  return element("tr", attributes, ...cells.map((cell) => element("td", {}, cell)));
}

// Replaces all that the table with this id holds.
function fillTable(id, headings, rows) {
  const headingCells = headings.map((heading) => element("th", { scope: "col" }, heading));
  const head = element("thead", {}, element("tr", {}, ...headingCells));
  const body = element("tbody", {}, ...rows);
  byId(id).replaceChildren(head, body);
}
