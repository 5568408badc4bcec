"""Warning of numbers that were passed as LLRs, and can hardly be meant as such.

The *size* of an LLR is its absolute value.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import LARGEST_DECODER_LLR, Codec
from netsim.errors import warn
from netsim.phy.planes import Mask, Planes

# Judging the signs.
_LEAST_JUDGED_LLRS = 64
_MOST_JUDGED_LLRS = 10_000
_ONE_SIDED_RATIO = 20  # true LLRs of random bits reach about equally far to both sides of 0
_UINT8_VALUES = 256  # uint8 is the type of the bits that `encode` gives
_WRAPPED_MINUS_ONE = _UINT8_VALUES - 1

# Judging the scale.
_LEAST_JUDGED_BITS = 100  # of message and of parity: with fewer, noise alone can come close to a code word
_BLOCKS_PER_TRIAL = 16  # a trial decodes a block again, so there are few enough to add little time
_MOST_TRIALS = 4
_CERTAIN_SIZE = 30  # a larger LLR tells no more, and its exponential could overflow
_MEDIAN_SIZES_SEARCHED = (0.01, 100)
_BISECTIONS = 8

# How much information LLRs claim. It is plausible for a failed block if it lies between the first two.
_LEAST_PLAUSIBLE_SHARE_OF_MESSAGE = 0.75
_MOST_PLAUSIBLE_SHARE_OF_PARITY = 0.9  # beside the whole message
_TRIAL_SHARE_OF_PARITY = 0.25  # beside the whole message


def warn_if_not_signed(name: str, llrs: NDArray[np.number], lowest: float, highest: float) -> None:
    """Warn if the argument `name`, whose values run from `lowest` to `highest`, seems to have lost its negative signs.

    LLRs that are all positive can be meant, for the word of all zeros. So this looks only for the usual mistakes.
    """
    is_one_sided = highest > _ONE_SIDED_RATIO * max(-lowest, 0)
    if not is_one_sided:
        return
    if llrs.size >= _LEAST_JUDGED_LLRS and 0 <= lowest < 0.5 < highest <= 1:
        warn(
            f"{name} has only values from 0 to 1, which look like bits or probabilities. An LLR is ln(P(0) / P(1)), so "
            "it is negative for a 1"
        )
    elif llrs.dtype.kind == "u" or _look_wrapped(llrs):
        warn(
            f"{name} seems to come from unsigned numbers, in which 1 - 2 * bits wraps round to {_WRAPPED_MINUS_ONE} in "
            "place of -1. An LLR is negative for a 1; write 1.0 - 2.0 * bits"
        )


def _look_wrapped(llrs: NDArray[np.number]) -> bool:
    """Whether the values seem to come from bits in uint8, with or without added noise.

    Such values form two clusters of about equal number. With an amplitude a,

        a · (1 − 2 · bits)   gives a and 255 a,
        a − 2a · bits        gives a and 256 − a.
    """
    values = llrs.ravel()[:_MOST_JUDGED_LLRS].astype(float)
    if len(values) < _LEAST_JUDGED_LLRS or not np.isfinite(values).all():
        return False

    is_high = values > values.max() / 2
    about_half_are_high = 0.25 < is_high.mean() < 0.75
    if not about_half_are_high:
        return False

    high = values[is_high].mean()
    high_ones_are_scattered = values[is_high].std() > high / 10  # as true LLRs are, over their whole range
    if high_ones_are_scattered:
        return False

    low = values[~is_high].mean()
    amplitudes = (high / _WRAPPED_MINUS_ONE, _UINT8_VALUES - high)
    return any(abs(low - amplitude) < amplitude / 3 for amplitude in amplitudes)


def warn_if_not_scaled(codec: Codec, words: Planes, solved: Mask) -> None:
    """Warn if a block that was not `solved` decodes once its LLRs, a row of `words` (blocks, length), are rescaled.

    True LLRs that claim far less information than a message has cannot be decoded, and those that claim nearly all code
    bits can. A failed block of either kind may have the wrong scale. So a few of them are tried again, at a scale at
    which they claim a little more than is needed.
    """
    trials = min(max(len(words) // _BLOCKS_PER_TRIAL, 1), _MOST_TRIALS)
    for block in np.flatnonzero(~solved)[:trials]:
        word = words[block]
        sizes = np.abs(word[word != 0])
        parity_bits = len(sizes) - codec.k
        if min(codec.k, parity_bits) < _LEAST_JUDGED_BITS:
            continue

        least_plausible = _LEAST_PLAUSIBLE_SHARE_OF_MESSAGE * codec.k
        most_plausible = codec.k + _MOST_PLAUSIBLE_SHARE_OF_PARITY * parity_bits
        if least_plausible < _claimed_information(sizes) < most_plausible:
            continue

        scale = _scale_that_claims(codec.k + _TRIAL_SHARE_OF_PARITY * parity_bits, sizes)
        if _is_solved_at_scale(codec, word, scale):
            fault = "small" if scale > 1 else "large"
            warn(
                f"llr is too {fault} for what it tells: block {block} decodes only at "
                "another scale. Samples are not yet LLRs, and this decoder depends on their scale. For real samples "
                "y = ±1 + noise of variance v, give 2 * y / v"
            )
            return


def _claimed_information(sizes: NDArray[np.floating]) -> float:
    """How many bits of information LLRs of these sizes claim to hold.

    An LLR L claims that its sign is wrong with the probability p = 1 / (1 + e^|L|). The information is

        Σ (1 − H(p)) = Σ (1 + p log₂ p + (1 − p) log₂(1 − p)).
    """
    p = 1 / (1 + np.exp(np.minimum(sizes, _CERTAIN_SIZE)))
    return float((1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)).sum())


def _scale_that_claims(information: float, sizes: NDArray[np.floating]) -> float:
    """The factor that makes LLRs of these sizes claim so many bits. It is found by bisection of its logarithm."""
    too_low, high_enough = np.array(_MEDIAN_SIZES_SEARCHED) / np.median(sizes)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(too_low * high_enough)
        if _claimed_information(middle * sizes) < information:
            too_low = middle
        else:
            high_enough = middle
    return float(high_enough)


def _is_solved_at_scale(codec: Codec, word: Planes, scale: float) -> bool:
    """Whether the decoder finds a code word from one block's LLRs (length,), multiplied by `scale`."""
    scaled = word[None] * np.float64(scale)  # in float64, which does not overflow
    solved = codec.decode(scaled.clip(-LARGEST_DECODER_LLR, LARGEST_DECODER_LLR).astype(np.float32)).solved
    return solved is not None and bool(solved.all())
