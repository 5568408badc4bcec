"""Feed-forward convolutional codes with a zero tail: soft Viterbi, and max-log BCJR for posteriors.

A register holds the newest bit on top, and a state is a register without its oldest bit. A path's cost is the sum of
|LLR| over the code bits that disagree with their LLRs.
"""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from netsim.coding.base import Bits, Codec, Decoded, RatedCode, check_fit
from netsim.coding.error_events import Trellis
from netsim.coding.given_pattern import GivenPattern, Rows, read_rows
from netsim.coding.lanes import NEVER, into_lanes, out_of_lanes
from netsim.coding.puncturing import chosen_ring, even_ring
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, load, maximum, minimum, scratch, spread, store, where
from netsim.errors import Notice, warn
from netsim.parts import BadKeyError
from netsim.phy.planes import Ints, Planes

_LONGEST = 9
_DEFAULT_RATE = RatedCode.model_fields["rate"].default
_RATE_ROUNDING = 0.005001  # 0.67 may stand for a pattern's 2/3, and 0.88 for 7/8
_PER_WORD = 16  # Viterbi's decisions, as the binary digits of one float


@kernel
def _encode(bits: Bits, outputs: Ints, streams: int, memory: int) -> Bits:
    words = np.empty((len(bits), (bits.shape[1] + memory) * streams), np.uint8)
    for block in range(len(bits)):
        register = np.int64(0)
        for step in range(bits.shape[1] + memory):
            register = register >> 1 | (np.int64(bits[block, step]) << memory if step < bits.shape[1] else 0)
            for stream in range(streams):
                words[block, step * streams + stream] = outputs[register] >> stream & 1
    return words


@inlined
def _price_outputs(costs: Planes, llrs: Planes, step: int, streams: int) -> None:
    """costs[word], for each word of outputs at this step."""
    store(costs, (0, 0), 0)
    for stream in range(streams):
        llr = load(llrs, (step * streams + stream, 0))
        for word in range(1 << stream):
            cost = load(costs, (word, 0))
            store(costs, (word, 0), cost + maximum(0 - llr, spread(0)))
            store(costs, (word + (1 << stream), 0), cost + maximum(llr, spread(0)))


@inlined
def _start_in_state_0(metrics: Planes) -> None:
    for state in range(len(metrics)):
        store(metrics, (state, 0), NEVER if state else 0.0)


@inlined
def _rebase(metrics: Planes) -> None:
    """Now and then, so that a long block's costs stay small enough for float32."""
    least = load(metrics, (0, 0))
    for state in range(len(metrics)):
        least = minimum(least, load(metrics, (state, 0)))
    for state in range(len(metrics)):
        store(metrics, (state, 0), load(metrics, (state, 0)) - least)


@kernel
def _viterbi(blocks: Planes, outputs: Ints, streams: int, memory: int) -> Bits:
    states, steps = 1 << memory, blocks.shape[1] // streams
    half, per_word = states // 2, min(_PER_WORD, states // 2)
    words = states // per_word
    bits, llrs, costs = (
        np.empty((len(blocks), steps - memory), np.uint8),
        scratch(blocks.shape[1]),
        scratch(1 << streams),
    )
    metrics, decisions = scratch(2 * states), scratch(steps * words)
    for first in range(0, len(blocks), LANES):
        into_lanes(llrs, blocks, first)
        _start_in_state_0(metrics[:states])
        for step in range(steps):
            old, new = step % 2 * states, (1 - step % 2) * states
            _price_outputs(costs, llrs, step, streams)
            for word in range(words // 2):
                low = high = spread(0)
                for state in range(word * per_word, (word + 1) * per_word):  # a butterfly: two states lead to two
                    even, odd = load(metrics, (old + 2 * state, 0)), load(metrics, (old + 2 * state + 1, 0))
                    stay, cross = (
                        even + load(costs, (outputs[2 * state], 0)),
                        odd + load(costs, (outputs[2 * state + 1], 0)),
                    )
                    low = low + low + where(cross < stay, 1, 0)
                    store(metrics, (new + state, 0), minimum(cross, stay))
                    stay = even + load(costs, (outputs[states + 2 * state], 0))
                    cross = odd + load(costs, (outputs[states + 2 * state + 1], 0))
                    high = high + high + where(cross < stay, 1, 0)
                    store(metrics, (new + half + state, 0), minimum(cross, stay))
                store(decisions, (step * words + word, 0), low)
                store(decisions, (step * words + words // 2 + word, 0), high)
            if step % 64 == 63:
                _rebase(metrics[new : new + states])
        at, shift = np.zeros(LANES, np.int64), min(memory - 1, 4)
        for step in range(steps - 1, -1, -1):
            for lane in range(min(LANES, len(blocks) - first)):
                state = at[lane]
                if step < steps - memory:
                    bits[first + lane, step] = state >> (memory - 1)
                digits = int(decisions[step * words + (state >> shift), lane])
                at[lane] = (2 * state & (states - 1)) | (digits >> (~state & (per_word - 1)) & 1)
    return bits


@kernel
def _bcjr(blocks: Planes, outputs: Ints, streams: int, memory: int) -> Planes:
    states, steps = 1 << memory, blocks.shape[1] // streams
    posterior, llrs, costs, best = (
        np.empty_like(blocks),
        scratch(blocks.shape[1]),
        scratch(1 << streams),
        scratch(1 << streams),
    )
    forward, backward = scratch((steps + 1) * states), scratch(2 * states)
    for first in range(0, len(blocks), LANES):
        into_lanes(llrs, blocks, first)
        _start_in_state_0(forward[:states])
        for step in range(steps):
            _price_outputs(costs, llrs, step, streams)
            for state in range(states):
                before = step * states + (2 * state & (states - 1))
                even = load(forward, (before, 0)) + load(costs, (outputs[2 * state], 0))
                odd = load(forward, (before + 1, 0)) + load(costs, (outputs[2 * state + 1], 0))
                store(forward, ((step + 1) * states + state, 0), minimum(even, odd))
            if step % 64 == 63:
                _rebase(forward[(step + 1) * states : (step + 2) * states])
        _start_in_state_0(backward[steps % 2 * states : (steps % 2 + 1) * states])
        for step in range(steps - 1, -1, -1):
            old, new = (1 - step % 2) * states, step % 2 * states
            _price_outputs(costs, llrs, step, streams)
            for word in range(len(best)):
                store(best, (word, 0), NEVER)
            for state in range(states):
                so_far, least = load(forward, (step * states + state, 0)), spread(np.inf)
                for register in (state, states + state):
                    word = outputs[register]
                    onward = load(costs, (word, 0)) + load(backward, (old + (register >> 1), 0))
                    store(best, (word, 0), minimum(load(best, (word, 0)), so_far + onward))
                    least = minimum(least, onward)
                store(backward, (new + state, 0), least)
            if step % 64 == 0:
                _rebase(backward[new : new + states])
            for stream in range(streams):
                zero = one = spread(NEVER)
                for word in range(len(best)):
                    if word >> stream & 1:
                        one = minimum(one, load(best, (word, 0)))
                    else:
                        zero = minimum(zero, load(best, (word, 0)))
                store(llrs, (step * streams + stream, 0), one - zero)
        out_of_lanes(posterior, first, llrs)
    return posterior


class _ConvolutionalCodec(Codec):
    def __init__(self, k: int, n: int, trellis: Trellis, ring: Ints) -> None:
        self._trellis = trellis.outputs(), len(trellis.polynomials), trellis.memory
        self.k, self.n, self.length = k, n, len(ring)
        self.ring = ring

    def read(self, version: int, n: int | None = None) -> Ints:
        """The ring picks the bits, and each lap of it is sent in the order of time."""
        picked = super().read(version, n)
        return np.concatenate([np.sort(picked[at : at + self.length]) for at in range(0, len(picked), self.length)])

    def encode(self, bits: Bits) -> Bits:
        return _encode(bits, *self._trellis)

    def decode(self, llrs: Planes) -> Decoded:
        bits = _viterbi(llrs, *self._trellis)
        bits[~llrs.any(axis=1)] = 1  # silence would be all zeros, which pass any CRC
        return Decoded(bits, lambda chosen: _bcjr(llrs[chosen], *self._trellis))

    def working_bytes(self) -> int:
        return 64 * (self.length + ((self.k + _LONGEST) << self._trellis[2]))


class Convolutional(RatedCode):
    """A convolutional code with a zero tail, punctured or repeated to its rate; soft Viterbi."""

    name: ClassVar[str] = "convolutional"
    generators: tuple[int, ...] = Field((133, 171), min_length=2, max_length=6, description="in octal, top bit first")
    puncture: Annotated[Rows | None, BeforeValidator(read_rows)] = Field(
        None, description="a row a generator, with 1 for a bit that is sent; it sets the rate"
    )

    @field_validator("generators")
    @classmethod
    def _check_generators(cls, generators: tuple[int, ...]) -> tuple[int, ...]:
        for generator in generators:
            if generator <= 0 or set(str(generator)) & {"8", "9"}:
                raise ValueError(f"{generator} is not a positive number in octal digits, such as 133")
        polynomials = [int(str(generator), 8) for generator in generators]
        if not 2 <= max(polynomials).bit_length() <= _LONGEST:
            raise ValueError(f"the constraint length should be 2 to {_LONGEST}, not {max(polynomials).bit_length()}")
        if _common_factor(polynomials).bit_count() > 1:
            raise ValueError("these share a factor, which makes the code catastrophic: a few errors can ruin a block")
        return generators

    @model_validator(mode="after")
    def _check_puncture(self) -> Self:
        pattern = self._pattern
        if pattern is None:
            return self
        try:
            pattern.check()
        except ValueError as error:
            raise BadKeyError("puncture", str(error)) from None
        if "rate" in self.model_fields_set and abs(self.rate - pattern.rate) > _RATE_ROUNDING:
            if self.rate != _DEFAULT_RATE:
                raise BadKeyError("rate", f"is {self.rate:g}, but puncture has the rate {pattern.rate}; leave one out")
            # A stored scenario spells out the default, so this need not be a mistake.
            warn(f"the code's rate = {self.rate:g} has no effect, as puncture has the rate {pattern.rate}")
        return self

    @property
    def tail(self) -> int:
        return int(str(max(self.generators)), 8).bit_length() - 1

    @property
    def _trellis(self) -> Trellis:
        return Trellis(tuple(int(str(generator), 8) for generator in self.generators), self.tail)

    @property
    def _pattern(self) -> GivenPattern | None:
        return None if self.puncture is None else GivenPattern(self.puncture, self._trellis)

    def to_dict(self, *, defaults: bool = True) -> Any:
        keys = super().to_dict(defaults=defaults)
        if self.puncture is not None and self.rate == _DEFAULT_RATE:
            keys.pop("rate", None)  # it would seem to contradict the pattern
        return keys

    def most_bits(self, n: int) -> int:
        if pattern := self._pattern:
            return pattern.most_bits(n)
        return super().most_bits(n)

    def notices(self, k: int, n: int) -> Iterator[Notice]:
        """What to warn of when k bits are sent as n."""
        if pattern := self._pattern:
            yield from pattern.notices(k, n)

    def changed_its_bits(self, k: int, n: int) -> bool:
        """Whether this code sends other bits than its even ring, which is what older stored sweeps have used."""
        if self.puncture is not None:
            return False
        return not np.array_equal(self.codec(k, n).ring, even_ring(self._trellis, k))

    def _make(self, k: int, n: int) -> Codec:
        check_fit("this convolutional code", k, k + self.tail, n)
        if pattern := self._pattern:
            return _ConvolutionalCodec(k, n, self._trellis, pattern.ring(k, n))
        return _ConvolutionalCodec(k, n, self._trellis, chosen_ring(self._trellis, k, n))


def _common_factor(polynomials: list[int]) -> int:
    common = 0
    for other in polynomials:
        while other:
            while common.bit_length() >= other.bit_length():
                common ^= other << (common.bit_length() - other.bit_length())
            common, other = other, common
    return common
