"""Feed-forward convolutional codes with a zero tail: their options, and the codec that joins their pieces.

The encoder is in trellis.py, and the decoders are in convolutional_decoders.py. puncturing/ chooses the bits to send.
"""

import functools
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from netsim.coding.base import VECTOR_BYTES, Bits, Codec, Decoded, RatedCode, check_fit
from netsim.coding.convolutional_decoders import bcjr, viterbi
from netsim.coding.puncturing.given_pattern import GivenPattern, Rows, read_rows
from netsim.coding.puncturing.ring import chosen_ring, even_ring
from netsim.coding.trellis import Trellis, branch_labels, encode
from netsim.errors import Notice, warn
from netsim.parts import BadKeyError
from netsim.phy.planes import Ints, Mask, Planes

_LONGEST_CONSTRAINT = 9
_DEFAULT_RATE = RatedCode.model_fields["rate"].default
_RATE_ROUNDING = 0.005001  # 0.67 may stand for a pattern's 2/3, and 0.88 for 7/8


class _ConvolutionalCodec(Codec):
    def __init__(self, k: int, n: int, trellis: Trellis, ring: Ints) -> None:
        self._labels = branch_labels(trellis)
        self._streams = trellis.streams
        self._memory = trellis.memory
        self.k = k
        self.n = n
        self.length = len(ring)
        self.ring = ring

    def read(self, version: int, n: int | None = None) -> Ints:
        """The ring picks the bits, but those of each lap of the ring are sent in the order of time."""
        picked = super().read(version, n)
        laps = [picked[start : start + self.length] for start in range(0, len(picked), self.length)]
        return np.concatenate([np.sort(lap) for lap in laps])

    def encode(self, bits: Bits) -> Bits:
        return encode(bits, self._labels, self._streams, self._memory)

    def decode(self, llrs: Planes) -> Decoded:
        bits = viterbi(llrs, self._labels, self._streams, self._memory)
        is_silent = ~llrs.any(axis=1)
        bits[is_silent] = 1  # Viterbi makes all zeros of silence, and those would pass any CRC

        def posterior(chosen: Mask) -> Planes:
            return bcjr(llrs[chosen], self._labels, self._streams, self._memory)

        return Decoded(bits=bits, posterior=posterior)

    def working_bytes(self) -> int:
        """BCJR keeps a vector for each code bit, and one for each state at each step."""
        most_steps = self.k + _LONGEST_CONSTRAINT
        states = 1 << self._memory
        return VECTOR_BYTES * (self.length + most_steps * states)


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
            if generator <= 0 or "8" in str(generator) or "9" in str(generator):
                raise ValueError(f"{generator} is not a positive number in octal digits, such as 133")
        trellis = Trellis.from_octal(generators)
        constraint_length = trellis.memory + 1
        if not 2 <= constraint_length <= _LONGEST_CONSTRAINT:
            raise ValueError(f"the constraint length should be 2 to {_LONGEST_CONSTRAINT}, not {constraint_length}")
        common_factor = functools.reduce(_greatest_common_divisor, trellis.polynomials)
        if common_factor.bit_count() > 1:  # a factor with a single term is only a delay, which does no harm
            raise ValueError("these share a factor, which makes the code catastrophic: a few errors can ruin a block")
        return generators

    @model_validator(mode="after")
    def _check_puncture(self) -> Self:
        pattern = self._given_pattern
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
        return self._trellis.memory

    @property
    def _trellis(self) -> Trellis:
        return Trellis.from_octal(self.generators)

    @property
    def _given_pattern(self) -> GivenPattern | None:
        if self.puncture is None:
            return None
        return GivenPattern(self.puncture, self._trellis)

    def to_dict(self, *, defaults: bool = True) -> Any:
        keys = super().to_dict(defaults=defaults)
        if self.puncture is not None and self.rate == _DEFAULT_RATE:
            keys.pop("rate", None)  # the default rate would seem to contradict the pattern
        return keys

    def most_bits(self, n: int) -> int:
        pattern = self._given_pattern
        if pattern is not None:
            return pattern.most_bits(n)
        return super().most_bits(n)

    def notices(self, k: int, n: int) -> Iterator[Notice]:
        pattern = self._given_pattern
        if pattern is not None:
            yield from pattern.notices(k, n)

    def changed_its_bits(self, k: int, n: int) -> bool:
        """Whether this code sends other bits than its even ring, which is what older stored sweeps have used."""
        if self.puncture is not None:
            return False
        return not np.array_equal(self.codec(k, n).ring, even_ring(self._trellis, k))

    def _make_codec(self, k: int, n: int) -> Codec:
        check_fit("this convolutional code", k=k, n=n, tail=self.tail)
        pattern = self._given_pattern
        ring = chosen_ring(self._trellis, k, n) if pattern is None else pattern.ring(k, n)
        return _ConvolutionalCodec(k, n, self._trellis, ring)


def _greatest_common_divisor(first: int, second: int) -> int:
    """Euclid's algorithm for polynomials over GF(2), whose coefficients are the numbers' binary digits."""
    while second != 0:
        while first.bit_length() >= second.bit_length():
            first ^= second << (first.bit_length() - second.bit_length())
        first, second = second, first
    return first
