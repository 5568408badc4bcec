"""Moving blocks into and out of the lanes of vectors, for decoders that work on one block in each lane."""

from netsim.coding.base import SUREST
from netsim.compiled.jit import inlined
from netsim.compiled.lanes import LANES, Lanes, load, maximum, minimum, store
from netsim.phy.planes import Planes

NEVER = 1e30  # the cost of a state that cannot be


@inlined
def bounded(llrs: Lanes) -> Lanes:
    return maximum(minimum(llrs, SUREST), -SUREST)


@inlined
def into_lanes(lanes: Planes, blocks: Planes, first: int) -> None:
    """lanes (length, LANES) from blocks[first:]. Lanes past the last block repeat it."""
    for start in range(0, len(lanes), 64):  # in tiles that stay in the cache
        for lane in range(LANES):
            block = blocks[min(first + lane, len(blocks) - 1)]
            for index in range(start, min(start + 64, len(lanes))):
                lanes[index, lane] = block[index]
    for index in range(len(lanes)):
        store(lanes, (index, 0), bounded(load(lanes, (index, 0))))


@inlined
def out_of_lanes(blocks: Planes, first: int, lanes: Planes) -> None:
    for start in range(0, blocks.shape[1], 64):
        for lane in range(min(LANES, len(blocks) - first)):
            for index in range(start, min(start + 64, blocks.shape[1])):
                blocks[first + lane, index] = lanes[index, lane]
