"""`Run`: a scenario's log as DataFrames, and the ready answers drawn from it."""

import html
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from netsim.errors import InputError, warn
from netsim.explain import answers
from netsim.explain.journey import journey
from netsim.explain.older_runs import completed_tally
from netsim.explain.verdict import verdict
from netsim.log.files import SCENARIO_FILE
from netsim.log.manifest import damaged
from netsim.log.run_folder import RunFolder
from netsim.log.store import Store
from netsim.plugins.snapshots import Snapshots
from netsim.scenario.layout import lay_out
from netsim.scenario.loading import load
from netsim.scenario.model import Scenario
from netsim.stats.pool import Pool
from netsim.stats.summary import summarise
from netsim.study import corrections
from netsim.study.conditions import conditions_of
from netsim.study.warnings.results import about_the_result


def to_pandas(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(use_threads=False)


class _Table:
    """A log table, read when it is first asked for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "Run | None", owner: type) -> pd.DataFrame:
        if run is None:
            return self
        vars(run)[self._name] = run.table(self._name)
        return vars(run)[self._name]


class Run:
    """What `simulate` and `open_run` return. The per-relay and per-user answers never hold the whole log at once."""

    events = _Table()
    links = _Table()
    decodes = _Table()
    selections = _Table()
    packets = _Table()
    frames = _Table()
    energy = _Table()
    buffers = _Table()

    def __init__(self, scenario: Scenario, store: Store, *, snapshots: Snapshots | None = None) -> None:
        """`snapshots` are the plug-ins as the run began; a run that was opened from a folder has none in memory."""
        self.scenario, self._store, self._snapshots = scenario, store, snapshots
        self.folder: Path | None = store.path if isinstance(store, RunFolder) else None
        self.finished = store.finished
        conditions = conditions_of(scenario)
        pool = Pool.of_one(completed_tally(store, conditions), conditions)
        self.summary = summarise(pool)
        self._lacked = corrections.lacked_by(store.manifest, scenario) if isinstance(store, RunFolder) else []
        notices = [*about_the_result(pool, self.summary), *corrections.about_lacking(self._lacked, "Simulate it again")]
        self._notices = [notice.text for notice in notices]

    @cached_property
    def topology(self) -> Any:
        """The networkx graph of nodes and links at time 0."""
        return self.topology_at(0.0)

    def topology_at(self, time_s: float) -> Any:
        from netsim.world.graphs import to_graph  # networkx is slow to import

        return to_graph(lay_out(self.scenario), time_s, {*self.scenario.protocol.links, "sd"} - {"ss"})

    @property
    def tables(self) -> list[str]:
        """The names of netsim's tables, then of those that plug-ins wrote."""
        return self._store.names

    def _pieces(self, table: str) -> Iterator[pa.Table]:
        if table not in self.tables:
            raise InputError(f"there is no table {table!r}; choose from {', '.join(self.tables)}")
        return self._store.pieces(table)

    def table(self, name: str) -> pd.DataFrame:
        whole = pa.concat_tables(self._pieces(name))
        return to_pandas(whole.sort_by("packet") if name == "packets" else whole)

    def chunks(self, table: str) -> Iterator[pd.DataFrame]:
        """A table in pieces of whole frames, for a log that is too large to load."""
        return map(to_pandas, self._pieces(table))

    def frame(self, number: int) -> dict[str, pd.DataFrame]:
        """One frame's rows of every table that has a `frame` column."""
        return next(self._frames([number]))

    def _frames(self, numbers: list[int]) -> Iterator[dict[str, pd.DataFrame]]:
        """Numbers in order cost one read of each part that they touch."""
        loaded, tables = None, {}
        for number in numbers:
            part = self._part_with(number)
            if part != loaded:
                loaded = part
                names = [name for name in self.tables if name != "packets" and part in self._store.parts_with(name)]
                tables = {name: to_pandas(self._store.read(name, part)) for name in names}
            yield {
                name: rows.iloc[slice(*rows["frame"].searchsorted([number, number + 1]))].reset_index(drop=True)
                for name, rows in tables.items()
            }

    def _part_with(self, frame: int) -> int:
        spans = self._store.spans
        for part, span in enumerate(spans):
            if frame in span:
                return part
        held = f"frames {spans[0][0]} to {spans[-1][-1]}" if spans else "no frames"
        raise InputError(f"there is no frame {frame}: this run has {held}")

    def journey(self, packet: int) -> pd.DataFrame:
        """Every step of one packet, in time order. `attrs["verdict"]` sums up its errors and its delay."""
        found = journey(self._store, self.scenario, packet)
        table = found.table()
        table.attrs["verdict"] = verdict(found, self.scenario)
        return table

    def per_relay(self) -> pd.DataFrame:
        """How often each relay was chosen, its own BER, the wrong bits that it forwarded, and its energy."""
        return answers.per_relay(self.chunks, self.scenario)

    def per_user(self) -> pd.DataFrame:
        """Each user's BER, delay, throughput and energy."""
        return answers.per_user(self.chunks, self.scenario, self.summary["duration_s"])

    def fairness(self) -> float:
        """Jain's index of the users' throughputs: 1 if all are equal, 1/K if one has it all."""
        return answers.jain_index(self.per_user()["throughput_bps"])

    def per_packet(self) -> pd.DataFrame:
        """A packet's life joined with what each receiver made of its last attempt."""
        return answers.per_packet(self.packets, self.decodes, self.scenario)

    def blame(self) -> pd.DataFrame:
        """Per user: the destination's errors at symbols that a forwarding relay had wrong, and the rest."""
        return answers.blame(self.chunks, self.scenario)

    def __repr__(self) -> str:
        state = "" if self.finished else ", unfinished"
        return f"<Run {self.scenario.name!r}: {self.summary['frames']} frames, BER {self.summary['ber']:.3g}{state}>"

    def _repr_html_(self) -> str:
        cells = {key: f"{value:,}" if isinstance(value, int) else f"{value:.4g}" for key, value in self.summary.items()}
        rows = "".join(f"<tr><th>{html.escape(key)}</th><td>{value}</td></tr>" for key, value in cells.items())
        relays = self.per_relay().to_html(index=False, float_format="{:.3g}".format) if self.scenario.relays else ""
        title = html.escape(self.scenario.name) + ("" if self.finished else " (unfinished)")
        return f"<table><caption>Run {title}</caption>{rows}</table>{relays}"


def with_warnings(run: Run) -> Run:
    """Gives the warnings about the run's results."""
    for text in run._notices:
        warn(text)
    return run


def open_run(folder: str | os.PathLike[str]) -> Run:
    """A stored run, finished or not, with any warnings about its results. No code that it names is imported."""
    return with_warnings(read_run(folder))


def read_run(folder: str | os.PathLike[str]) -> Run:
    store = RunFolder.open(Path(folder))
    if not (store.path / SCENARIO_FILE).is_file():
        raise damaged(store.path, f"{SCENARIO_FILE} is missing")
    scenario = load(store.path / SCENARIO_FILE)
    for key, size in store.sizes.items():
        if getattr(scenario, key, None) != size:
            raise damaged(store.path / SCENARIO_FILE, f"it has changed; the run was made with {key} = {size}")
    store.amplifies = scenario.forwarding.amplifies
    return Run(scenario, store)
