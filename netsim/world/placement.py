"""The random numbers from which a topology places its nodes, points them in a direction and shadows their links."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.world.layout import Floats

Generators = Callable[[int], np.random.Generator]  # it gives the generator at an address

_FIRST_RELAY_ADDRESS = 10_000  # it lies above every source's address, so that adding a user moves no relay


class PlacementDraws(NamedTuple):
    """All that is random in the geometry of one replication.

    Attributes
    ----------
    coordinates : (nodes, 2)
        Each node's x and y, uniform on [0, 1). The destination has the centre, (½, ½).
    headings : (nodes,)
        The direction in which each node would move, in radians.
    shadowing : (nodes, nodes)
        A standard Gaussian for each link. The array is symmetric.
    """

    coordinates: Floats
    headings: Floats
    shadowing: Floats


def draw_placement(users: int, relays: int, generators: Generators) -> PlacementDraws:
    """Draw for every source and relay from its own generator, whether the topology uses the numbers or not.

    So a node's place does not depend on the size of the network, or on which of the topology's options are set.
    """
    nodes = users + relays + 1
    uniforms = np.full((nodes, 3), 0.5)  # x, y and the heading in turns
    gaussians = np.zeros((nodes, nodes))
    for node in range(users + relays):
        is_source = node < users
        address = node if is_source else node - users + _FIRST_RELAY_ADDRESS
        generator = generators(address)
        uniforms[node] = generator.random(3)
        # The first draw is rolled round to the destination's column, so that adding a relay does not change it.
        gaussians[node, users:] = np.roll(generator.standard_normal(1 + relays), -1)
        if is_source:
            gaussians[:node, node] = generator.standard_normal(node)  # for its links to the sources before it

    each_link_once = np.triu(gaussians, 1)
    return PlacementDraws(
        coordinates=uniforms[:, :2],
        headings=2 * np.pi * uniforms[:, 2],
        shadowing=each_link_once + each_link_once.T,
    )
