"""Knowing more is never worse: larger LLRs with the right sign, up to infinity."""

import numpy as np
from helpers import may_warn_of_a_drawn_scenario
from hypothesis import given
from laws.blocks import Blocks, coded_scenarios
from laws.drawing import generators, pick
from laws.judging import assert_no_more_blocks_fail, examples

pytestmark = may_warn_of_a_drawn_scenario


@examples(30)
@given(coded_scenarios(), generators())
def test_a_decoder_that_is_told_some_true_bits_fails_no_more_blocks(scenario, rng):
    blocks = Blocks.of(scenario, 64)
    noise = rng.standard_normal(blocks.signs.shape)
    llrs = blocks.llrs(blocks.waterfall_db(noise), noise)
    share = pick(rng, [0.005, 0.05, 0.5, 0.99])
    n = llrs.shape[1]
    is_told = pick(rng, [rng.random(n) < share, np.arange(n) < share * n])
    size = pick(rng, [10, 1e3, 1e5, 1e7, 1e9, 1e300, np.inf, 10 ** rng.uniform(0, 20, n)])
    told = np.where(is_told, blocks.signs * np.maximum(size, np.abs(llrs)), llrs)
    assert_no_more_blocks_fail(blocks.failed(told), blocks.failed(llrs))

    if "offset" not in type(scenario.coding).model_fields:  # the other decoders take LLRs in any unit
        llrs *= pick(rng, [1e-12, 1e-5, 1e4, 1e12])
        told = np.where(is_told, blocks.signs * np.inf, llrs)
        assert_no_more_blocks_fail(blocks.failed(told), blocks.failed(llrs))
