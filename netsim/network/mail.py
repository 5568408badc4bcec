"""Mailboxes, and the order of things that happen in the same instant."""

from collections import deque
from enum import IntEnum
from typing import Any

import simpy
from simpy.events import EventPriority


class Turn(IntEnum):
    """Within one instant, after all ordinary messages (priority 1) have been handled, in this order."""

    FRAME_END = 2  # acknowledgements have freed their places in the queues
    ARRIVAL = 3
    FRAME_START = 4  # the controller has heard of every arrival, outage and report up to now
    SOUNDING = 5


def wait(env: simpy.Environment, chips: int, turn: Turn) -> simpy.Event:
    """A timeout that SimPy orders by `turn`, not by when it was scheduled."""
    event = simpy.Event(env)
    event._ok, event._value = True, None  # as simpy.Timeout does
    env.schedule(event, EventPriority(turn), chips)
    return event


class Mailbox:
    """A queue with one reader: `simpy.Store` without the event for each put, which nobody would wait on."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._messages: deque[Any] = deque()
        self._reader: simpy.Event | None = None
        self._awaited = 0

    def put(self, message: Any) -> None:
        reader = self._reader
        if reader is not None and not self._awaited:
            self._reader = None
            reader.succeed(message)
            return
        self._messages.append(message)
        if reader is not None and len(self._messages) == self._awaited:
            self._reader, self._awaited = None, 0
            reader.succeed(self.drain())

    def put_after(self, chips: int, message: Any) -> None:
        if chips:
            self._env.timeout(chips).callbacks.append(lambda _: self.put(message))
        else:
            self.put(message)

    def get(self) -> simpy.Event:
        event = simpy.Event(self._env)
        if self._messages:
            return event.succeed(self._messages.popleft())
        self._reader = event
        return event

    def gather(self, count: int) -> simpy.Event:
        """Gives that many messages, once they have all come."""
        event = simpy.Event(self._env)
        if len(self._messages) >= count:
            return event.succeed(self.drain())
        self._reader, self._awaited = event, count
        return event

    def drain(self) -> list[Any]:
        messages = list(self._messages)
        self._messages.clear()
        return messages


class Post:
    """Every agent's address. Control messages cost no energy and are never lost."""

    def __init__(self, env: simpy.Environment, nodes: int) -> None:
        self.nodes = [Mailbox(env) for _ in range(nodes)]
        self.notices, self.reports, self.replies = Mailbox(env), Mailbox(env), Mailbox(env)  # the controller's
