"""What a sweep warns of: its points' notices, each topic once, and those that only a sweep can have."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from netsim.errors import Notice, listed, warn
from netsim.scenario import fresh
from netsim.scenario.dependence import has_history
from netsim.scenario.grid import Sweep
from netsim.scenario.model import Scenario
from netsim.scenario.plugin_state import State
from netsim.study.notices import after_a_run
from netsim.study.sweep.progress import PointProgress


def about_settings(scenario: Scenario) -> Iterator[Notice]:
    settings = scenario.sweep or Sweep()
    named = settings.vary.get("scenario", [{}])
    if all(isinstance(each, Scenario) for each in named):
        given = scenario.to_dict(defaults=False).keys() - {"name", "sweep"}
        if lost := sorted(key for key in given if all(getattr(each, key) != getattr(scenario, key) for each in named)):
            yield Notice(
                "base", f"the varied scenarios take the place of the first, whose {listed(lost)} so have no effect"
            )
    if settings.precision is None and settings.max_frames != Sweep().max_frames:
        yield Notice("max_frames", "sweep.max_frames caps a stop rule, and has no effect without precision")


def about_plugins(scenario: Scenario) -> Iterator[Notice]:
    snapshots = fresh.snapshots(scenario)
    for key, plugin in scenario.plugins().items():
        state = State(fresh.as_given(plugin))
        if state.digest is None:
            text = f"netsim cannot see all that the plug-in {plugin.name} holds ({state.obstacle})"
            yield Notice(f"{key} unknown", f"{text}, so no stored replication is reused for it")
        if key not in snapshots:
            text = f"the plug-in {plugin.name} cannot be copied, so what it remembers passes between replications"
            yield Notice(f"{key} shared", text)
        elif state.holds_generator:
            yield Notice(
                f"{key} generator",
                f"the plug-in {plugin.name} holds a random generator of its own, which starts alike in every "
                "replication; give it a parameter named rng, and draw from that",
            )


def after_a_point(scenario: Scenario, added: PointProgress, settings: Sweep) -> Iterator[Notice]:
    tally, size = added.tally, added.point.replication_frames
    yield from after_a_run(scenario, replace(tally, chips=tally.chips // max(added.replications, 1)))
    if added.point.metric not in added.summary():
        yield Notice("metric", f"no plug-in measured the metric {added.point.metric!r}")
    if tally.remembering and added.replications > 1 and not (settings.replication_frames or has_history(scenario)):
        yield Notice(
            "remembering",
            f"a plug-in keeps state, and started afresh in each replication of {size} frames; "
            "set replication_frames to say how long it should remember",
        )


def warn_of(by_point: list[list[Notice]], general: Iterable[Notice] = ()) -> None:
    """Input that some point of the grid uses is not unused."""
    by_topic: dict[str, list[Notice]] = {}
    for notices in by_point:
        for notice in {notice.topic: notice for notice in notices}.values():
            by_topic.setdefault(notice.topic, []).append(notice)
    for notice in general:
        warn(notice.text)
    for first, *others in by_topic.values():
        if not first.unused or 1 + len(others) == len(by_point):
            differs = len(others) + 1 < len(by_point) or any(other.text != first.text for other in others)
            warn(f"at {len(others) + 1} of the {len(by_point)} points, as at the first: " * differs + first.text)
