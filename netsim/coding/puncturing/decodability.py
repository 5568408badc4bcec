"""Two ways in which a puncturing pattern can ruin a code. trellis.py explains registers, states and labels.

The code is linear, so it is enough to compare each message with that of all zeros.
"""

import numpy as np

from netsim.coding.puncturing.patterns import sent_streams
from netsim.coding.trellis import Trellis, branch_labels
from netsim.compiled.jit import kernel
from netsim.phy.planes import Ints, Mask


def is_decodable(trellis: Trellis, pattern: Mask, k: int) -> bool:
    """Whether any two messages of k bits differ in a bit that is sent."""
    return not _hides_a_message(pattern, k, trellis.memory, branch_labels(trellis))


def is_catastrophic(trellis: Trellis, pattern: Mask) -> bool:
    """Whether two messages that differ without end can differ in only a few of the bits that are sent."""
    return _has_silent_loop(pattern, trellis.memory, branch_labels(trellis))


@kernel
def _hides_a_message(pattern: Mask, k: int, memory: int, labels: Ints) -> bool:
    """Whether a message other than all zeros sends only zeros. This is Gaussian elimination, one step at a time.

    The registers of the messages that have sent only zeros so far form a vector space over GF(2). In its basis,
    basis[i] is the register whose top binary digit is digit i, or 0 if there is none.
    """
    basis = np.zeros(memory + 1, np.int64)
    for step in range(k + memory):
        # A new message bit adds a dimension, and a bit of the tail does not.
        basis[memory] = (1 << memory) if step < k else 0

        # Each bit that is sent has to be 0. Of the registers that would send a 1, the lowest leaves the basis, and is
        # added to the others.
        for stream in range(pattern.shape[1]):
            if not pattern[step % len(pattern), stream]:
                continue
            pivot = 0
            for top_digit in range(memory + 1):
                if (labels[basis[top_digit]] >> stream) & 1:
                    if pivot == 0:
                        pivot = basis[top_digit]
                        basis[top_digit] = 0
                    else:
                        basis[top_digit] ^= pivot

        if basis[0] != 0:  # the register 1 leads back to state 0, and no sent bit has shown this message
            return True
        for top_digit in range(memory):
            basis[top_digit] = basis[top_digit + 1] >> 1
    return False


@kernel
def _has_silent_loop(pattern: Mask, memory: int, labels: Ints) -> bool:
    """Whether a path can keep out of state 0 for ever, and send only zeros.

    It follows such paths from all other states at once. The set of states that they reach can only shrink from one
    period to the next. Once it stops shrinking, any state that is left lies on an endless path.
    """
    states = 1 << memory
    reached = np.ones((2, states), np.bool_)  # its rows take turns
    reached[:, 0] = False
    count = states
    step = 0
    while np.count_nonzero(reached[step % 2]) < count:
        count = int(np.count_nonzero(reached[step % 2]))
        for _ in range(len(pattern)):
            sent = sent_streams(pattern, step)
            before = reached[step % 2]
            after = reached[1 - step % 2]
            after[:] = False
            for branch in range(2, 2 * states):  # the branches 0 and 1 enter state 0
                if before[branch & (states - 1)] and (labels[branch] & sent) == 0:
                    after[branch >> 1] = True
            step += 1
    return count > 0
