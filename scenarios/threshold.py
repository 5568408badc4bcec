"""A protocol of your own: relays help only with the packets that they heard well."""

from collections.abc import Generator
from typing import Any


def threshold(net: Any, least_db: float = 3.0) -> Generator[Any, Any, None]:
    """The relays that heard a packet well share the second half of its budget."""
    while True:
        packets = yield net.next_frame()
        heard = yield net.slot({(p.source, p): 0.5 for p in packets}, listeners=[*net.relays, "d"])
        sends = {}
        for p in packets:
            good = [r for r in net.relays if heard.sinr_db[r, p] > least_db]
            sends |= {(r, p): 0.5 / len(good) for r in good}
            net.log("choices", packet=p.number, helpers=len(good))  # run.table("choices")
            net.measure("helpers", len(good))  # its mean goes into the summary
        yield net.slot(sends, listeners=["d"])
        yield net.decide(packets)
