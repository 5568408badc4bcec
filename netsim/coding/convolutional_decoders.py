"""The two decoders of a convolutional code: Viterbi for the message, and max-log BCJR for the code bits' posteriors.

trellis.py explains steps t, streams j, the S states, and the branches r with their code bits c_j(r). With the LLRs
L_(t,j), a branch costs the sum of |L| over its code bits that disagree with their LLRs:

    γ_t(r) = Σ_j max((2 c_j(r) − 1) · L_(t,j), 0).

Up to a constant, a path's cost is −ln of its probability. Both decoders find the least cost of reaching each state,

    α_0(0) = 0,   α_0(s) = ∞ for s > 0,
    α_(t+1)(s) = min over r in {2s, 2s + 1} of  α_t(r mod S) + γ_t(r).

Each lane of a vector holds another block, so the arrays of costs are (…, LANES).
"""

import numpy as np

from netsim.coding.base import Bits
from netsim.coding.batches import read_batch, write_batch
from netsim.coding.llr_range import INFINITE
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, load, maximum, minimum, scratch, spread, store, where
from netsim.phy.planes import Ints, Planes

_STEPS_PER_NORMALISATION = 64

# Viterbi's decisions for a *group* of up to 2⁴ states are the binary digits of one float, which holds them exactly.
_LOG2_OF_LARGEST_GROUP = 4


@inlined
def _fill_branch_costs(gamma: Planes, llrs: Planes, step: int, streams: int) -> None:
    """Set gamma[label] to γ at this step, for every label. Each stream doubles the number of labels that are done."""
    store(gamma, (0, 0), 0)
    for stream in range(streams):
        llr = load(llrs, (step * streams + stream, 0))
        for label in range(1 << stream):
            of_earlier_streams = load(gamma, (label, 0))
            store(gamma, (label, 0), of_earlier_streams + maximum(0 - llr, spread(0)))
            store(gamma, (label + (1 << stream), 0), of_earlier_streams + maximum(llr, spread(0)))


@inlined
def _allow_only_state_0(costs: Planes) -> None:
    """Set the costs (S, LANES) for the start or the end of a block."""
    for state in range(len(costs)):
        store(costs, (state, 0), 0.0 if state == 0 else INFINITE)


@inlined
def _normalise(costs: Planes) -> None:
    """Subtract the least of the costs (S, LANES) from them all, to keep them small enough for float32."""
    least = load(costs, (0, 0))
    for state in range(len(costs)):
        least = minimum(least, load(costs, (state, 0)))
    for state in range(len(costs)):
        store(costs, (state, 0), load(costs, (state, 0)) - least)


@kernel
def viterbi(blocks: Planes, labels: Ints, streams: int, memory: int) -> Bits:
    """The likeliest messages (blocks, k), from the LLRs (blocks, (k + memory) · streams).

    Along with α it notes the *decision* d_t(s), which is 1 if the branch 2s + 1 is cheaper than 2s, and else 0. The
    best path is then traced back from s = 0 at the end:

        s_t = (2 s_(t+1) + d_t(s_(t+1))) mod S,     u_t = the top bit of s_(t+1).
    """
    states = 1 << memory
    half = states // 2
    steps = blocks.shape[1] // streams
    group_size = min(1 << _LOG2_OF_LARGEST_GROUP, half)
    groups = states // group_size

    bits = np.empty((len(blocks), steps - memory), np.uint8)
    llrs = scratch(blocks.shape[1])
    gamma = scratch(1 << streams)
    alpha = scratch(2 * states)  # its halves take turns to hold α_t and α_(t+1)
    decisions = scratch(steps * groups)

    for first_block in range(0, len(blocks), LANES):
        read_batch(llrs, blocks, first_block)
        _allow_only_state_0(alpha[:states])
        for step in range(steps):
            old = (step % 2) * states
            new = (1 - step % 2) * states
            _fill_branch_costs(gamma, llrs, step, streams)
            for group in range(groups // 2):
                lower_decisions = spread(0)
                upper_decisions = spread(0)
                for state in range(group * group_size, (group + 1) * group_size):
                    # In a butterfly, the states 2s and 2s + 1 lead to the lower state s and the upper state S/2 + s.
                    # Doubling a group's decisions makes room for the next binary digit.
                    even = load(alpha, (old + 2 * state, 0))
                    odd = load(alpha, (old + 2 * state + 1, 0))

                    from_even = even + load(gamma, (labels[2 * state], 0))
                    from_odd = odd + load(gamma, (labels[2 * state + 1], 0))
                    lower_decisions = lower_decisions + lower_decisions + where(from_odd < from_even, 1, 0)
                    store(alpha, (new + state, 0), minimum(from_odd, from_even))

                    from_even = even + load(gamma, (labels[states + 2 * state], 0))
                    from_odd = odd + load(gamma, (labels[states + 2 * state + 1], 0))
                    upper_decisions = upper_decisions + upper_decisions + where(from_odd < from_even, 1, 0)
                    store(alpha, (new + half + state, 0), minimum(from_odd, from_even))
                store(decisions, (step * groups + group, 0), lower_decisions)
                store(decisions, (step * groups + groups // 2 + group, 0), upper_decisions)
            if step % _STEPS_PER_NORMALISATION == _STEPS_PER_NORMALISATION - 1:
                _normalise(alpha[new : new + states])
        _trace_back(decisions, memory, bits, first_block)
    return bits


@inlined
def _trace_back(decisions: Planes, memory: int, bits: Bits, first_block: int) -> None:
    """Follow each lane's decisions (steps · groups, LANES) back from the end, and write its message to `bits`."""
    states = 1 << memory
    k = bits.shape[1]
    log2_of_group_size = min(_LOG2_OF_LARGEST_GROUP, memory - 1)
    group_size = 1 << log2_of_group_size
    groups = states >> log2_of_group_size

    state_of_lane = np.zeros(LANES, np.int64)
    for step in range(k + memory - 1, -1, -1):
        for lane in range(min(LANES, len(bits) - first_block)):
            state = state_of_lane[lane]
            if step < k:
                bits[first_block + lane, step] = state >> (memory - 1)
            group = state >> log2_of_group_size
            digit = ~state & (group_size - 1)  # a group's first state has the top digit, and its last has digit 0
            decision = (int(decisions[step * groups + group, lane]) >> digit) & 1
            state_of_lane[lane] = ((2 * state) & (states - 1)) | decision


@kernel
def bcjr(blocks: Planes, labels: Ints, streams: int, memory: int) -> Planes:
    """The posterior LLRs of the code bits, from their LLRs. Both are (blocks, T · streams), for T steps.

    Beside α, it needs the least cost from each state to the end, and that of a whole path through each branch:

        β_T(0) = 0,   β_T(s) = ∞ for s > 0,
        β_t(s) = min over r in {s, S + s} of  γ_t(r) + β_(t+1)(r // 2),
        λ_t(r) = α_t(r mod S) + γ_t(r) + β_(t+1)(r // 2).

    The posterior of bit (t, j) is the least λ_t(r) with c_j(r) = 1, less the least with c_j(r) = 0.
    """
    states = 1 << memory
    steps = blocks.shape[1] // streams

    posterior = np.empty_like(blocks)
    llrs = scratch(blocks.shape[1])
    gamma = scratch(1 << streams)
    best_by_label = scratch(1 << streams)  # the least λ of the branches with each label
    alpha = scratch((steps + 1) * states)
    beta = scratch(2 * states)  # its halves take turns to hold β_t and β_(t+1)

    for first_block in range(0, len(blocks), LANES):
        read_batch(llrs, blocks, first_block)
        _fill_forward_costs(alpha, gamma, llrs, labels, streams, states)

        at_the_end = (steps % 2) * states
        _allow_only_state_0(beta[at_the_end : at_the_end + states])
        for step in range(steps - 1, -1, -1):
            old = (1 - step % 2) * states
            new = (step % 2) * states
            _fill_branch_costs(gamma, llrs, step, streams)
            for label in range(len(best_by_label)):
                store(best_by_label, (label, 0), INFINITE)
            for state in range(states):
                from_the_start = load(alpha, (step * states + state, 0))
                least_to_the_end = spread(np.inf)
                for branch in (state, states + state):
                    label = labels[branch]
                    to_the_end = load(gamma, (label, 0)) + load(beta, (old + (branch >> 1), 0))
                    best = minimum(load(best_by_label, (label, 0)), from_the_start + to_the_end)
                    store(best_by_label, (label, 0), best)
                    least_to_the_end = minimum(least_to_the_end, to_the_end)
                store(beta, (new + state, 0), least_to_the_end)
            if step % _STEPS_PER_NORMALISATION == 0:
                _normalise(beta[new : new + states])
            _replace_by_posteriors(llrs, best_by_label, step, streams)
        write_batch(llrs, posterior, first_block)
    return posterior


@inlined
def _fill_forward_costs(alpha: Planes, gamma: Planes, llrs: Planes, labels: Ints, streams: int, states: int) -> None:
    """Set alpha[t · S + s] to α_t(s), for all steps and states. `gamma` is only room to work in."""
    _allow_only_state_0(alpha[:states])
    for step in range(len(llrs) // streams):
        old = step * states
        new = (step + 1) * states
        _fill_branch_costs(gamma, llrs, step, streams)
        for state in range(states):
            even_state = (2 * state) & (states - 1)
            from_even = load(alpha, (old + even_state, 0)) + load(gamma, (labels[2 * state], 0))
            from_odd = load(alpha, (old + even_state + 1, 0)) + load(gamma, (labels[2 * state + 1], 0))
            store(alpha, (new + state, 0), minimum(from_even, from_odd))
        if step % _STEPS_PER_NORMALISATION == _STEPS_PER_NORMALISATION - 1:
            _normalise(alpha[new : new + states])


@inlined
def _replace_by_posteriors(llrs: Planes, best_by_label: Planes, step: int, streams: int) -> None:
    """Overwrite this step's LLRs, which the backward pass does not need again, with their posteriors."""
    for stream in range(streams):
        best_with_0 = spread(INFINITE)
        best_with_1 = spread(INFINITE)
        for label in range(len(best_by_label)):
            if (label >> stream) & 1:
                best_with_1 = minimum(best_with_1, load(best_by_label, (label, 0)))
            else:
                best_with_0 = minimum(best_with_0, load(best_by_label, (label, 0)))
        store(llrs, (step * streams + stream, 0), best_with_1 - best_with_0)
