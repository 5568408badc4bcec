"""The turbo decoder: two max-log BCJR decoders that pass each other scaled extrinsic LLRs.

turbo_encoder.py explains the code. The state before step t is s = 4 a_(t−1) + 2 a_(t−2) + a_(t−3). These are the
branches, each with its next state and its parity z:

    state s        0      1      2      3      4      5      6      7
    input x = 0    0, 0   4, 0   5, 1   1, 1   2, 1   6, 1   7, 0   3, 0
    input x = 1    4, 1   0, 1   1, 0   5, 0   6, 0   2, 0   3, 1   7, 1

Let u_t be the LLR of the input, from the channel and the other decoder together, and p_t that of the parity. A branch
costs the sum of the LLRs of its ones, which up to a constant is −ln of its probability. Over the branches s → s',

    γ_t = x · u_t + z · p_t,
    α_(t+1)(s') = min (α_t(s) + γ_t),
    β_t(s) = min (γ_t + β_(t+1)(s')).

α starts, and β ends, with 0 for state 0 and ∞ for the others. With the best path through each kind of branch,

    M_xz = min (α_t(s) + β_(t+1)(s')) over the four branches with the input x and the parity z,

the extrinsic LLRs are

    of the input:    0.75 · (min(M_10, M_11 + p_t) − min(M_00, M_01 + p_t)),
    of the parity:   0.75 · (min(M_01, M_11 + u_t) − min(M_00, M_10 + u_t)).

Each lane of a vector holds another block.
"""

import numpy as np

from netsim.coding.base import LARGEST_DECODER_LLR
from netsim.coding.batches import read_batch, write_batch
from netsim.coding.llr_range import INFINITE, saturated
from netsim.coding.turbo_encoder import FIRST_PARITIES, SECOND_INPUTS, SECOND_PARITIES, STREAMS, TAIL_STEPS
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, REGISTER, Lanes, load, load_register, minimum, scratch, spread_register, store
from netsim.phy.planes import Ints, Planes

_STATES = 8
_EXTRINSIC_SCALE = 0.75  # the max-log approximation overrates its extrinsics
_STEPS_PER_NORMALISATION = 8

# α or β at one step, indexed by the state. Unlike an array, a tuple stays in the processor's registers.
_StateCosts = tuple[Lanes, ...]


@inlined
def _only_state_0() -> _StateCosts:
    """The costs at the start and at the end of a block."""
    infinite = spread_register(INFINITE)
    return (spread_register(0), infinite, infinite, infinite, infinite, infinite, infinite, infinite)


@inlined
def _normalised(costs: _StateCosts) -> _StateCosts:
    """The costs less that of state 0, so that a long block's stay small enough for float32."""
    return (
        spread_register(0),
        costs[1] - costs[0],
        costs[2] - costs[0],
        costs[3] - costs[0],
        costs[4] - costs[0],
        costs[5] - costs[0],
        costs[6] - costs[0],
        costs[7] - costs[0],
    )


@inlined
def _step_forward(alpha: _StateCosts, u: Lanes, p: Lanes) -> _StateCosts:
    """α_(t+1) from α_t."""
    both = u + p
    return (
        minimum(alpha[0], alpha[1] + both),
        minimum(alpha[2] + u, alpha[3] + p),
        minimum(alpha[4] + p, alpha[5] + u),
        minimum(alpha[6] + both, alpha[7]),
        minimum(alpha[0] + both, alpha[1]),
        minimum(alpha[2] + p, alpha[3] + u),
        minimum(alpha[4] + u, alpha[5] + p),
        minimum(alpha[6], alpha[7] + both),
    )


@inlined
def _step_backward(beta: _StateCosts, u: Lanes, p: Lanes) -> _StateCosts:
    """β_t from β_(t+1)."""
    both = u + p
    return (
        minimum(beta[0], beta[4] + both),
        minimum(beta[0] + both, beta[4]),
        minimum(beta[1] + u, beta[5] + p),
        minimum(beta[1] + p, beta[5] + u),
        minimum(beta[2] + p, beta[6] + u),
        minimum(beta[2] + u, beta[6] + p),
        minimum(beta[3] + both, beta[7]),
        minimum(beta[3], beta[7] + both),
    )


@inlined
def _load_alpha(all_alphas: Planes, step: int) -> _StateCosts:
    row = _STATES * step
    return (
        load_register(all_alphas, (row, 0)),
        load_register(all_alphas, (row + 1, 0)),
        load_register(all_alphas, (row + 2, 0)),
        load_register(all_alphas, (row + 3, 0)),
        load_register(all_alphas, (row + 4, 0)),
        load_register(all_alphas, (row + 5, 0)),
        load_register(all_alphas, (row + 6, 0)),
        load_register(all_alphas, (row + 7, 0)),
    )


@inlined
def _least_of(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return minimum(minimum(a, b), minimum(c, d))


@inlined
def _bcjr(inputs: Planes, parities: Planes, all_alphas: Planes, first_lane: int, with_parities: bool) -> None:
    """Run one decoder, and replace u in `inputs` by the inputs' extrinsics.

    `inputs` and `parities` are (steps, LANES). With `with_parities`, p in `parities` is replaced by its posterior.
    `all_alphas` is room for α, as (8 · steps, REGISTER).

    It works on only one register's lanes, from `first_lane` on. There are too few registers to give each cost two.
    """
    alpha = _only_state_0()
    for step in range(len(inputs)):
        for state, cost in enumerate(alpha):
            store(all_alphas, (_STATES * step + state, 0), cost)
        u = load_register(inputs, (step, first_lane))
        p = load_register(parities, (step, first_lane))
        alpha = _step_forward(alpha, u, p)
        if step % _STEPS_PER_NORMALISATION == _STEPS_PER_NORMALISATION - 1:
            alpha = _normalised(alpha)

    beta = _only_state_0()
    for step in range(len(inputs) - 1, -1, -1):
        alpha = _load_alpha(all_alphas, step)
        u = load_register(inputs, (step, first_lane))
        p = load_register(parities, (step, first_lane))

        m_00 = _least_of(alpha[0] + beta[0], alpha[1] + beta[4], alpha[6] + beta[7], alpha[7] + beta[3])
        m_11 = _least_of(alpha[0] + beta[4], alpha[1] + beta[0], alpha[6] + beta[3], alpha[7] + beta[7])
        m_01 = _least_of(alpha[2] + beta[5], alpha[3] + beta[1], alpha[4] + beta[2], alpha[5] + beta[6])
        m_10 = _least_of(alpha[2] + beta[1], alpha[3] + beta[5], alpha[4] + beta[6], alpha[5] + beta[2])

        of_input = minimum(m_10, m_11 + p) - minimum(m_00, m_01 + p)
        store(inputs, (step, first_lane), saturated(of_input * _EXTRINSIC_SCALE))
        if with_parities:
            of_parity = minimum(m_01, m_11 + u) - minimum(m_00, m_10 + u)
            store(parities, (step, first_lane), p + saturated(of_parity * _EXTRINSIC_SCALE))

        beta = _step_backward(beta, u, p)
        if step % _STEPS_PER_NORMALISATION == 0:
            beta = _normalised(beta)


@inlined
def _pass_to_second(word: Planes, first: Planes, second: Planes, interleaver: Ints) -> None:
    """Give the second decoder u_t = L_π(t) + E1_π(t). Its tail has only the channel's LLRs."""
    for step in range(len(interleaver)):
        position = interleaver[step]
        store(second, (step, 0), load(word, (position, 0)) + load(first, (position, 0)))
    steps = len(second)
    for step in range(len(interleaver), steps):
        store(second, (step, 0), load(word, (SECOND_INPUTS * steps + step, 0)))


@inlined
def _pass_to_first(word: Planes, first: Planes, second: Planes, interleaver: Ints) -> None:
    """Give the first decoder u_π(t) = L_π(t) + E2_t. Its tail has only the channel's LLRs."""
    for step in range(len(interleaver)):
        position = interleaver[step]
        store(first, (position, 0), load(word, (position, 0)) + load(second, (step, 0)))
    for step in range(len(interleaver), len(first)):
        store(first, (step, 0), load(word, (step, 0)))


@inlined
def _add_both_extrinsics(word: Planes, first: Planes, second: Planes, interleaver: Ints) -> None:
    """Replace L_π(t) in `word` by the posterior L_π(t) + E1_π(t) + E2_t."""
    for step in range(len(interleaver)):
        position = interleaver[step]
        posterior = load(word, (position, 0)) + load(first, (position, 0)) + load(second, (step, 0))
        store(word, (position, 0), posterior)


@kernel
def decode(blocks: Planes, interleaver: Ints, filler_bits: int, iterations: int, whole_words: bool) -> Planes:
    """The posterior LLRs (blocks, K) of the filler and the message, from the LLRs (blocks, 4 · (K + 3)) of code words.

    With `whole_words`, the result has the shape of `blocks`, and holds the parities' posteriors too. The LLRs of the
    inputs of both tails, and of the second encoder's other inputs, are passed on as they came.

    Here L are the channel's LLRs of the K bits, and E1 and E2 are the extrinsics of the first and the second decoder.
    """
    block_size = len(interleaver)
    steps = block_size + TAIL_STEPS
    posterior = np.empty((len(blocks), STREAMS * steps if whole_words else block_size), np.float32)
    word = scratch(STREAMS * steps)
    all_alphas = scratch(_STATES * steps).reshape(-1, REGISTER)

    # Each of these holds a decoder's u before it runs, and its extrinsics afterwards.
    of_both = scratch(2 * steps)
    first = of_both[:steps]
    second = of_both[steps:]

    for first_block in range(0, len(blocks), LANES):
        read_batch(word, blocks, first_block)
        for step in range(filler_bits):
            store(word, (step, 0), LARGEST_DECODER_LLR)  # filler is known to be 0
        for step in range(steps):
            store(first, (step, 0), load(word, (step, 0)))

        for iteration in range(iterations):
            is_last = iteration == iterations - 1
            for decoder in range(2):
                is_first = decoder == 0
                inputs = first if is_first else second
                stream = FIRST_PARITIES if is_first else SECOND_PARITIES
                parities = word[stream * steps : (stream + 1) * steps]
                for first_lane in range(0, LANES, REGISTER):
                    _bcjr(inputs, parities, all_alphas, first_lane, with_parities=is_last and whole_words)

                if is_first:
                    _pass_to_second(word, first, second, interleaver)
                elif is_last:
                    _add_both_extrinsics(word, first, second, interleaver)
                else:
                    _pass_to_first(word, first, second, interleaver)
        write_batch(word, posterior, first_block)
    return posterior
