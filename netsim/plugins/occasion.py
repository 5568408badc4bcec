"""What a plug-in can ask about the run that calls it. The engine sets it; `netsim.detect` has a bare one."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np


def _ignore(*_: Any, **__: Any) -> None:
    pass


@dataclass
class Occasion:
    frame: Callable[[], int] = lambda: 0
    time_s: Callable[[], float] = lambda: 0.0
    users: int = 0
    log: Callable[..., None] = _ignore
    measure: Callable[[str, Any], None] = _ignore
    generator: Callable[[int, int], np.random.Generator] = lambda address, frame: np.random.default_rng(address)
    _generators: dict[int, tuple[int, np.random.Generator]] = field(default_factory=dict)

    def rng(self, address: int) -> np.random.Generator:
        """One for each address and frame, so that two calls in a frame do not draw the same numbers."""
        frame = self.frame()
        if self._generators.get(address, (None,))[0] != frame:
            self._generators[address] = frame, self.generator(address, frame)
        return self._generators[address][1]


_current: ContextVar[Occasion] = ContextVar("occasion")


def current() -> Occasion:
    return _current.get(None) or Occasion()


@contextlib.contextmanager
def during(occasion: Occasion) -> Iterator[None]:
    token = _current.set(occasion)
    try:
        yield
    finally:
        _current.reset(token)
