"""What every family of channel codes gives.

A `Code` is a family with its options, as a scenario names it. For k message bits in packets of n bits it makes a
`Codec`, which encodes and decodes. A *block* is one message or its code word, and arrays have one block in each row.
"""

import functools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from netsim.errors import Notice, brief
from netsim.parts import Part
from netsim.phy.planes import Ints, Mask, Planes

Bits = NDArray[np.uint8]

LARGEST_DECODER_LLR = 1e9  # the largest LLR that a decoder takes in or passes on, far from float32's overflow
VECTOR_BYTES = 64  # the widest SIMD vector, in which a decoder keeps one value for each of 16 blocks

_NEARBY_LENGTHS = 16  # so many shorter and longer messages are tried one by one, in search of one that works
_ROUNDING_MARGIN = 1e-9  # n · rate may come out just below the whole number that is meant


class Decoded(NamedTuple):
    """What a decoder has found."""

    bits: Bits  # (blocks, k), the messages
    # It takes a mask over the blocks, and gives the posterior LLRs (chosen blocks, length) of their code bits.
    # It is a function because these may cost more work, and are needed only if another round of detection follows.
    posterior: Callable[[Mask], Planes]
    solved: Mask | None = None  # the blocks that became code words, from a decoder that can fail to find one


class Codec:
    """The encoder and decoder for one size of message and of packet.

    Rate matching reads a packet's bits from a *ring*, which 3GPP calls the circular buffer. A high rate leaves out the
    end of the ring, and a low rate goes round it again.
    """

    k: int  # the bits in a message, including any CRC
    n: int  # the bits in a packet
    length: int  # the bits in a whole code word, before rate matching
    ring: Ints  # positions in the code word, in the order in which they are picked for sending

    def encode(self, bits: Bits) -> Bits:
        """Turn messages (blocks, k) into code words (blocks, length)."""
        raise NotImplementedError

    def decode(self, llrs: Planes) -> Decoded:
        """Decode the LLRs (blocks, length) of code words. A bit that was not sent has the LLR 0."""
        raise NotImplementedError

    def read(self, version: int, n: int | None = None) -> Ints:
        """The positions (n,) of the code bits that one transmission carries: ring[(version · n + i) mod len(ring)].

        Version 0 is the first transmission, and each further one starts where the last one ended. By default, n is the
        codec's own.
        """
        if n is None:
            n = self.n
        start = (version * n) % len(self.ring)
        if start + n <= len(self.ring):
            return self.ring[start : start + n].copy()
        return self.ring[(start + np.arange(n)) % len(self.ring)]

    def left_out(self) -> int:
        """How many bits of the ring a packet's first transmission does not carry."""
        return max(len(self.ring) - self.n, 0)

    def working_bytes(self) -> int:
        """An estimate of the memory that the decoder works in, beside its input and output."""
        return VECTOR_BYTES * self.length


class Code(Part):
    """A family of channel codes, with its options.

    The spreading codes, which tell the users apart, are `Codes` (phy/codes.py).
    """

    decodes: ClassVar[bool] = True  # false only where there is no code, and the detector's decisions stand

    @property
    def tail(self) -> int:
        """What it costs to terminate a block, counted in message bits."""
        return 0

    def most_bits(self, n: int) -> int:
        """The longest message that n bits carry at this code's rate."""
        raise NotImplementedError

    def check(self, k: int, n: int) -> None:
        """Raise ValueError unless k bits can be recovered from n."""
        self.codec(k, n)

    def notices(self, k: int, n: int) -> Iterator[Notice]:
        """What to warn of when k bits are sent as n."""
        return iter(())

    def codec(self, k: int, n: int) -> Codec:
        """The codec that sends k bits as n. If there is none, this raises ValueError."""
        return _cached_codec(self, k, n)

    def _make_codec(self, k: int, n: int) -> Codec:
        """Build a new codec, or raise ValueError. Each family defines this."""
        raise NotImplementedError


@functools.lru_cache(maxsize=32)
def _cached_codec(code: Code, k: int, n: int) -> Codec:
    """Codecs are kept, because the search for a puncturing pattern can take tenths of a second."""
    return code._make_codec(k, n)


def check_fit(code_name: str, *, k: int, n: int, tail: int) -> None:
    """Raise ValueError unless a message of k bits and its tail fit in n bits."""
    needed = k + tail
    if needed > n:
        raise ValueError(f"{k:,} bits do not fit in {n:,} under {code_name}, which needs at least {needed:,}")


def as_a_rate(given: Any) -> Any:
    """Turn a fraction such as "3/4" into a number. Anything else stays as it is."""
    if isinstance(given, Fraction):
        return float(given)
    if not isinstance(given, str) or "/" not in given:
        return given
    numerator, _, denominator = given.partition("/")
    try:
        return int(numerator) / int(denominator)
    except (ValueError, ArithmeticError):
        raise ValueError(f'should be a number, or a fraction such as "3/4" (got {brief(given)})') from None


class RatedCode(Code):
    """A family with the option `rate`, which is (k + tail) / n. When it refuses a rate, it names one that works."""

    rate: Annotated[float, BeforeValidator(as_a_rate)] = Field(
        0.5, gt=0, lt=1, description='payload, CRC and tail over the packet\'s bits, such as 0.75 or "3/4"'
    )

    def most_bits(self, n: int) -> int:
        return math.floor(n * self.rate + _ROUNDING_MARGIN) - self.tail

    def codec(self, k: int, n: int) -> Codec:
        try:
            return _cached_codec(self, k, n)
        except ValueError as error:
            raise ValueError(f"{error}; {self._advice_on_the_rate(k, n)}") from None

    def _advice_on_the_rate(self, k: int, n: int) -> str:
        """The end of the message that refuses to send k bits as n."""
        nearest = self._nearest_length_that_works(k, n)
        if nearest == 0:
            return "no rate works in so few bits"
        # The rate is rounded up, to so many digits that it still gives this length when it is typed in.
        digits = len(str(n - 1))
        exact_rate = Fraction(nearest + self.tail, n)
        rate = math.ceil(exact_rate * 10**digits) / 10**digits
        return f"the nearest rate that works is {rate:.{digits}f}, for {nearest:,} bits"

    def _nearest_length_that_works(self, k: int, n: int) -> int:
        """The length of a message near k that n bits can carry, or 0 if there is none."""
        # A code changes with the length of the message, so even a longer message may work.
        start = min(k, n - self.tail)
        for distance in range(1, _NEARBY_LENGTHS + 1):
            for length in (start - distance, start + distance):
                if self._works(length, n):
                    return length

        # Further away, bisection finds a length that works while one more bit does not.
        works = 0
        fails = start - _NEARBY_LENGTHS
        while fails - works > 1:
            middle = (works + fails) // 2
            if self._works(middle, n):
                works = middle
            else:
                fails = middle
        return works

    def _works(self, k: int, n: int) -> bool:
        """Whether k bits can be sent as n, at a rate that the option allows: above 0 and below 1."""
        if k < 1 or k + self.tail >= n:
            return False
        try:
            self._make_codec(k, n)
        except ValueError:
            return False
        return True


class _IdentityCodec(Codec):
    """The code word is the message itself."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.n = k
        self.length = k
        self.ring = np.arange(k)

    def encode(self, bits: Bits) -> Bits:
        return bits

    def decode(self, llrs: Planes) -> Decoded:
        return Decoded(bits=hard_decisions(llrs), posterior=lambda chosen: llrs[chosen])


class NoCode(Code):
    """The bits as they are."""

    name: ClassVar[str] = "none"
    decodes: ClassVar[bool] = False

    def most_bits(self, n: int) -> int:
        return n

    def _make_codec(self, k: int, n: int) -> Codec:
        if k != n:
            raise ValueError(f"without a code a packet carries exactly its {n:,} bits, not {k:,}")
        return _IdentityCodec(k)


def hard_decisions(llrs: Planes) -> Bits:
    """The likelier value of each bit. A tie gives 1, or else silence would be all zeros, which pass any CRC."""
    return (llrs <= 0).view(np.uint8)
