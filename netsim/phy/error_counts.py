"""Counting the bits and symbols in which decided packets differ from the true ones.

`truth` and `decided` are always the planes of K users' symbols, (axes · K, W), and hold exact constellation levels.
"""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Ints, Mask, Planes

# The rows of the counts that `count_at_marks` adds to.
_WRONG_BITS = 0
_MARKED_SYMBOLS = 1
_RIGHT_SYMBOLS = 2


@inlined
def _wrong_bits(true_level: float, decided_level: float) -> int:
    """The wrong bits on one axis of one symbol. An axis has one bit for its sign, and in 16-QAM one for its size."""
    sign_errors = int(true_level * decided_level < 0)
    size_errors = int(abs(true_level) != abs(decided_level))
    return sign_errors + size_errors


@kernel
def _compare(truth: Planes, decided: Planes, count: int, errors: Ints, first_wrong: Ints) -> None:
    """The loops of `bit_errors`. They fill `errors` and `first_wrong`."""
    axes = len(truth) // len(errors)
    for user in range(len(errors)):
        # These are as wide as a float32, so that the vectorised loop takes as many symbols at once as it can.
        total = np.int32(0)
        earliest = np.int32(count)
        for row in range(axes * user, axes * user + axes):
            for column in range(count):
                wrong = _wrong_bits(truth[row, column], decided[row, column])
                total = np.int32(total + wrong)
                candidate = np.int32(column if wrong else count)
                earliest = candidate if candidate < earliest else earliest
        errors[user] = total
        first_wrong[user] = earliest if total else -1


def bit_errors(truth: Planes, decided: Planes, axes: int, count: int) -> tuple[Ints, Ints]:
    """Compare the first `count` symbols of each user.

    Returns
    -------
    errors : (K,)
        The number of wrong bits.
    first_wrong : (K,)
        The index of the first wrong symbol, or −1 if all are right.
    """
    users = len(truth) // axes
    errors = np.empty(users, np.int64)
    first_wrong = np.empty(users, np.int64)
    _compare(truth, decided, count, errors, first_wrong)
    return errors, first_wrong


@kernel
def mark_wrong_symbols(marks: Mask, truth: Planes, decided: Planes, users: Mask) -> None:
    """Set `marks` (K, P) wherever one of the `users` (K,) has a wrong symbol. Marks that are set already stay."""
    axes = len(truth) // len(marks)
    for row in range(len(truth)):
        user = row // axes
        if users[user]:
            user_marks = marks[user]
            for column in range(len(user_marks)):
                user_marks[column] |= truth[row, column] != decided[row, column]


@kernel
def count_at_marks(counts: Ints, marks: Mask, truth: Planes, decided: Planes) -> None:
    """Count how each user fared in the symbols that are set in `marks` (K, P).

    The three rows of `counts` (3, K) are added to: the wrong bits in marked symbols, the number of marked symbols,
    and the number of those that are right.
    """
    axes = len(truth) // len(marks)
    for user in range(len(marks)):
        for column in range(marks.shape[1]):
            if marks[user, column]:
                wrong = 0
                for row in range(axes * user, axes * user + axes):
                    wrong += _wrong_bits(truth[row, column], decided[row, column])
                counts[_WRONG_BITS, user] += wrong
                counts[_MARKED_SYMBOLS, user] += 1
                if wrong == 0:
                    counts[_RIGHT_SYMBOLS, user] += 1
