"""The report of a run. The log is read a part at a time, and a long run keeps detail for some frames only."""

import itertools
import shlex
from typing import Any

from netsim.errors import InputError
from netsim.explain import overview, playback
from netsim.explain.run import Run
from netsim.explain.sequence import arrows
from netsim.explain.story import story
from netsim.log.tables import TABLES
from netsim.nodes import CONTROLLER, radio_names, relay_names
from netsim.views import formats
from netsim.views.report.packet_data import packet_data
from netsim.views.report.page import html_table, render, to_json

ALL_FRAMES_UP_TO = 1000
WORST_KEPT, WORST_LISTED = 100, 10
DETAIL_BYTES, LONG_RUN_DETAIL_BYTES = 9_000_000, 2_400_000
OWN_ROWS = 200
_LINK_WIDTHS = 8


def _details(run: Run, groups: list[list[int]]) -> dict[int, Any]:
    """Stories of the frames in each group, the earlier groups first, for as long as they fit."""
    kept: dict[int, Any] = {}
    room = DETAIL_BYTES if run.summary["frames"] <= ALL_FRAMES_UP_TO else LONG_RUN_DETAIL_BYTES
    for group in groups:
        for rows in run._frames(sorted(set(group) - kept.keys())):
            told: dict[str, Any] = story(rows, run.scenario)._asdict() | arrows(rows)
            room -= len(to_json(told))
            if room < 0:
                return kept
            kept[told["frame"]] = told
    return kept


def _left_out(run: Run, kept: dict[int, Any], worst: list[int], named: range, bins: overview.Bins) -> list[str]:
    frames, notes = run.summary["frames"], []
    if bins.width > 1:
        notes.append(
            f"The maps and time series show means over {bins.width:,} frames; "
            "buffers, batteries and the playing map show the first of them."
        )
    if len(kept) < frames:
        reasons = [f"{sum(frame in kept for frame in worst):,} of the worst"]
        if named:
            reasons.append(f"{sum(frame in named for frame in kept):,} of frames {named[0]:,} to {named[-1]:,}")
        notes.append(
            f"Detail is kept for {len(kept):,} of the {frames:,} frames ({' and '.join(reasons)}) and left out for "
            "the rest. Name others with netsim report --frames FIRST:LAST --force."
        )
    return notes


def _topology(run: Run) -> dict[str, Any]:
    (positions, placed), use = overview.drawing_positions(run), overview.link_use(run)
    most = max(use.values(), default=0)
    by_width: dict[int, list[tuple[str, str]]] = {}  # one trace a width, since Plotly is slow with one a link
    for link, packets in use.items():
        by_width.setdefault(round(_LINK_WIDTHS * packets / most), []).append(link)
    return {
        "placed": placed,
        "most": most,
        "nodes": [
            [node, *positions[node], formats.KIND_COLOURS[kind]] for node, kind in run.topology.nodes(data="kind")
        ],
        "links": [[width, [[*link, use[link]] for link in links]] for width, links in sorted(by_width.items())],
    }


def _own_table(run: Run, name: str) -> dict[str, Any]:
    chunks = run.chunks(name)
    first = next(chunks)
    return {**html_table(first.head(OWN_ROWS)), "headings": list(first), "count": len(first) + sum(map(len, chunks))}


def run_report(run: Run, named: range = range(0)) -> str:
    """`named` are frames whose detail is wanted beside the worst ones."""
    scenario, bins = run.scenario, overview.Bins.of(run)
    held = range(bins.first_frame, bins.first_frame + run.summary["frames"])
    if named and not (named := range(max(named.start, held.start), min(named.stop, held.stop))):
        raise InputError(f"--frames names none of this run's frames, which are {held.start} to {held.stop - 1}")
    worst_table = overview.worst_frames(run, WORST_KEPT)
    worst = worst_table["frame"].tolist()
    wanted = [worst[:1], worst[:WORST_LISTED], list(itertools.islice(named, 20_000)), worst]
    kept = _details(run, [*wanted, list(held if len(held) <= ALL_FRAMES_UP_TO else held[:1])])
    chosen, errors = overview.relay_map(run, bins)
    blame, topology = run.blame(), _topology(run)
    warnings = [] if run.finished else [f"This run is unfinished: it has {len(held):,} of {scenario.frames:,} frames."]
    warnings += [f"{notice}." for notice in run._notices]
    trouble = playback.mishaps(run)
    nodes = [CONTROLLER, *radio_names(scenario.users, scenario.relays)]
    data = {
        **packet_data(run, list(kept)),
        "nodes": nodes,
        "mishaps": trouble,
        "moments": playback.moments(run, bins, trouble) if held else [],
        "batteries": scenario.batteries,
        "slotSeconds": scenario.slot_chips / scenario.chip_rate_hz,
        "bins": {"first": bins.first_frame, "width": bins.width, "centres": bins.centres, "caption": bins.caption},
        "relays": relay_names(scenario.relays),
        "chosen": chosen.round(3),
        "errors": errors.round(3),
        "series": [[formats.TIME_SERIES[key], values] for key, values in overview.over_time(run, bins).items()],
        "topology": topology,
        "frames": kept,
        "first": worst[0] if worst else next(iter(kept), None),
        "activities": formats.ACTIVITY_COLOURS,
        "amplifies": scenario.forwarding.amplifies,
        "folder": shlex.quote(str(run.folder or "DIR")),
    }
    relayed = scenario.relays > 0 and not scenario.forwarding.amplifies
    return render(
        "run",
        data,
        title=scenario.name,
        subtitle=formats.set_up(scenario),
        warnings=warnings,
        notes=_left_out(run, kept, worst, named, bins),
        headline=formats.headline(run.summary),
        nodes=nodes,
        users=range(scenario.users),
        has_relays=scenario.relays > 0,
        has_frames=len(held) > 0,
        widest_link=topology["most"],
        worst=worst_table.head(WORST_LISTED).to_dict("records"),
        per_relay=html_table(run.per_relay()),
        per_user=html_table(run.per_user()),
        fairness=formats.cell("fairness", run.fairness()),
        blame=html_table(blame) if blame["relay_symbol_errors"].any() else None,
        relayed=relayed,
        blame_sentence=formats.blame_sentence(blame, scenario),
        own_tables={name: _own_table(run, name) for name in run.tables[len(TABLES) :]},
        scenario=scenario.to_toml(),
    )
