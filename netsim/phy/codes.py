"""Spreading codes. Every family gives an array (N, K), with one user's code of unit norm in each column.

In this file `gain` is always the spreading gain N.
"""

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

_CORRELATION_OF_EQUAL_CODES = 1 - 1e-9  # it is 1, but for rounding


class Codes(Part):
    """A family of spreading codes.

    A channel code, which corrects errors, is a `Code` (coding/base.py).
    """

    def check(self, users: int, gain: int) -> None:
        """Raise ValueError if this family has not got `users` codes of `gain` chips."""

    def notices(self, users: int) -> Iterator[Notice]:
        """What to warn of, if that many users take their codes from this family."""
        return iter(())

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        """The codes (N, K) of one frame. They are complex only if a user has given complex chips."""
        raise NotImplementedError

    def _check_count(self, users: int, gain: int, available: int) -> None:
        if users > available:
            raise ValueError(f"{self.name} codes of length {gain} serve 1 to {available} users, not {users}")


class RandomCodes(Codes):
    """Independent chips of ±1/√N, drawn anew in every frame."""

    name: ClassVar[str] = "random"

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        words = streams.words(Purpose.CODES, nodes=0, frame=frame, rows=gain, columns=users)
        is_negative = words[0, :gain] & 1
        amplitude = gain**-0.5
        return np.where(is_negative, -amplitude, amplitude)


# For each length, a preferred pair of primitive polynomials, written as their exponents: (5, 2, 0) is x⁵ + x² + 1.
_PREFERRED_PAIRS = {
    31: ((5, 2, 0), (5, 4, 3, 2, 0)),
    63: ((6, 1, 0), (6, 5, 2, 1, 0)),
    127: ((7, 3, 0), (7, 3, 2, 1, 0)),
}


def _maximal_sequence(exponents: tuple[int, ...]) -> Floats:
    """One period of the m-sequence of a polynomial of degree n, as 2ⁿ − 1 chips: +1 for the bit 0, and −1 for 1.

    The shift register starts with all ones. Then a[i + n] = Σ a[i + e] mod 2, over the polynomial's other exponents e.
    """
    degree, *feedback_offsets = exponents
    length = 2**degree - 1
    bits = [1] * degree
    for start in range(length - degree):
        feedback = sum(bits[start + offset] for offset in feedback_offsets)
        bits.append(feedback % 2)
    return 1.0 - 2.0 * np.array(bits)


@cache
def _gold_family(gain: int) -> Floats:
    """All the Gold codes, (N, N + 2): the products u[i] v[i + shift] of two m-sequences, and then u and v."""
    first_polynomial, second_polynomial = _PREFERRED_PAIRS[gain]
    first = _maximal_sequence(first_polynomial)
    second = _maximal_sequence(second_polynomial)
    products = [first * np.roll(second, -shift) for shift in range(gain)]
    return np.array([*products, first, second]).T / np.sqrt(gain)


class GoldCodes(Codes):
    """Gold sequences of length 31, 63 or 127, for up to N + 2 users."""

    name: ClassVar[str] = "gold"

    def check(self, users: int, gain: int) -> None:
        if gain not in _PREFERRED_PAIRS:
            raise ValueError(f"gold codes need a spreading_gain of 31, 63 or 127, not {gain}")
        self._check_count(users, gain, available=gain + 2)

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        return np.ascontiguousarray(_gold_family(gain)[:, :users])


class WalshCodes(Codes):
    """Rows of the Sylvester–Hadamard matrix, for N a power of two and up to N users.

    Chip n of user k is (−1)^b / √N, where b counts the binary digits that are 1 in both n and k.
    """

    name: ClassVar[str] = "walsh"

    def check(self, users: int, gain: int) -> None:
        if gain.bit_count() > 1:
            below = 2 ** (gain.bit_length() - 1)
            raise ValueError(
                f"walsh codes need a spreading_gain that is a power of two, such as {below} or {2 * below}, not {gain}"
            )
        self._check_count(users, gain, available=gain)

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        common_digits = np.arange(gain)[:, None] & np.arange(users)
        parity = np.bitwise_count(common_digits) & 1
        return (1.0 - 2.0 * parity) / np.sqrt(gain)


def unit_codes(rows: Floats) -> Floats:
    """Turn a table (K, N) with one code in each row into codes (N, K) of unit norm."""
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    if not peaks.all():
        raise ValueError(f"the code of user {int(peaks.argmin())} is all zeros")
    scaled = rows / peaks  # or the squares of very large or very small chips would leave the range of a float
    norms = np.linalg.norm(scaled, axis=1, keepdims=True)
    return np.ascontiguousarray((scaled / norms).T)


def _may_be_bits(table: Floats) -> bool:
    """Whether a table of codes (K, N) holds only 0 and 1. One with a single 1 in each code is TDMA, and is meant so."""
    if set(np.unique(table)) != {0.0, 1.0}:
        return False
    ones_in_each_code = table.sum(axis=1)
    return bool((ones_in_each_code != 1).any())


def _pairs_with_equal_codes(codes: Floats) -> list[list[int]]:
    """The pairs of users whose codes (N, K) differ at most by a constant factor."""
    is_equal = np.abs(codes.conj().T @ codes) > _CORRELATION_OF_EQUAL_CODES
    return list(np.argwhere(np.triu(is_equal, 1)).tolist())


class TableCodes(Codes):
    """Codes that the user lists, the same in every frame."""

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        """The chips of each code, as they were given."""
        raise NotImplementedError

    def check(self, users: int, gain: int) -> None:
        rows = self.rows()
        lengths = sorted({len(row) for row in rows})
        if len(lengths) > 1:
            raise ValueError(f"the codes differ in length: {lengths[0]} and {lengths[-1]} chips")
        if lengths != [gain]:
            raise ValueError(f"these codes have {lengths[0]} chips, so they need spreading_gain = {lengths[0]}")
        self._check_count(users, gain, available=len(rows))

        table = np.array(rows[:users])
        if _may_be_bits(table):
            raise ValueError("these codes hold only 0 and 1, which may be bits or amplitudes; write chips as 1 and -1")
        unit_codes(table)  # it refuses a code that is all zeros

    def notices(self, users: int) -> Iterator[Notice]:
        rows = self.rows()
        if len(rows) > users:
            yield Notice("spare codes", f"users = {users} uses only the first of the {len(rows)} codes", unused=True)

        codes = unit_codes(np.array(rows[:users]))
        is_spread = len(codes) > 1  # codes of a single chip cannot differ
        equal_pairs = _pairs_with_equal_codes(codes)
        if is_spread and equal_pairs:
            first, second = equal_pairs[0]
            yield Notice("equal codes", f"users {first} and {second} have the same spreading code")

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        return unit_codes(np.array(self.rows()[:users]))


def _as_complex(given: Any) -> complex:
    """Read a number, a pair of its real and imaginary parts, or a text such as "0.5 - 1i"."""
    if isinstance(given, str):
        text = re.sub(r"\s+", "", given).lower()
        return complex(text.replace("i", "j").replace("\N{MINUS SIGN}", "-"))
    if isinstance(given, list | tuple) and len(given) == 2:
        real, imaginary = given
        return complex(real, imaginary)
    return complex(given)


def parse_chip(given: Any) -> float | complex:
    """Read one chip of a user's code. A real chip stays a float, because real codes are faster to work with."""
    try:
        chip = _as_complex(given)
    except (TypeError, ValueError):
        chip = complex("nan")  # it is refused below, in the same words as any other value that is not finite
    if not cmath.isfinite(chip):
        raise ValueError(f'should be a finite number, such as -1 or "0.5-1j" (got {brief(given)})')
    if chip.imag == 0:
        return chip.real
    return chip


Chip = Annotated[Any, PlainValidator(parse_chip)]


def _chip_as_data(chip: float | complex) -> float | str:
    """TOML and JSON have no complex numbers, so those are written as text."""
    if isinstance(chip, complex):
        return str(chip).strip("()")
    return chip


class GivenCodes(TableCodes):
    """Your own codes, listed in the scenario; each is scaled to unit norm."""

    name: ClassVar[str] = "given"
    chips: tuple[tuple[Chip, ...], ...] = Field(
        min_length=1, description='one list for each user; a complex chip is written "0.5-1j" or [0.5, -1]'
    )

    def to_dict(self, *, defaults: bool = True) -> Any:
        chips = [[_chip_as_data(chip) for chip in row] for row in self.chips]
        return {"name": self.name, "chips": chips}

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        return self.chips
