"""The replications of one experiment, added up, and the units that its intervals are over. A run is a pool of one."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from netsim.stats.conditions import Conditions
from netsim.stats.older_counts import with_packets_sent
from netsim.stats.tally import ENOUGH_REPLICATIONS, SIXTHS, Moments, Ratio, Spread, Tally


class LongUnits(NamedTuple):
    """Units that are long enough to show a memory which frames or batches are too short for."""

    moments: Moments
    are_replications: bool  # and so are truly independent


class Pool:
    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.tallies: list[Tally] = []
        self.total = Tally()
        self._between = Spread()  # with each replication as a unit
        self._by_replication: dict[str, Moments] = defaultdict(Moments)

    @classmethod
    def of_one(cls, tally: Tally, conditions: Conditions) -> "Pool":
        pool = cls(conditions)
        pool.add(tally)
        return pool

    def add(self, tally: Tally) -> None:
        if not self.conditions.payload_bits:  # format 1 did not store it, and every attempt there was heard
            self.conditions = replace(self.conditions, payload_bits=tally.bits // max(tally.attempts, 1))
        if tally.older_frames:
            tally = with_packets_sent(tally, self.conditions)
        self.tallies.append(tally)
        self.total += tally
        measured = {name: (moments.x, moments.n) for name, moments in tally.measures.items()}
        self._between.include(tally, measured, self.conditions.payload_bits)
        for metric, ratio in tally.ratios().items():
            self._by_replication[metric].include(*ratio)

    @property
    def units_are_replications(self) -> bool:
        return (self.conditions.shares_a_draw or self.total.remembering > 0) and len(self.tallies) > 1

    def units(self) -> Spread:
        """Replications where each has a draw or a plug-in's state of its own, and otherwise frames or batches."""
        if self.units_are_replications:
            return self._between
        if self.total.is_whole:
            return self.total
        return replace(self._between, clusters=self.total.clusters)

    def long_units(self, metric: str) -> LongUnits | None:
        """None where nothing remembers for long, or where the counts are too few to be cut that way."""
        if not (self.conditions.has_queues or self.total.remembering):
            return None
        if self.units_are_replications or len(self.tallies) >= ENOUGH_REPLICATIONS:
            found = LongUnits(self._by_replication[metric], are_replications=True)
        elif all(tally.sixths for tally in self.tallies):
            found = LongUnits(self._stretches(metric), are_replications=False)
        else:
            return None
        return found if found.moments.count > 1 else None

    def _stretches(self, metric: str) -> Moments:
        """Six in all: of one replication its sixths, of two their thirds, and of three their halves."""
        moments = Moments()
        sixths_in_a_stretch = len(self.tallies)
        for tally in self.tallies:
            for start in range(0, SIXTHS, sixths_in_a_stretch):
                moments.include(*tally.stretch(metric, start, start + sixths_in_a_stretch))
        return moments

    def stretch(self, metric: str, start: int, stop: int) -> Ratio:
        """Over those sixths of every replication."""
        return self.total.stretch(metric, start, stop)
