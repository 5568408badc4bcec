"""Detecting symbols that overlap, with any detector: whiten the neighbours away, then cancel them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Observation
from netsim.detectors.demapping import FAR_MORE_THAN_NOISE, level_variances, mean_levels
from netsim.link.doubt import Doubt
from netsim.link.reception import whitener
from netsim.phy.overlap import reach, shifted
from netsim.phy.planes import Complex, Planes, add_product, padded, product, real_form
from netsim.phy.signatures import gram

Found = tuple[Planes | None, Planes, int]  # LLRs if asked for, symbols, capped symbols
Detect = Callable[[Observation, Planes | None], Found]


def _every_other(planes: Planes, start: int, count: int) -> Planes:
    taken = np.zeros((len(planes), padded(count)), np.float32)
    taken[:, :count] = planes[:, start : start + 2 * count : 2]
    return taken


class Equaliser(NamedTuple):
    period: int
    window: int
    passes: int

    @property
    def _reach(self) -> int:
        return reach(self.window, self.period)

    @property
    def _shifts(self) -> list[int]:
        return [shift for shift in range(-self._reach, self._reach + 1) if shift]

    def _neighbours(self, signatures: Complex) -> Complex:
        """H_j side by side, for each shift j."""
        return np.hstack([shifted(signatures, self.window, shift * self.period) for shift in self._shifts])

    def _with_silence(self, symbols: Planes, count: int) -> Planes:
        """With zeros for the neighbours that the first and last symbols do not have."""
        levels = np.zeros((len(symbols), symbols.shape[1] + 2 * self._reach), np.float32)
        levels[:, self._reach : self._reach + count] = symbols[:, :count]
        return levels

    def cancel_neighbours(self, chips: Planes, signatures: Complex, symbols: Planes, count: int) -> None:
        """Of streams whose symbols are known."""
        levels, width = self._with_silence(symbols, count), symbols.shape[1]
        around = np.concatenate([levels[:, self._reach + shift :][:, :width] for shift in self._shifts])
        add_product(chips, real_form(-self._neighbours(signatures), len(symbols) // signatures.shape[1]), around)

    def detect(
        self, seen: Observation, prior: Planes | None, detect: Detect, keep: bool, errors: Complex | None
    ) -> tuple[Found, Observation]:
        """Also gives what the detector saw last of each symbol, if told to `keep` that. `errors` is E in doubt.py."""
        neighbours, count, margin = self._neighbours(seen.signatures), seen.count, self._reach
        colour = neighbours @ neighbours.conj().T
        if errors is not None:
            errors = np.hstack([errors, self._neighbours(errors)])  # cancelling a neighbour leaves its error too
            colour = colour + errors @ errors.conj().T
        white = whitener(colour / seen.noise_var)
        signatures = white @ seen.signatures
        first = seen._replace(
            chips=product(real_form(white, 2), seen.chips), signatures=signatures, correlations=gram(signatures)
        )
        llrs, symbols, capped = detect(first, prior)
        if not self.passes:
            return (llrs, symbols, capped), first

        def belief(llrs: Planes | None, symbols: Planes, prior: Planes | None) -> Planes:
            return (
                symbols
                if llrs is None
                else mean_levels(llrs if prior is None else llrs + prior, seen.constellation.grid[:2])
            )

        levels, leaks = (
            self._with_silence(belief(llrs, symbols, prior), count),
            real_form(-neighbours, seen.constellation.axes),
        )
        cleaned = seen.chips.copy() if keep else seen.chips
        halves = [
            (start, size, _every_other(seen.chips, start, size))
            for start in (0, 1)
            if (size := (count + 1 - start) // 2)
        ]
        doubt = None
        for start, size, chips in halves * self.passes:  # the odd symbols then gain from the new even ones
            around = np.concatenate([_every_other(levels, margin + start + shift, size) for shift in self._shifts])
            chips, its_prior = chips.copy(), None if prior is None else _every_other(prior, start, size)
            add_product(chips, leaks, around)
            half_seen = seen._replace(chips=chips, count=size)
            if llrs is not None:
                doubt = self._doubt(seen, neighbours, llrs if prior is None else llrs + prior, errors)
            new_llrs, new_symbols, more = detect(doubt.whiten(half_seen) if doubt else half_seen, its_prior)
            levels[:, margin + start : margin + count : 2] = belief(new_llrs, new_symbols, its_prior)[:, :size]
            for whole, half in ((symbols, new_symbols), (llrs, new_llrs), (cleaned, chips if keep else None)):
                if whole is not None and half is not None:
                    whole[:, start:count:2] = half[:, :size]
            capped += more
        last_seen = seen._replace(chips=cleaned)
        return (llrs, symbols, capped), doubt.whiten(last_seen) if doubt and keep else last_seen

    def _doubt(self, seen: Observation, neighbours: Complex, beliefs: Planes, errors: Complex | None) -> Doubt | None:
        """Cancelling a neighbour leaves what is not known of it, which does not fall with the noise."""
        by_axis = level_variances(beliefs, seen.constellation.grid[:2])[:, : seen.count].mean(axis=1, dtype=float)
        by_stream = by_axis.reshape(-1, seen.constellation.axes).sum(axis=1)
        left = neighbours * np.tile(np.sqrt(by_stream), len(self._shifts))
        if np.square(np.abs(left)).sum(axis=1).max() > FAR_MORE_THAN_NOISE * seen.noise_var:
            errors = left if errors is None else np.hstack([errors, left])
        return None if errors is None else Doubt(errors, seen.noise_var)
