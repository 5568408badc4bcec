"""Inside the network a node is a number: the sources come first, then the relays, then the destination."""

from netsim.nodes import radio_names

SOURCES = -1  # as a sender, it stands for each packet's own source


class Nodes:
    def __init__(self, users: int, relays: int) -> None:
        self.sources = range(users)  # a source's number is its user's
        self.relays = range(users, users + relays)
        self.destination = users + relays
        self.names = radio_names(users, relays)
        self.numbers = {name: node for node, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)
