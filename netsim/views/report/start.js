// Opening a run's page, and following the links that name a packet or a frame. This script comes last.

// Scrolls to a section, and moves the keyboard's focus to its title.
function jumpTo(sectionId) {
  byId(`${sectionId}-title`).focus({ preventScroll: true });
  byId(sectionId).scrollIntoView();
}

// Shows what the page's address names, if it ends in something like #packet=12 or #frame=7.
function followAddress() {
  const match = location.hash.match(/^#(?<kind>packet|frame)=(?<number>\d+)$/);
  if (!match) return;
  const number = Number(match.groups.number);
  if (match.groups.kind === "packet") {
    showPacket(number);
    jumpTo("journey");
  } else {
    showFrame(number);
    jumpTo("frame");
  }
}

function openPage() {
  showTopology();
  showHistory();
  setUpFrameControls();
  setUpSequence();
  setUpPacketTable();
  setUpMap();
  setUpJourneyForm();

  // The page opens with its worst frame and its worst packet. Showing a frame changes the address, so that is put back.
  const openedHash = location.hash;
  showFrame(data.first ?? data.bins.first);
  if (data.firstPacket !== null) {
    showPacket(data.firstPacket);
  }
  history.replaceState(null, "", openedHash || location.pathname);

  addEventListener("hashchange", followAddress);
  followAddress();
}

// The page of a run without frames has none of the sections that the scripts fill.
if (data.bins.centres.length > 0) {
  openPage();
}
