"""What a sweep warns of: its points' notices, each topic once, and those that only a sweep can have."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from netsim.errors import Notice, listed, warn
from netsim.plugins.state import State
from netsim.scenario.grid import Sweep
from netsim.scenario.model import Scenario
from netsim.stats.drift import buffers_still_fill, growing_queues
from netsim.stats.tally import Tally
from netsim.study import fresh
from netsim.study.corrections import about_lacking
from netsim.study.sweep.progress import PointProgress
from netsim.study.warnings.results import about_the_result, topic_of_a_measure_at_zero
from netsim.study.warnings.setup import after_a_run

Labels = dict[str, Any]
_RUN_AGAIN = "Run the same sweep, find or compare again with this folder as out"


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
    plugins = scenario.plugins()
    yield from fresh.about_earlier_runs(scenario)
    yield from fresh.about_other_scenarios(scenario)
    for group, members in fresh.as_given(scenario).items():
        for key, given in members.items():
            name = plugins[key].name
            state = State(tuple(given))
            if state.digest is None:
                text = f"netsim cannot see all that the plug-in {name} holds ({state.obstacle})"
                yield Notice(f"{key} unknown", f"{text}, so no stored replication is reused for it")
            if group not in snapshots:
                text = f"the plug-in {name} cannot be copied, so what it remembers passes between replications"
                yield Notice(f"{key} shared", text)
            elif state.holds_generator:
                yield Notice(
                    f"{key} generator",
                    f"the plug-in {name} holds a random generator of its own, which starts alike in every "
                    "replication; give it a parameter named rng, and draw from that",
                )


def _about_draws(added: PointProgress) -> Iterator[Notice]:
    conditions = added.point.conditions
    if added.replications != 1 or added.stopped is None or not conditions.shares_a_draw:
        return
    if conditions.drawn_once:
        yield Notice(
            "one draw",
            f"the point is one replication, so it has only one {conditions.drawn_once}: its values and intervals hold "
            "for that draw, and are not an average over all. Set replications to 10 or more",
        )


def _about_older_plugins(added: PointProgress) -> Iterator[Notice]:
    if added.tally.remembering and added.point.is_cut and added.replications > 1:
        yield Notice(
            "remembering",
            "a plug-in keeps state, and an older release started it afresh in each replication of "
            f"{added.point.replication_frames} frames, which is not what one run gives. {_RUN_AGAIN}",
        )
    if added.tally.remembering and added.point.conditions.plugins > 1:
        yield Notice(
            "older sharing",
            "an older release gave each of these plug-ins a copy of its own, so the counts are wrong if they "
            f"share any state. {_RUN_AGAIN}, which reruns the points where they do",
        )


def about_drift(added: PointProgress, metric: str) -> Iterator[Notice]:
    """For a metric that was to be made precise. Growing queues and buffers have warnings of their own."""
    if added.estimate(metric).drifts and not growing_queues(added.pool) and not buffers_still_fill(added.pool):
        yield Notice(
            "drift",
            f"{metric} differs between the earlier and the later frames of a replication, so it depends on the run's "
            "length and does not count as precise. Raise warmup_frames or frames until it has settled; or, for the "
            "mean over just these frames, ask for a number of replications in place of a precision",
        )


def about_a_point(added: PointProgress) -> Iterator[Notice]:
    """All that follows from its counts."""
    if added.is_spared or not added.replications:
        return
    yield from about_the_result(added.pool, added.summary())
    yield from _about_draws(added)
    yield from about_lacking(added.point.lacks, _RUN_AGAIN)
    if added.point.is_older:
        yield from _about_older_plugins(added)
    if added.point.precision:
        yield from about_drift(added, added.point.metric)


def after_a_point(scenario: Scenario, added: PointProgress) -> Iterator[Notice]:
    yield from about_a_point(added)
    yield from after_a_run(scenario, replace(added.tally, chips=added.tally.chips // max(added.replications, 1)))
    if added.point.metric not in added.summary():
        yield Notice("metric", f"no plug-in measured the metric {added.point.metric!r}")
    size = added.point.replication_frames
    for key, plugin in scenario.plugins().items():
        if added.point.is_cut and size < scenario.frames and plugin.reads_the_clock:
            yield Notice(
                f"{key} clock",
                f"the plug-in {plugin.name} asks for the frame or the time, and both start again in each replication "
                f"of {size} frames. If it acts on them, set replication_frames = {scenario.frames} to get what one "
                "run gives",
            )


def _where(labels: list[Labels], points: int) -> str:
    first = ", ".join(f"{key}={value}" for key, value in labels[0].items())
    if len(labels) == 1:
        return f"at {first}: "
    return f"at {len(labels)} of the {points} points, such as {first}: "


def _texts(by_point: list[tuple[Labels, list[Notice]]]) -> Iterator[str]:
    """Input that some point of the grid uses is not unused."""
    by_topic: dict[str, list[tuple[Labels, Notice]]] = {}
    for labels, notices in by_point:
        for notice in {notice.topic: notice for notice in notices}.values():
            by_topic.setdefault(notice.topic, []).append((labels, notice))
    for found in by_topic.values():
        _, first = found[0]
        is_everywhere = len(found) == len(by_point)
        if is_everywhere and all(notice.text == first.text for _, notice in found):
            yield first.text
        elif is_everywhere or not first.unused:
            yield _where([labels for labels, _ in found], len(by_point)) + first.text


def warn_of(by_point: list[tuple[Labels, list[Notice]]], general: Iterable[Notice]) -> None:
    for text in [*(notice.text for notice in general), *_texts(by_point)]:
        warn(text)


def _about_results(by_point: list[tuple[PointProgress, list[Notice]]]) -> Iterator[str]:
    """A measure that was always 0 at one point is known to be a share if it took the value 1 at another."""
    values = sum((added.tally for added, _ in by_point), Tally()).values
    known = {topic_of_a_measure_at_zero(name) for name, each in values.items() if each.are_flags and each.highest}
    return _texts(
        [(added.point.labels, [each for each in notices if each.topic not in known]) for added, notices in by_point]
    )


def warn_of_results(by_point: list[tuple[PointProgress, list[Notice]]]) -> None:
    for text in _about_results(by_point):
        warn(text)


def about_stored_points(points: Iterable[PointProgress]) -> Iterator[str]:
    return _about_results([(added, list(about_a_point(added))) for added in points])


def warn_of_stored_points(points: Iterable[PointProgress]) -> None:
    for text in about_stored_points(points):
        warn(text)
