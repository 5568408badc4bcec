"""Telling whether one scenario loses more packets than another, beyond chance.

Both see the same codes, taps, bits and noise, in independent replications. A first look is cheap. A suspect is
run again on new seeds with ten times the frames, and fails at p < 1e-6.
"""

import numpy as np
from hypothesis import Phase, reject, settings
from scipy import stats

import netsim
from netsim.study.sweep.job import Job, run_replication

SIGNIFICANCE = 1e-6
_GLANCE = 2  # replications, which clear most scenarios
_REPLICATIONS, _FRAMES = 8, 4
_NEW_SEEDS = 10**6
# "Worse" is defined for these.
SATURATED = {"traffic": "saturated", "battery_energy": None}


def examples(count):
    """A drawn seed cannot be shrunk."""
    return settings(max_examples=count, phases=[Phase.generate])


def changed(scenario, changes):
    """A change that the scenario refuses gives nothing to compare."""
    try:
        return scenario.replace(changes)
    except netsim.InputError:
        return reject()


def _counts(scenario, replications, frames, seed):
    """Lost and finished packets, each by replication."""
    job = Job.of(scenario.replace(seed=seed))
    tallies = [run_replication(job, index, frames) for index in range(replications)]
    return np.array([(tally.lost, tally.finished) for tally in tallies]).T


def _frames_for_both(better, plain):
    """A longer run for one of them could meet an outage, or a place on a track, that the other never reaches."""
    return _FRAMES * max(better.max_attempts, plain.max_attempts)


def _loss_rates(lost, finished):
    return lost / np.maximum(finished, 1)


def _looks_worse(better, plain, replications, suspect):
    """Fisher's test, as if packets were independent, which makes it suspect too much rather than too little."""
    frames = _frames_for_both(better, plain)
    lost, finished = _counts(better, replications, frames, plain.seed).sum(axis=1)
    if not lost:
        return False
    plain_lost, plain_finished = _counts(plain, replications, frames, plain.seed).sum(axis=1)
    return stats.hypergeom.sf(lost - 1, finished + plain_finished, lost + plain_lost, finished) < suspect


def assert_not_worse(better, plain):
    if not _looks_worse(better, plain, _GLANCE, 0.5) or not _looks_worse(better, plain, _REPLICATIONS, 0.1):
        return
    frames = _frames_for_both(better, plain)
    again = [_counts(each, 10 * _REPLICATIONS, frames, plain.seed + _NEW_SEEDS) for each in (better, plain)]
    both_finished = (again[0][1] > 0) & (again[1][1] > 0)
    rates = [_loss_rates(*each)[both_finished] for each in again]
    assert chance_of_so_much_more(rates[0] - rates[1]) >= SIGNIFICANCE, (
        f"it loses {rates[0].mean():.3f} of its packets, where it lost {rates[1].mean():.3f}"
    )


def chance_of_so_much_more(differences):
    """Of a sum this large, if each independent difference were as likely to have the other sign.

    It is Hoeffding's bound, which holds for any sizes, also where nearly all differences are 0 or all are equal.
    """
    total = differences.sum()
    return float(np.exp(-(total**2) / (2 * (differences**2).sum()))) if total > 0 else 1.0


def assert_no_more_blocks_fail(better, plain):
    """For two masks of failed blocks, from the same bits and noise. It is the exact sign test."""
    only_better = np.count_nonzero(better & ~plain)
    only_plain = np.count_nonzero(plain & ~better)
    chance = stats.binom.sf(only_better - 1, only_better + only_plain, 0.5)
    assert chance >= SIGNIFICANCE, f"{better.sum()} of {len(better)} blocks fail, where {plain.sum()} did"
