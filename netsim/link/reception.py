"""What a listener has of a slot, and of several slots that carried the same symbols."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.phy.planes import Complex, Floats, Ints, Mask, Planes, product, real_form
from netsim.phy.signatures import gram, matched_filter_sinr


class Reception(NamedTuple):
    """y = H b + white noise, with a column of H for each of `packets`."""

    packets: Sequence[Any]
    versions: Sequence[int] | None  # which stretch of its ring each carried, if not always the first
    users: Ints
    signatures: Complex  # H as the listener knows it, (D, K)
    fill: Callable[[Planes], None]  # writes y, (2D, W). Chips are made on demand, so that a frame holds few at once.
    tap_errors: Callable[[], Complex] | None = None  # gives E, as in link/doubt.py, if H is an estimate

    @property
    def streams(self) -> Sequence[Any]:
        """Equal where the symbols are meant to be."""
        return self.packets if self.versions is None else list(zip(self.packets, self.versions, strict=True))


def chips_of(receptions: Sequence[Reception], width: int) -> Planes:
    chips, row = np.empty((2 * sum(len(each.signatures) for each in receptions), width), np.float32), 0
    for reception in receptions:
        reception.fill(chips[row : (row := row + 2 * len(reception.signatures))])
    return chips


def whitener(colour: Complex) -> Complex:
    """The filter that turns noise of covariance σ² (I + `colour`) into white noise of variance σ²."""
    floor = max(1.0, 1e-12 * colour.real.max())  # or rounding could leave the sum singular
    return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(colour + floor * np.eye(len(colour)))), np.complex128)


def whitened(reception: Reception, colour: Complex) -> Reception:
    white = whitener(colour)

    def fill(chips: Planes) -> None:
        reception.fill(chips)
        chips[:] = product(real_form(white, 2), chips)

    tap_errors = reception.tap_errors
    white_errors = None if tap_errors is None else lambda: white @ tap_errors()
    return reception._replace(signatures=white @ reception.signatures, fill=fill, tap_errors=white_errors)


def block_diagonal(blocks: list[Complex]) -> Complex:
    """E for stacked antennas or slots, whose errors are independent."""
    whole = np.zeros((sum(len(block) for block in blocks), sum(block.shape[1] for block in blocks)), np.complex128)
    row = column = 0
    for block in blocks:
        height, width = block.shape
        whole[row : row + height, column : column + width] = block
        row += height
        column += width
    return whole


def linked(groups: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    """The indices of the groups, gathered wherever they share a member, directly or through others."""
    gathered: list[tuple[set[Hashable], list[int]]] = []
    for index, group in enumerate(groups):
        members, indices = set(group), [index]
        for other in [each for each in gathered if not members.isdisjoint(each[0])]:
            gathered.remove(other)
            members |= other[0]
            indices += other[1]
        gathered.append((members, sorted(indices)))
    return [indices for _, indices in gathered]


class Joint:
    """Receptions stacked into one system, with a column for each stream that any of them carried."""

    __slots__ = ("correlations", "heard", "receptions", "signatures", "sinr", "streams", "users")

    def __init__(self, receptions: Sequence[Reception], noise_var: float) -> None:
        first = receptions[0]
        self.receptions, self.streams, self.users = receptions, first.streams, first.users
        if len(receptions) == 1:
            self.signatures = first.signatures
        elif all(each.streams == first.streams for each in receptions):
            self.signatures = np.concatenate([each.signatures for each in receptions])
        else:
            users = {stream: user for each in receptions for stream, user in zip(each.streams, each.users, strict=True)}
            self.streams, self.users = list(users), np.array(list(users.values()))
            self.signatures = np.concatenate([self._widened(each) for each in receptions])
        self.correlations = gram(self.signatures)
        self.sinr: Floats = matched_filter_sinr(self.correlations, noise_var)
        self.heard: Mask = self.sinr.astype(np.bool_)

    def tap_errors(self) -> Complex | None:
        """None if the signatures are exact."""
        blocks = [each.tap_errors() for each in self.receptions if each.tap_errors]
        return block_diagonal(blocks) if blocks else None

    def columns_of(self, reception: Reception) -> list[int]:
        column = {stream: index for index, stream in enumerate(self.streams)}
        return [column[stream] for stream in reception.streams]

    def _widened(self, reception: Reception) -> Complex:
        signatures = np.zeros((len(reception.signatures), len(self.streams)), np.complex128)
        signatures[:, self.columns_of(reception)] = reception.signatures
        return signatures
