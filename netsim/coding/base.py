"""What every code family gives: a codec for k message bits in packets of n."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from netsim.parts import Part
from netsim.phy.planes import Ints, Mask, Planes

Bits = NDArray[np.uint8]
SUREST = 1e9  # the largest LLR that a decoder takes in or passes on, far from float32's overflow


class Decoded(NamedTuple):
    bits: Bits  # (blocks, k)
    posterior: Callable[[Mask], Planes]  # of the chosen blocks' code bits, (chosen, length); it may cost more work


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
        return self.ring[(version * n + np.arange(n)) % len(self.ring)]

    def working_bytes(self) -> int:
        return 64 * self.length


class Split(Codec):
    """A message too long for one block, as several of equal size. The last is filled up with zeros."""

    def __init__(self, k: int, n: int, most: int, make: Callable[[int, int], Codec]) -> None:
        self._count = math.ceil(k / most)
        self._block = make(math.ceil(k / self._count), n // self._count)
        self.k, self.n, self.length = k, n, self._count * self._block.length

    def encode(self, bits: Bits) -> Bits:
        filled = np.pad(bits, ((0, 0), (0, self._count * self._block.k - self.k)))
        return self._block.encode(filled.reshape(-1, self._block.k)).reshape(len(bits), self.length)

    def decode(self, llrs: Planes) -> Decoded:
        bits, posterior = self._block.decode(llrs.reshape(-1, self._block.length))
        return Decoded(
            np.ascontiguousarray(bits.reshape(len(llrs), self._count * self._block.k)[:, : self.k]),
            lambda chosen: posterior(chosen.repeat(self._count)).reshape(-1, self.length),
        )

    def read(self, version: int, n: int | None = None) -> Ints:
        shares = [self.n // self._count + (block < self.n % self._count) for block in range(self._count)]
        return np.concatenate(
            [i * self._block.length + self._block.read(version, each) for i, each in enumerate(shares)]
        )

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

    def codec(self, k: int, n: int) -> Codec:
        return _codec(self, k, n)

    def _make(self, k: int, n: int) -> Codec:
        raise NotImplementedError


@functools.lru_cache(maxsize=32)
def _codec(code: Code, k: int, n: int) -> Codec:
    return code._make(k, n)


class RatedCode(Code):
    rate: float = Field(0.5, gt=0, lt=1, description="payload, CRC and tail over the packet's bits")

    def most_bits(self, n: int) -> int:
        return math.floor(n * self.rate + 1e-9) - self.tail


class _Bare(Codec):
    def __init__(self, k: int) -> None:
        self.k = self.n = self.length = k
        self.ring = np.arange(k)

    def encode(self, bits: Bits) -> Bits:
        return bits

    def decode(self, llrs: Planes) -> Decoded:
        return Decoded((llrs < 0).view(np.uint8), llrs.__getitem__)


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
