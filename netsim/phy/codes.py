"""Spreading codes. Every family gives (N, K): one user's code in each column, with unit norm."""

import cmath
import re
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from netsim.errors import Notice, brief
from netsim.parts import Part
from netsim.phy.planes import Floats
from netsim.phy.streams import Purpose, Streams


def parse_chip(given: Any) -> float | complex:
    """A real number stays one, since real codes are the faster."""
    try:
        if isinstance(given, str):
            value = complex(re.sub(r"\s+", "", given).lower().replace("i", "j").replace("\u2212", "-"))
        else:
            value = complex(*given) if isinstance(given, list | tuple) and len(given) == 2 else complex(given)
    except (TypeError, ValueError):
        value = complex("nan")
    if not cmath.isfinite(value):
        raise ValueError(f'should be a finite number, such as -1 or "0.5-1j" (got {brief(given)})')
    return value if value.imag else value.real


Chip = Annotated[Any, PlainValidator(parse_chip)]


class Codes(Part):
    def check(self, users: int, gain: int) -> None:
        """Raise ValueError if this family has not got `users` codes of `gain` chips."""

    def notices(self, users: int) -> Iterator[Notice]:
        return iter(())

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        raise NotImplementedError

    def _check_count(self, users: int, gain: int, available: int) -> None:
        if users > available:
            raise ValueError(f"{self.name} codes of length {gain} serve 1 to {available} users, not {users}")


class RandomCodes(Codes):
    """Independent chips of ±1/√N, drawn anew in every frame."""

    name: ClassVar[str] = "random"

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        chip = gain**-0.5
        return np.where(streams.words(Purpose.CODES, 0, frame, gain, users)[0, :gain] & 1, -chip, chip)


_PREFERRED_PAIRS = {
    31: ((5, 2, 0), (5, 4, 3, 2, 0)),
    63: ((6, 1, 0), (6, 5, 2, 1, 0)),
    127: ((7, 3, 0), (7, 3, 2, 1, 0)),
}


def _maximal_sequence(exponents: tuple[int, ...]) -> Floats:
    degree, *feedback = exponents
    bits = [1] * degree
    for start in range(2**degree - 1 - degree):
        bits.append(sum(bits[start + offset] for offset in feedback) % 2)
    return 1.0 - 2.0 * np.array(bits)


@cache
def _gold_family(gain: int) -> Floats:
    first, second = map(_maximal_sequence, _PREFERRED_PAIRS[gain])
    products = [first * np.roll(second, -shift) for shift in range(gain)]
    return np.array([*products, first, second]).T / np.sqrt(gain)


class GoldCodes(Codes):
    """Gold sequences of length 31, 63 or 127, for up to N + 2 users."""

    name: ClassVar[str] = "gold"

    def check(self, users: int, gain: int) -> None:
        if gain not in _PREFERRED_PAIRS:
            raise ValueError(f"gold codes need a spreading_gain of 31, 63 or 127, not {gain}")
        self._check_count(users, gain, gain + 2)

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        return np.ascontiguousarray(_gold_family(gain)[:, :users])


class WalshCodes(Codes):
    """Rows of the Sylvester–Hadamard matrix, for N a power of two and up to N users."""

    name: ClassVar[str] = "walsh"

    def check(self, users: int, gain: int) -> None:
        if gain & (gain - 1):
            below = 1 << (gain.bit_length() - 1)
            raise ValueError(
                f"walsh codes need a spreading_gain that is a power of two, such as {below} or {2 * below}, not {gain}"
            )
        self._check_count(users, gain, gain)

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        parity = np.bitwise_count(np.arange(gain)[:, None] & np.arange(users)) & 1
        return (1.0 - 2.0 * parity) / np.sqrt(gain)


def unit_codes(rows: Floats) -> Floats:
    """A user's table of codes (K, N) -> (N, K) with unit norms."""
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    if not peaks.all():
        raise ValueError(f"the code of user {int(peaks.argmin())} is all zeros")
    rows = rows / peaks
    return np.ascontiguousarray((rows / np.linalg.norm(rows, axis=1, keepdims=True)).T)


class TableCodes(Codes):
    """Codes that the user lists, the same in every frame."""

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        raise NotImplementedError

    def check(self, users: int, gain: int) -> None:
        lengths = sorted({len(row) for row in self.rows()})
        if len(lengths) > 1:
            raise ValueError(f"the codes differ in length: {lengths[0]} and {lengths[-1]} chips")
        if lengths != [gain]:
            raise ValueError(f"these codes have {lengths[0]} chips, so they need spreading_gain = {lengths[0]}")
        self._check_count(users, gain, len(self.rows()))
        table = np.array(self.rows()[:users])
        if set(np.unique(table)) == {0.0, 1.0} and (table.sum(axis=1) != 1).any():  # one chip each is TDMA
            raise ValueError("these codes hold only 0 and 1, which may be bits or amplitudes; write chips as 1 and -1")
        unit_codes(table)

    def notices(self, users: int) -> Iterator[Notice]:
        if len(self.rows()) > users:
            yield Notice("spare codes", f"users = {users} uses only the first of the {len(self.rows())} codes", True)
        codes = unit_codes(np.array(self.rows()[:users]))
        for first, second in np.argwhere(np.triu(np.abs(codes.conj().T @ codes) > 1 - 1e-9, 1))[: len(codes) > 1]:
            yield Notice("equal codes", f"users {first} and {second} have the same spreading code")

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        return unit_codes(np.array(self.rows()[:users]))


class GivenCodes(TableCodes):
    """Your own codes, listed in the scenario; each is scaled to unit norm."""

    name: ClassVar[str] = "given"
    chips: tuple[tuple[Chip, ...], ...] = Field(
        min_length=1, description='one list for each user; a complex chip is written "0.5-1j" or [0.5, -1]'
    )

    def to_dict(self, *, defaults: bool = True) -> Any:
        chips = [[str(chip).strip("()") if isinstance(chip, complex) else chip for chip in row] for row in self.chips]
        return {"name": self.name, "chips": chips}

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        return self.chips
