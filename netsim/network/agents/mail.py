"""Mailboxes. Control messages cost no energy, and are never lost."""

from collections import deque
from typing import Any

import simpy


class Mailbox:
    """A queue with one reader. It is `simpy.Store` without the event for each put, which nobody would wait on."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._messages: deque[Any] = deque()
        self._waiting_for_one: simpy.Event | None = None
        self._waiting_for_several: simpy.Event | None = None
        self._how_many = 0

    def put(self, message: Any) -> None:
        if self._waiting_for_one is not None:
            self._waiting_for_one.succeed(message)
            self._waiting_for_one = None
            return
        self._messages.append(message)
        if self._waiting_for_several is not None and len(self._messages) == self._how_many:
            self._waiting_for_several.succeed(self.take_all())
            self._waiting_for_several = None

    def put_after(self, chips: int, message: Any) -> None:
        if chips:
            self._env.timeout(chips).callbacks.append(lambda _: self.put(message))
        else:
            self.put(message)

    def get(self) -> simpy.Event:
        """An event that gives the next message."""
        event = simpy.Event(self._env)
        if self._messages:
            event.succeed(self._messages.popleft())
        else:
            self._waiting_for_one = event
        return event

    def get_several(self, count: int) -> simpy.Event:
        """An event that gives a list of all the messages, once that many have come."""
        event = simpy.Event(self._env)
        if len(self._messages) >= count:
            event.succeed(self.take_all())
        else:
            self._waiting_for_several = event
            self._how_many = count
        return event

    def take_all(self) -> list[Any]:
        """The messages that are there now, without waiting."""
        messages = list(self._messages)
        self._messages.clear()
        return messages


class Post:
    """Every agent's mailboxes."""

    def __init__(self, env: simpy.Environment, nodes: int) -> None:
        self.nodes = [Mailbox(env) for _ in range(nodes)]
        # The controller has three, since it reads each kind at its own time.
        self.updates = Mailbox(env)  # of queues and relays
        self.reports = Mailbox(env)  # of the channel
        self.replies = Mailbox(env)  # to its orders
