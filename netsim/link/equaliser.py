"""Detecting symbols that overlap, with any detector: whiten the neighbours away, then cancel them."""

from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.detectors.demapping import FAR_MORE_THAN_NOISE, level_variances, mean_levels
from netsim.link.doubt import Depth, Doubt
from netsim.link.reception import whitener
from netsim.phy.overlap import reach, shifted
from netsim.phy.planes import Complex, Planes, add_product, padded, product, real_form
from netsim.phy.signatures import gram

Found = tuple[Planes | None, Planes, int]  # LLRs if asked for, symbols, capped symbols


def run_detector(detector: Detector, seen: Observation, prior: Planes | None, soft: bool) -> Found:
    return detector.soft(seen, prior) if soft else (None, *detector.decide(seen))


def _side_by_side(tap_errors: Complex | None, more: Complex) -> Complex:
    return more if tap_errors is None else np.hstack([tap_errors, more])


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

    def _as_noise(self, seen: Observation, disturbance: Complex, detector: Detector, soft: bool) -> Observation:
        """Hard decisions that further passes will mend are made from fully whitened chips."""
        colour = disturbance @ disturbance.conj().T
        depth = Depth(seen.noise_var, 1.0)
        if soft or not self.passes:
            depth = Depth.of(detector, np.linalg.eigvalsh(colour)[-1], seen.noise_var)
        white = depth.gain * whitener(colour / depth.noise_var)
        chips = product(real_form(white, 2), seen.chips)
        signatures = white @ seen.signatures
        return seen._replace(chips=chips, signatures=signatures, correlations=gram(signatures))

    def detect(
        self,
        seen: Observation,
        prior: Planes | None,
        detector: Detector,
        soft: bool,
        keep: bool,
        tap_errors: Complex | None,
    ) -> tuple[Found, Observation]:
        """Also gives what the detector saw last of each symbol, if told to `keep` that."""
        neighbours, count, margin = self._neighbours(seen.signatures), seen.count, self._reach
        if tap_errors is not None:  # cancelling a neighbour leaves the error in its signature too
            tap_errors = np.hstack([tap_errors, self._neighbours(tap_errors)])
        first = self._as_noise(seen, _side_by_side(tap_errors, neighbours), detector, soft)
        llrs, symbols, capped = run_detector(detector, first, prior, soft)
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
        doubt = doubt_of_taps = None if tap_errors is None else Doubt(tap_errors, seen.noise_var, detector)
        for start, size, chips in halves * self.passes:  # the odd symbols then gain from the new even ones
            around = np.concatenate([_every_other(levels, margin + start + shift, size) for shift in self._shifts])
            chips, its_prior = chips.copy(), None if prior is None else _every_other(prior, start, size)
            add_product(chips, leaks, around)
            half_seen = seen._replace(chips=chips, count=size)
            if llrs is not None:
                left = self._left_by_cancelling(seen, neighbours, llrs if prior is None else llrs + prior)
                doubt = (
                    doubt_of_taps if left is None else Doubt(_side_by_side(tap_errors, left), seen.noise_var, detector)
                )
            new_llrs, new_symbols, more = run_detector(
                detector, doubt.whiten(half_seen) if doubt else half_seen, its_prior, soft
            )
            levels[:, margin + start : margin + count : 2] = belief(new_llrs, new_symbols, its_prior)[:, :size]
            for whole, half in ((symbols, new_symbols), (llrs, new_llrs), (cleaned, chips if keep else None)):
                if whole is not None and half is not None:
                    whole[:, start:count:2] = half[:, :size]
            capped += more
        last_seen = seen._replace(chips=cleaned)
        return (llrs, symbols, capped), doubt.whiten(last_seen) if doubt and keep else last_seen

    def _left_by_cancelling(self, seen: Observation, neighbours: Complex, beliefs: Planes) -> Complex | None:
        """What is not known of the neighbours, as columns of E. It does not fall with the noise; None if it is weak."""
        by_axis = level_variances(beliefs, seen.constellation.grid[:2])[:, : seen.count].mean(axis=1, dtype=float)
        by_stream = by_axis.reshape(-1, seen.constellation.axes).sum(axis=1)
        left = neighbours * np.tile(np.sqrt(by_stream), len(self._shifts))
        strongest = np.square(np.abs(left)).sum(axis=1).max()
        return left if strongest > FAR_MORE_THAN_NOISE * seen.noise_var else None
