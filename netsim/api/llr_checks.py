"""Warning of numbers that were passed as LLRs, and can hardly be meant as such."""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import SUREST, Codec
from netsim.errors import warn
from netsim.phy.planes import Mask, Planes

_WRAPPED_MINUS_ONE = 255  # in uint8, which is the type of the bits that `encode` gives
_ENOUGH_TO_JUDGE = 64  # LLRs
_LEAST_BITS = 100  # of message and of parity: with fewer, noise alone can come close to a code word
_BLOCKS_PER_TRIAL, _MOST_TRIALS = 16, 4


def _look_wrapped(llrs: NDArray[np.number]) -> bool:
    """As in a · (1 − 2 · bits) or a − 2a · bits, noisy or not: about half lie near 255 a, or near 256 − a."""
    sample = llrs.ravel()[:10_000].astype(float)
    if len(sample) < _ENOUGH_TO_JUDGE or not np.isfinite(sample).all():
        return False
    is_high = sample > sample.max() / 2
    if not 0.25 < is_high.mean() < 0.75:
        return False
    high = sample[is_high].mean()
    if sample[is_high].std() > high / 10:  # true LLRs spread evenly over their range
        return False
    low = sample[~is_high].mean()
    return any(abs(low - expected) < expected / 3 for expected in (high / _WRAPPED_MINUS_ONE, 256 - high))


def warn_if_not_signed(name: str, llrs: NDArray[np.number], lowest: float, highest: float) -> None:
    """LLRs that are all positive can be meant, for the all-zero word. So this looks for the usual mistakes only."""
    is_one_sided = highest > 20 * max(-lowest, 0)
    if not is_one_sided:
        return
    if llrs.size >= _ENOUGH_TO_JUDGE and 0 <= lowest < 0.5 < highest <= 1:
        warn(
            f"{name} has only values from 0 to 1, which look like bits or probabilities. An LLR is ln(P(0) / P(1)), so "
            "it is negative for a 1"
        )
    elif llrs.dtype.kind == "u" or _look_wrapped(llrs):
        warn(
            f"{name} seems to come from unsigned numbers, in which 1 - 2 * bits wraps round to {_WRAPPED_MINUS_ONE} in "
            "place of -1. An LLR is negative for a 1; write 1.0 - 2.0 * bits"
        )


def _information(sizes: NDArray[np.floating]) -> float:
    """How many bits LLRs of these sizes claim to tell."""
    wrong = 1 / (1 + np.exp(np.minimum(sizes, 30)))
    return float((1 + wrong * np.log2(wrong) + (1 - wrong) * np.log2(1 - wrong)).sum())


def _scale_for(information: float, sizes: NDArray[np.floating]) -> float:
    low, high = np.array([0.01, 100]) / np.median(sizes)
    for _ in range(8):
        middle = np.sqrt(low * high)
        if _information(middle * sizes) < information:
            low = middle
        else:
            high = middle
    return float(high)


def warn_if_not_scaled(codec: Codec, words: Planes, solved: Mask) -> None:
    """True LLRs that claim to tell far less than a message cannot be decoded, and those that claim nearly all can.

    So a few such blocks that failed are tried again, at a scale at which they claim a little more than is needed.
    """
    trials = min(max(len(words) // _BLOCKS_PER_TRIAL, 1), _MOST_TRIALS)
    for block in np.flatnonzero(~solved)[:trials]:
        word = words[block]
        sizes = np.abs(word[word != 0])
        parity = len(sizes) - codec.k
        if min(codec.k, parity) < _LEAST_BITS or 0.75 * codec.k < _information(sizes) < codec.k + 0.9 * parity:
            continue
        scale = _scale_for(codec.k + 0.25 * parity, sizes)
        solved_now = codec.decode((word[None] * np.float64(scale)).clip(-SUREST, SUREST).astype(np.float32)).solved
        if solved_now is not None and solved_now.all():
            warn(
                f"llr is too {'small' if scale > 1 else 'large'} for what it tells: block {block} decodes only at "
                "another scale. Samples are not yet LLRs, and this decoder depends on their scale. For real samples "
                "y = ±1 + noise of variance v, give 2 * y / v"
            )
            return
