"""A protocol that learns: each user finds its best relay from acknowledgements alone."""

import math
from collections.abc import Generator
from typing import Any


def bandit(net: Any, curiosity: float = 0.5) -> Generator[Any, Any, None]:
    """UCB1 for each user. Local variables are the protocol's memory, and start afresh in every run."""
    tries = {source: dict.fromkeys(net.relays, 0) for source in net.sources}
    wins = {source: dict.fromkeys(net.relays, 0) for source in net.sources}

    def promise(source: str, relay: str) -> float:
        count, total = tries[source][relay], sum(tries[source].values())
        return wins[source][relay] / count + curiosity * math.sqrt(math.log(total) / count) if count else math.inf

    while True:
        packets = yield net.next_frame()
        helper = {p: max(net.relays, key=lambda relay, p=p: promise(p.source, relay)) for p in packets}
        heard = yield net.slot({(p.source, p): 0.5 for p in packets}, listeners=[*helper.values(), "d"])
        yield net.slot({(r, p): 0.5 for p, r in helper.items() if heard.passed[r, p]}, listeners=["d"])
        acknowledged = yield net.decide(packets)
        for p, relay in helper.items():
            tries[p.source][relay] += 1
            wins[p.source][relay] += acknowledged[p]
            net.log("pulls", user=p.user, relay=relay, acknowledged=acknowledged[p])
