"""Where a logged frame's time goes, and how it grows with each size."""

import timing  # isort: skip

import collections
import itertools
import signal
import statistics
import tempfile
from pathlib import Path
from types import FrameType

import netsim
from netsim.link.receiver import Receiver
from netsim.log.recorder import Recorder
from netsim.network.accounting.events import EventList
from netsim.network.accounting.ledger import Ledger
from netsim.network.accounting.true_bits import TrueBits
from netsim.network.control.choosing import Chooser
from netsim.network.medium.chips import ChipMaker
from netsim.network.medium.medium import Medium
from netsim.phy.codes import RandomCodes
from netsim.phy.constellations import Constellation
from netsim.phy.streams import Streams

# The innermost of these on the stack names the stage. A class stands for all its methods.
STAGES = {
    "noise": [Streams.fill_with_noise],
    "mixing signals": [ChipMaker.write],
    "detection": [Receiver.detect],
    "selection": [Chooser.choose],
    "codes, taps and bits": [Medium.begin_frame, RandomCodes.draw, Streams.words, Constellation.modulate],
    "counting and logging": [Ledger, Recorder, EventList, TrueBits],
}
PREFIXES = {stage: tuple(each.__qualname__ for each in members) for stage, members in STAGES.items()}
SIZES = {"users": (30, 100), "relays": (18, 60), "spreading_gain": (48, 160), "frames": (900, 3000)}


def shares_by_stage() -> None:
    """Sampled, since a tracing profiler would inflate the Python parts."""
    samples: collections.Counter[str] = collections.Counter()

    def sample(_: int, frame: FrameType | None) -> None:
        while frame:
            for stage, prefixes in PREFIXES.items():
                if frame.f_code.co_qualname.startswith(prefixes):
                    samples[stage] += 1
                    return
            frame = frame.f_back
        samples["agents and SimPy"] += 1

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.004, 0.004)
    with tempfile.TemporaryDirectory() as folder:
        netsim.simulate(netsim.Scenario(frames=5000), Path(folder, "run"))
    signal.setitimer(signal.ITIMER_PROF, 0)
    for stage, count in samples.most_common():
        print(f"{stage:24}{count / samples.total():5.0%}")


def growth() -> None:
    for key, values in SIZES.items():
        base, cells = netsim.Scenario(frames=300 if key == "frames" else 40), []
        for value in values:
            larger = base.replace({key: value})
            found = timing.ratios(lambda s=larger: netsim.simulate(s), lambda s=base: netsim.simulate(s), rounds=3)
            cells.append(f"{value}: {statistics.median(found):.1f}×")
        print(f"{key:16}{', '.join(cells)}", flush=True)


def many_users() -> None:
    """At N = 2K and with no relays. Doubling K should cost at most 4 times as much."""
    runs = [netsim.Scenario(users=k, spreading_gain=2 * k, relays=0, frames=4) for k in (64, 128, 256)]
    for small, large in itertools.pairwise(runs):
        found = timing.ratios(lambda s=large: netsim.simulate(s), lambda s=small: netsim.simulate(s), rounds=5)
        timing.report(f"{large.users} users / {small.users} users", found, at_most=4)


if __name__ == "__main__":
    netsim.simulate(netsim.Scenario(frames=3))
    shares_by_stage()
    growth()
    many_users()
