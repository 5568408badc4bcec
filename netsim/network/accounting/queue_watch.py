"""Watching each user's unfinished packets, which the rates and means of a summary leave out."""

from collections.abc import Callable

from netsim.nodes import source_names
from netsim.stats.tally import Backlog, Tally, frames_that_are_too_long_a_wait


class QueueWatch:
    def __init__(self, users: int, frames: int, clock: Callable[[], int]) -> None:
        """`frames` are those to be counted, and `clock` gives the time in chips."""
        self._sources = source_names(users)
        self._frames = frames
        self._third = max(frames // 3, 1)  # a queue that grows is longer in the last third than in the first
        self._clock = clock
        self._unfinished = [0] * users
        self._sum_of_creation_times = 0  # of those packets
        self.restart()

    def restart(self) -> None:
        self._frames_done = 0
        self._backlogs = [Backlog() for _ in self._sources]
        self._frames_unserved = [0] * len(self._sources)  # since it last had a packet decided for good, or had none
        self._longest_queue = 0
        self._pending_chips = 0

    def created(self, user: int) -> None:
        self._unfinished[user] += 1
        self._sum_of_creation_times += self._clock()

    def finished(self, user: int, created: int, *, was_served: bool) -> None:
        self._unfinished[user] -= 1
        self._sum_of_creation_times -= created
        if was_served:
            self._frames_unserved[user] = 0

    def end_frame(self) -> None:
        is_early = self._frames_done < self._third
        is_late = self._frames_done >= self._frames - self._third
        for user, unfinished in enumerate(self._unfinished):
            backlog = self._backlogs[user]
            if not unfinished:
                backlog.idle_frames += 1
                continue
            self._frames_unserved[user] += 1
            if is_early:
                backlog.early += unfinished
            if is_late:
                backlog.late += unfinished
        self._frames_done += 1
        self._longest_queue = max(self._longest_queue, *self._unfinished)
        self._pending_chips = sum(self._unfinished) * self._clock() - self._sum_of_creation_times

    def report_to(self, tally: Tally) -> None:
        tally.longest_queue = self._longest_queue
        tally.pending_chips = self._pending_chips
        too_long = frames_that_are_too_long_a_wait(self._frames_done)
        waits = zip(self._sources, self._frames_unserved, strict=True)
        tally.unserved = {source: 1 for source, frames in waits if frames >= too_long}
        if self._frames_done == self._frames:
            for source, sums in zip(self._sources, self._backlogs, strict=True):
                if sums.idle_frames < self._frames:  # most runs have nothing to tell, and store nothing
                    early = sums.early / self._third
                    late = sums.late / self._third
                    tally.backlogs[source] = Backlog(early, late, sums.idle_frames)
