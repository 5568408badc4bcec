"""What every code family gives: a codec for k message bits in packets of n."""

import functools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from netsim.errors import Notice, brief
from netsim.parts import Part
from netsim.phy.planes import Ints, Mask, Planes

Bits = NDArray[np.uint8]
SUREST = 1e9  # the largest LLR that a decoder takes in or passes on, far from float32's overflow
_NEARBY = 16  # lengths of a message


class Decoded(NamedTuple):
    bits: Bits  # (blocks, k)
    posterior: Callable[[Mask], Planes]  # of the chosen blocks' code bits, (chosen, length); it may cost more work
    solved: Mask | None = None  # the blocks that became code words, from a decoder that can fail to find one


class Codec:
    """A code word has `length` bits. A packet carries `n` of them, read from `ring`."""

    k: int
    n: int
    length: int
    ring: Ints

    def encode(self, bits: Bits) -> Bits:
        """(blocks, k) -> (blocks, length)."""
        raise NotImplementedError

    def decode(self, llrs: Planes) -> Decoded:
        """From (blocks, length), with 0 for what was not sent."""
        raise NotImplementedError

    def read(self, version: int, n: int | None = None) -> Ints:
        """The code bits of a packet's first transmission (version 0), or of a further one."""
        n = self.n if n is None else n
        start = version * n % len(self.ring)
        if start + n <= len(self.ring):
            return self.ring[start : start + n].copy()
        return self.ring[(start + np.arange(n)) % len(self.ring)]

    def left_out(self) -> int:
        """How many bits of the ring a packet's first transmission does not carry."""
        return max(len(self.ring) - self.n, 0)

    def working_bytes(self) -> int:
        return 64 * self.length


class Split(Codec):
    """A message too long for one block, as several of equal size. The last is filled up with zeros."""

    def __init__(self, k: int, n: int, most: int, make: Callable[[int, int], Codec]) -> None:
        self._count = math.ceil(k / most)
        try:
            self._block = make(math.ceil(k / self._count), n // self._count)
        except ValueError as error:
            raise ValueError(f"{k:,} bits are split into {self._count} blocks, and {error}") from None
        self.k, self.n, self.length = k, n, self._count * self._block.length

    def encode(self, bits: Bits) -> Bits:
        filled = np.pad(bits, ((0, 0), (0, self._count * self._block.k - self.k)))
        return self._block.encode(filled.reshape(-1, self._block.k)).reshape(len(bits), self.length)

    def decode(self, llrs: Planes) -> Decoded:
        bits, posterior, solved = self._block.decode(llrs.reshape(-1, self._block.length))
        return Decoded(
            np.ascontiguousarray(bits.reshape(len(llrs), self._count * self._block.k)[:, : self.k]),
            lambda chosen: posterior(chosen.repeat(self._count)).reshape(-1, self.length),
            None if solved is None else np.asarray(solved.reshape(-1, self._count).all(axis=1)),
        )

    def read(self, version: int, n: int | None = None) -> Ints:
        shares = [self.n // self._count + (block < self.n % self._count) for block in range(self._count)]
        return np.concatenate(
            [i * self._block.length + self._block.read(version, each) for i, each in enumerate(shares)]
        )

    def left_out(self) -> int:
        return self._count * self._block.left_out()

    def working_bytes(self) -> int:
        return self._block.working_bytes()


class Code(Part):
    decodes: ClassVar[bool] = True

    @property
    def tail(self) -> int:
        """What ends a block, counted in message bits."""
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
        return _codec(self, k, n)

    def _make(self, k: int, n: int) -> Codec:
        raise NotImplementedError


@functools.lru_cache(maxsize=32)
def _codec(code: Code, k: int, n: int) -> Codec:
    return code._make(k, n)


def as_a_rate(given: Any) -> Any:
    """A fraction such as "3/4" as a number. Anything else stays as it is."""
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
    rate: Annotated[float, BeforeValidator(as_a_rate)] = Field(
        0.5, gt=0, lt=1, description='payload, CRC and tail over the packet\'s bits, such as 0.75 or "3/4"'
    )

    def codec(self, k: int, n: int) -> Codec:
        try:
            return _codec(self, k, n)
        except ValueError as error:
            raise ValueError(f"{error}; {self._what_works(k, n)}") from None

    def _works(self, k: int, n: int) -> bool:
        if k < 1 or k + self.tail >= n:  # `rate` is below 1
            return False
        try:
            self._make(k, n)
        except ValueError:
            return False
        return True

    def _nearest_that_works(self, k: int, n: int) -> int:
        """The length of a message, or 0 if none works. A longer one can, since a code changes with the length."""
        start = min(k, n - self.tail)
        for distance in range(1, _NEARBY + 1):
            for other in (start - distance, start + distance):
                if self._works(other, n):
                    return other
        works = 0
        fails = start - _NEARBY
        while fails - works > 1:
            middle = (works + fails) // 2
            if self._works(middle, n):
                works = middle
            else:
                fails = middle
        return works

    def _what_works(self, k: int, n: int) -> str:
        nearest = self._nearest_that_works(k, n)
        if not nearest:
            return "no rate works in so few bits"
        # It is rounded up, to so many digits that it still gives this length when it is typed in.
        digits = len(str(n - 1))
        rate = -(-(nearest + self.tail) * 10**digits // n) / 10**digits
        return f"the nearest rate that works is {rate:.{digits}f}, for {nearest:,} bits"

    def most_bits(self, n: int) -> int:
        return math.floor(n * self.rate + 1e-9) - self.tail


class _Bare(Codec):
    def __init__(self, k: int) -> None:
        self.k = self.n = self.length = k
        self.ring = np.arange(k)

    def encode(self, bits: Bits) -> Bits:
        return bits

    def decode(self, llrs: Planes) -> Decoded:
        return Decoded((llrs <= 0).view(np.uint8), llrs.__getitem__)


class NoCode(Code):
    """The bits as they are."""

    name: ClassVar[str] = "none"
    decodes: ClassVar[bool] = False

    def most_bits(self, n: int) -> int:
        return n

    def _make(self, k: int, n: int) -> Codec:
        if k != n:
            raise ValueError(f"without a code a packet carries exactly its {n:,} bits, not {k:,}")
        return _Bare(k)


def check_fit(name: str, k: int, needed: int, n: int) -> None:
    if needed > n:
        raise ValueError(f"{k:,} bits do not fit in {n:,} under {name}, which needs at least {needed:,}")


def evenly(count: int) -> Ints:
    """0 … count − 1 in an order of which every stretch is spread evenly: that of their reversed binary digits."""
    order = np.zeros(1, np.int64)
    while len(order) < count:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order[order < count]


def standard_table(name: str) -> list[dict[int, list[int]]]:
    """The lines of a file in tables/, each as {number: numbers}."""
    lines = (Path(__file__).parent / "tables" / f"{name}.txt").read_text(encoding="ascii").splitlines()
    entries = ([entry.split(":") for entry in line.split()] for line in lines if not line.startswith("#"))
    return [{int(key): list(map(int, values.split("/"))) for key, values in line} for line in entries]
