"""Undoing rate matching: from the LLRs of the bits that were sent to those of whole code words."""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import LARGEST_DECODER_LLR
from netsim.compiled.jit import kernel
from netsim.phy.planes import Ints, Planes


@kernel
def llrs_of_code_words(llrs: NDArray[np.floating], positions: Ints, length: int) -> Planes:
    """The LLRs (blocks, length) of code words, from those (blocks, n) of the bits that were sent from `positions` (n,).

        words[block, j] = Σ over the i with positions[i] = j of  llrs[block, i], each cut to ±LARGEST_DECODER_LLR.

    So a bit that was not sent gets 0, and the LLRs of a repeated bit add up.
    """
    words = np.zeros((len(llrs), length), np.float32)
    for block in range(len(llrs)):
        for index in range(len(positions)):
            position = np.uint64(positions[index])  # an unsigned index saves Numba's test for a negative one
            words[block, position] += min(max(llrs[block, index], -LARGEST_DECODER_LLR), LARGEST_DECODER_LLR)
    return words
