"""Improving a puncturing pattern by a local search, which exchanges one bit that is sent for one that is not."""

import random
from typing import NamedTuple

import numpy as np

from netsim.coding.puncturing.decodability import is_catastrophic
from netsim.coding.puncturing.union_bound import HOPELESS_SNR, bound, needed_snr, shares_of_bound
from netsim.coding.trellis import Trellis
from netsim.phy.planes import Ints, Mask

_GREATEST_SETBACK = 1.3  # an exchange may raise the bound by this factor, so that the search can leave a local minimum
_AFFORDABLE_STATES = 128  # the effort, times the number of states, stays within this


class Candidate(NamedTuple):
    """A pattern that the search has judged."""

    pattern: Mask
    snr: int  # the Es/N0 that it needs, in hundredths of a dB


def judged(trellis: Trellis, pattern: Mask, k: int) -> Candidate:
    """The pattern, with the SNR that it needs in a block of k message bits."""
    return Candidate(pattern, snr=needed_snr(trellis, pattern, k))


def improved(trellis: Trellis, start: Candidate, k: int, *, exchanges: int, avoid_catastrophic: bool) -> Candidate:
    """The best pattern on a random walk of exchanges from `start`, for a block of k message bits.

    The walk tries `exchanges` exchanges, or a few times as many for a code with many streams and few states.
    """
    rng = random.Random(0)
    snr = start.snr  # patterns are compared by their bounds at this SNR
    current = start.pattern
    current_bound = bound(trellis, current, k, snr)
    best = current
    best_bound = current_bound

    for turn in range(exchanges * _effort(trellis)):
        if turn % 2 == 0:
            trial = _add_any_and_drop_the_least_useful(trellis, current, k, snr, rng)
        else:
            trial = _drop_any_and_add_the_most_useful(trellis, current, k, snr, rng)
        trial_bound = bound(trellis, trial, k, snr)
        is_acceptable = trial_bound < _GREATEST_SETBACK * current_bound
        if not is_acceptable:
            continue
        if avoid_catastrophic and is_catastrophic(trellis, trial):
            continue

        current = trial
        current_bound = trial_bound
        if trial_bound < best_bound:
            # Finding the needed SNR takes a dozen bounds, so it is done only if that SNR may have changed much.
            if trial_bound < best_bound / 2 or snr == HOPELESS_SNR:
                snr = needed_snr(trellis, trial, k)
                current_bound = bound(trellis, trial, k, snr)
            best = trial
            best_bound = current_bound
    return judged(trellis, best, k)


def _effort(trellis: Trellis) -> int:
    """A factor on the number of exchanges. More streams give more patterns to try, and fewer states leave the time."""
    states = 1 << trellis.memory
    affordable = max(_AFFORDABLE_STATES // states, 1)
    return min(trellis.streams - 1, affordable)


def _add_any_and_drop_the_least_useful(trellis: Trellis, pattern: Mask, k: int, snr: int, rng: random.Random) -> Mask:
    """A new pattern that sends one more random bit, and drops the bit with the smallest share of the bound."""
    sent = np.flatnonzero(pattern)
    unsent = np.flatnonzero(~pattern)
    trial = pattern.copy()
    trial.flat[_draw_one(unsent, rng)] = True
    shares = shares_of_bound(trellis, trial, k, snr)
    least_useful = sent[shares.flat[sent].argmin()]
    trial.flat[least_useful] = False
    return trial


def _drop_any_and_add_the_most_useful(trellis: Trellis, pattern: Mask, k: int, snr: int, rng: random.Random) -> Mask:
    """A new pattern that drops a random bit, and sends the unsent bit with the largest share of the bound."""
    sent = np.flatnonzero(pattern)
    unsent = np.flatnonzero(~pattern)
    trial = pattern.copy()
    trial.flat[_draw_one(sent, rng)] = False
    shares = shares_of_bound(trellis, trial, k, snr)
    most_useful = unsent[shares.flat[unsent].argmax()]
    trial.flat[most_useful] = True
    return trial


def _draw_one(bits: Ints, rng: random.Random) -> int:
    """One of the bits, at random. Of the generator's methods, only `random()` is the same in every Python."""
    return int(bits[int(rng.random() * len(bits))])
