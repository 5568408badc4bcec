"""Users that cannot reach the destination, or reach it absurdly well, through the topology and recorded taps."""

from collections.abc import Collection, Iterator

import numpy as np

from netsim.errors import Notice, listed
from netsim.nodes import radio_names, source_names
from netsim.phy.fading import Moment
from netsim.scenario.files.tap_files import CsvFading
from netsim.scenario.files.topology_files import GraphmlTopology
from netsim.scenario.model import Scenario
from netsim.world.layout import Floats, Layout

_HOPELESS_DB, _FAR_DB, _NEAR_DB = -10, -20, 45


def tap_gains_db(scenario: Scenario) -> Floats:
    """(K, 1 + L, L + 1): for each user, the mean power of the recorded taps from its source and from each relay, to
    each relay and to d, over the frames that the run counts. It is −inf where those have none.
    """
    users, fading = scenario.users, scenario.channel.fading
    listeners = radio_names(users, scenario.relays)[users:]
    powers = scenario.channel.powers(scenario.chip_rate_hz)
    last_frame = scenario.warmup_frames + scenario.frames - 1
    gains = np.zeros((users, len(listeners), len(listeners)))
    for row, sender in enumerate(["sources", *listeners[:-1]]):
        for column, (listener, antennas) in enumerate(zip(listeners, scenario.antenna_counts[users:], strict=True)):
            moment = Moment([(sender, listener)] * antennas, list(range(antennas)), last_frame, None)
            if isinstance(fading, CsvFading):
                by_antenna = fading.mean_powers(scenario.warmup_frames, moment, users)
            else:
                by_antenna = fading.variances(powers, moment, users).sum(axis=1)
            gains[:, row, column] = by_antenna.mean(axis=0)
    if scenario.shares_relay_taps:
        gains[:, 1:] = gains[0, 1:]
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(gains))


def layout_gains_db(layout: Layout, kinds: Collection[str]) -> Floats:
    """The topology's gains at the start, in the shape of `tap_gains_db`; −inf on links of other kinds."""
    usable = layout.of_kinds(kinds)
    users = layout.users
    gains_db = np.where(usable | usable.T, layout.gains_db(0.0), -np.inf)[:, users:]
    return np.array([np.vstack([gains_db[user], gains_db[users:-1]]) for user in range(users)])


def _best_routes_db(layout: Layout, taps_db: Floats | None, kinds: Collection[str]) -> Floats:
    """(K,): the gain of the weakest link on each user's best way to d."""
    if taps_db is None:
        return layout.best_routes_db(kinds)
    gains_db = layout_gains_db(layout, kinds) + taps_db
    best_db = gains_db[:, :, -1]  # from the source and from each relay
    for _ in range(layout.relays):
        over_a_relay_db = np.minimum(gains_db[:, :, :-1], best_db[:, None, 1:]).max(axis=2)
        if (over_a_relay_db <= best_db).all():
            break
        best_db = np.maximum(best_db, over_a_relay_db)
    return best_db[:, 0]


def _where_gains_come_from(scenario: Scenario, layout: Layout) -> str:
    hints = []
    if scenario.channel.fading.is_recorded:
        hints.append(
            "snr_db holds for taps whose powers add up to 1, and the taps of channel.fading are used as they are, "
            "so scale them or change snr_db"
        )
    if layout.by_distance.any() and layout.start_m is not None:
        hints.append(f"snr_db holds at topology.reference_m = {layout.reference_m:g} m, and positions are in metres")
    elif scenario.topology.name != "full":
        hints.append("a link's gain_db is added to snr_db, and a loss is negative")
    return "; ".join(hints)


def about_reach(scenario: Scenario, layout: Layout) -> Iterator[Notice]:
    names = np.array(source_names(scenario.users))
    taps_db = tap_gains_db(scenario) if scenario.channel.fading.is_recorded else None
    best_db = _best_routes_db(layout, taps_db, scenario.protocol.links)
    cut_off = np.isinf(best_db)
    unjoined = np.isinf(_best_routes_db(layout, taps_db, ("sd", "sr", "rd", "rr")))
    when = " at the start" if scenario.topology.moves else ""
    if (cut_off & unjoined).any():
        cause = "" if taps_db is None else "; a link needs taps in channel.fading that are not all zero"
        yield Notice("cut off", f"no link or relay joins {listed(names[cut_off & unjoined])} to d{when}{cause}")
    if (cut_off & ~unjoined).any() and scenario.relays:
        yield Notice(
            "cut off by the protocol",
            f"{listed(names[cut_off & ~unjoined])} is cut off{when}: "
            f"every way from there to d has a link that {scenario.protocol.name} does not use",
        )
    hint = _where_gains_come_from(scenario, layout)
    far = ~cut_off & (best_db < _FAR_DB) & (best_db + scenario.snr_db < _HOPELESS_DB)
    if far.any():
        snr_db = f"{best_db[far].min() + scenario.snr_db:.0f}".replace("-", "−")
        yield Notice(
            "far", f"the best route of {listed(names[far])} to d has a link with a mean SNR of {snr_db} dB; {hint}"
        )
    # A large gain_db in the scenario itself is the way to ask for a perfect link.
    has_distances = layout.by_distance.any() and layout.start_m is not None
    has_gains_from_a_file = taps_db is not None or isinstance(scenario.topology, GraphmlTopology)
    if (has_distances or has_gains_from_a_file) and best_db.min() > _NEAR_DB:
        yield Notice(
            "near", f"every user reaches d with a mean SNR of {best_db.min() + scenario.snr_db:.0f} dB or more; {hint}"
        )
