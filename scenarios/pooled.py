"""An energy rule as a protocol: the relays' whole budget goes to the packets that the destination still lacks."""

from collections.abc import Generator
from typing import Any

import numpy as np


def pooled(net: Any) -> Generator[Any, Any, None]:
    """The paper's two phases, with one bit of feedback for each packet between them."""
    while True:
        packets = yield net.next_frame()
        heard = yield net.slot(net.select(packets).source_energy, [*net.relays, "d"], packets=packets)
        offered = net.select(packets).relay_energy
        energy = offered * heard.passed[net.relays, packets] * ~heard.passed["d", packets]
        if energy.any():
            gains = [np.square(abs(net.signatures(relay, "d", packets))).sum(axis=0) for relay in net.relays]
            energy /= np.maximum(gains, 1e-30)  # so that all arrive equally loud
            yield net.slot(energy * offered.sum() / energy.sum(), ["d"], packets=packets)
        yield net.decide(packets, guess=True)
