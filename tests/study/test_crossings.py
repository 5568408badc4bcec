"""`find` on curves of any shape."""

import math

import numpy as np
import pytest
from helpers import ALONE, q, warns_of
from scipy import stats

import netsim
from netsim.study.crossing.finder import Finder
from netsim.study.sweep.point_result import Estimate


def test_a_bent_curve_is_bracketed_by_measured_points(tmp_path):
    exact = np.log(0.8) / np.log(1 - q(np.sqrt(2 * 10**0.4)))  # 17.7 symbols
    scenario = ALONE.replace(snr_db=4)
    found = netsim.find(
        scenario,
        "packet_symbols",
        (1, 5000),
        target=0.2,
        metric="packet_error_rate",
        precision=4,
        workers=1,
        out=tmp_path,
    ).iloc[0]
    low, high = found["packet_symbols_low"], found["packet_symbols_high"]
    assert low <= exact <= high <= low + 8 and found["stopped"] == "precision"
    tried = netsim.open_sweep(tmp_path).set_index("packet_symbols")
    assert tried["packet_error_rate_high"][math.floor(low)] < 0.2 < tried["packet_error_rate_low"][math.ceil(high)]


def test_a_valley_between_the_ends_is_found_and_its_other_side_named():
    scenario = ALONE.replace(snr_db=5, packet_symbols=100)
    with warns_of(r"crosses 0.015 more than once.*also does between \d+ and \d+"):
        found = netsim.find(
            scenario, "pilots", (1, 100), target=0.015, precision=4, replication_frames=400, workers=1
        ).iloc[0]
    assert 1 <= found["pilots_low"] < found["pilots_high"] <= 9


def searched(curve, ends, target, precision, seed, *, whole=False, shared_noise=True):
    """With packets that fail by the chance `curve(x)`, 50 to a replication, and exact binomial intervals."""
    lots = {}

    def estimate(x, replications):
        address = 0 if shared_noise else x
        if address not in lots:
            lots[address] = np.random.default_rng([seed, len(lots)]).random(50 * 400)
        trials = 50 * replications
        failures = int((lots[address][:trials] < curve(x)).sum())
        low = stats.beta.ppf(0.025, failures, trials - failures + 1) if failures else 0
        high = stats.beta.ppf(0.975, failures + 1, trials - failures) if failures < trials else 1
        return Estimate(failures / trials, low, high)

    finder = Finder(
        ends=ends,
        target=target,
        precision=precision,
        least_replications=1,
        most_replications=400,
        is_logarithmic=True,
        takes_whole_numbers=whole,
    )
    search = finder.search()
    answers = None
    while True:
        try:
            answers = [estimate(request.value, request.replications) for request in search.send(answers)]
        except StopIteration as end:
            return end.value


# The curve, its range, the target, the precision, and every place where it crosses.
SHAPES = {
    "bent": (lambda x: 1 - 0.9875**x, (0, 5000), 0.2, 2, [math.log(0.8) / math.log(0.9875)]),
    "step": (lambda x: 0.5 if x < 7.3 else 0.01, (0, 30), 0.1, 0.1, [7.3]),
    "cliff into zeros": (lambda x: min(1, 10 ** (3 * (5 - x))), (0, 30), 0.01, 0.1, [5 + 2 / 3]),
    "shelf": (lambda x: 0.15 if x < 20 else 0.15 - 0.014 * (x - 20), (0, 30), 0.08, 1, [25]),
    "hill": (lambda x: 0.6 * math.exp(-(((x - 11) / 2) ** 2)), (0, 30), 0.6 / math.e, 0.2, [9, 13]),
    "out of reach of the frames": (lambda x: 0.2 - x / 1000, (0, 100), 0.15, 0.1, [50]),
}


@pytest.mark.parametrize("shared_noise", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_interval_holds_a_crossing_of_any_shape(shape, shared_noise):
    curve, ends, target, precision, crossings = SHAPES[shape]
    found = [searched(curve, ends, target, precision, seed, shared_noise=shared_noise) for seed in range(40)]
    held = [any(each.low <= x <= each.high for x in crossings) for each in found]
    assert np.mean(held) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 40)
    for each in found:
        assert (each.stopped == "precision") == (each.high - each.low <= 2 * precision)


def test_where_there_is_no_crossing_it_says_what_it_tried():
    found = searched(lambda x: 0.3 + 1 / (3 + x), (0, 30), 0.05, 0.1, seed=1)
    assert found.stopped == "no crossing" and math.isnan(found.value)
    assert "values that were tried, from 0 to 30, was shown to be below it" in found.what_was_tried
