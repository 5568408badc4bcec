"""Batches of blocks, for the decoders that work on one block in each lane of a SIMD vector.

A batch is LANES blocks, transposed to (length, LANES), so that one vector holds the same code bit of all of them.
"""

from netsim.coding.llr_range import saturated
from netsim.compiled.jit import inlined
from netsim.compiled.lanes import LANES, load, store
from netsim.phy.planes import Planes

_TILE = 64  # so many code bits are transposed at a time, which then stay in the processor's cache


@inlined
def read_batch(batch: Planes, blocks: Planes, first_block: int) -> None:
    """Fill the batch with saturated LLRs: batch[i, lane] = blocks[first_block + lane, i].

    The lanes beyond the last block repeat that block.
    """
    for tile_start in range(0, len(batch), _TILE):
        for lane in range(LANES):
            block = blocks[min(first_block + lane, len(blocks) - 1)]
            for index in range(tile_start, min(tile_start + _TILE, len(batch))):
                batch[index, lane] = block[index]
    for index in range(len(batch)):
        store(batch, (index, 0), saturated(load(batch, (index, 0))))


@inlined
def write_batch(batch: Planes, blocks: Planes, first_block: int) -> None:
    """Copy back as much of the batch as `blocks` has room for: blocks[first_block + lane, i] = batch[i, lane]."""
    length = blocks.shape[1]
    for tile_start in range(0, length, _TILE):
        for lane in range(min(LANES, len(blocks) - first_block)):
            for index in range(tile_start, min(tile_start + _TILE, length)):
                blocks[first_block + lane, index] = batch[index, lane]
