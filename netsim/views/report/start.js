// Opening the page, and the links that name a packet or a frame.
function jumpTo(section) {
  byId(`${section}-title`).focus({ preventScroll: true });
  byId(section).scrollIntoView();
}

function followLink() {
  const [, kind, number] = location.hash.match(/^#(packet|frame)=(\d+)$/) ?? [];
  if (kind) (kind === "packet" ? showPacket : showFrame)(Number(number));
}

if (data.bins.centres.length) {
  showTopology(data.topology);
  showHistory();
  wireFrameControls();
  wireSequence();
  wirePackets();
  wireMap();
  byId("packet-form").addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = `packet=${byId("packet-number").valueAsNumber}`;
  });
  const opened = location.hash;
  showFrame(data.first ?? data.bins.first, false);
  if (data.firstPacket !== null) showPacket(data.firstPacket, false);
  history.replaceState(null, "", opened || location.pathname);
  addEventListener("hashchange", followLink);
  followLink();
}
