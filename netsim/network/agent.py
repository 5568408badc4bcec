"""What every agent is built with."""

from typing import NamedTuple

import simpy

from netsim.network.diary import NOW
from netsim.network.ledger import Ledger
from netsim.network.mail import Post
from netsim.network.medium import Medium
from netsim.phy.streams import Streams
from netsim.scenario.model import Scenario


class Surroundings(NamedTuple):
    env: simpy.Environment
    scenario: Scenario
    streams: Streams
    post: Post
    medium: Medium
    ledger: Ledger


class Agent:
    """Agents hold no reference to each other: they meet through the post and the medium."""

    now = NOW

    def __init__(self, name: str, surroundings: Surroundings) -> None:
        self.name = name
        self.env, self.scenario, self.streams, self.post, self.medium, self.ledger = surroundings
        self.diary = self.ledger.diary
