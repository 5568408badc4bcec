"""What a plug-in can ask about the run that calls it.

The engine sets the context around its frames, so the layers between it and a plug-in need not pass anything along.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


def _ignore(*_: Any, **__: Any) -> None:
    """Stands in for `log` and `measure` where there is no run to keep what they are given."""


class _GeneratorOfAFrame(NamedTuple):
    frame: int
    generator: np.random.Generator


@dataclass
class RunContext:
    """What a run offers to every plug-in. The defaults serve a call outside any run, as from `netsim.detect`.

    Attributes
    ----------
    frame : callable
        Gives the number of the current frame.
    time_s : callable
        Gives the simulated time, in seconds.
    users : int
        How many users the run has.
    log : callable
        ``log(table, **columns)`` adds a row to a table of the user's own.
    measure : callable
        ``measure(name, value)`` adds a value to a mean of the user's own.
    generator : callable
        ``generator(address, frame)`` makes a random generator. The address is a number that keeps the draws of one
        plug-in apart from those of the others.
    """

    frame: Callable[[], int] = lambda: 0
    time_s: Callable[[], float] = lambda: 0.0
    users: int = 0
    log: Callable[..., None] = _ignore
    measure: Callable[[str, Any], None] = _ignore
    generator: Callable[[int, int], np.random.Generator] = lambda address, frame: np.random.default_rng(address)
    _latest_by_address: dict[int, _GeneratorOfAFrame] = field(default_factory=dict)

    def rng(self, address: int) -> np.random.Generator:
        """The generator of this address and frame. A second call in the frame goes on where the first one stopped."""
        frame = self.frame()
        latest = self._latest_by_address.get(address)
        if latest is None or latest.frame != frame:
            latest = _GeneratorOfAFrame(frame, self.generator(address, frame))
            self._latest_by_address[address] = latest
        return latest.generator


_current: ContextVar[RunContext] = ContextVar("run_context")


def current() -> RunContext:
    """The context of the run that is going on, or a new one with the defaults if none is."""
    context = _current.get(None)
    if context is None:
        return RunContext()
    return context


@contextlib.contextmanager
def during(context: RunContext) -> Iterator[None]:
    """Make this the current context. The earlier one comes back afterwards, since a plug-in may start a run itself."""
    token = _current.set(context)
    try:
        yield
    finally:
        _current.reset(token)
