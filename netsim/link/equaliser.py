"""Detecting symbols that overlap in time, with any detector.

Where a channel is longer than one chip, the window of symbol i also holds the ends of its neighbours:

    y_i = H b_i + Σ_{j ≠ 0} H_j b_{i+j} + noise

H is (D, K), and H_j is H shifted by j symbol periods. The equaliser works in two steps:

1. It treats the neighbours as coloured noise, whitens them, and runs the detector.
2. In each further pass it subtracts Σ H_j b̂_{i+j} and runs the detector again. b̂ holds the latest decisions or, if
   there are LLRs, the symbols' means. The even symbols go first, so that the odd ones gain from their new values.
"""

from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.detectors.demapping import FAR_MORE_THAN_NOISE, level_sizes, level_variances, mean_levels
from netsim.link.reception import whitener
from netsim.link.whitening import WhiteningFilter, WhiteningLimit
from netsim.phy.constellations import Constellation
from netsim.phy.overlap import reach, shifted
from netsim.phy.planes import Complex, Planes, add_product, padded, product, real_form
from netsim.phy.signatures import gram


class DetectorOutput(NamedTuple):
    """What a detector found. W is the number of symbols, padded to whole blocks."""

    llrs: Planes | None  # (bits · K, W), if they were asked for
    symbols: Planes  # (axes · K, W)
    capped: int  # the number of symbols whose search ran out of its budget


def run_detector(detector: Detector, seen: Observation, prior: Planes | None, soft: bool) -> DetectorOutput:
    """Ask a detector for its decisions and, if `soft`, for LLRs. Only then does it get the prior."""
    if soft:
        llrs, symbols, capped = detector.soft(seen, prior)
        return DetectorOutput(llrs, symbols, capped)
    symbols, capped = detector.decide(seen)
    return DetectorOutput(None, symbols, capped)


class _Half(NamedTuple):
    """The even or the odd symbols of a packet."""

    start: int  # 0 or 1
    length: int  # how many they are
    chips: Planes
    prior: Planes | None


def _every_other(planes: Planes, start: int, count: int) -> Planes:
    """New planes of `count` columns, taken from the columns start, start + 2, start + 4, …"""
    taken = np.zeros((len(planes), padded(count)), np.float32)
    taken[:, :count] = planes[:, start : start + 2 * count : 2]
    return taken


def _halves(chips: Planes, prior: Planes | None, count: int) -> list[_Half]:
    """Split `count` symbols into the even and the odd ones. A packet of one symbol has only the first half."""
    halves = []
    for start in (0, 1):
        length = (count + 1 - start) // 2
        if length > 0:
            half_prior = None if prior is None else _every_other(prior, start, length)
            halves.append(_Half(start, length, _every_other(chips, start, length), half_prior))
    return halves


def _posterior(llrs: Planes, prior: Planes | None) -> Planes:
    return llrs if prior is None else llrs + prior


def _expected_symbols(output: DetectorOutput, prior: Planes | None, constellation: Constellation) -> Planes:
    """b̂: the symbols' means if there are LLRs, and otherwise the decisions."""
    if output.llrs is None:
        return output.symbols
    return mean_levels(_posterior(output.llrs, prior), level_sizes(constellation))


def _joined(tap_errors: Complex | None, disturbance: Complex) -> Complex:
    """The matrix E of whitening.py for both disturbances together."""
    if tap_errors is None:
        return disturbance
    return np.hstack([tap_errors, disturbance])


class Equaliser(NamedTuple):
    """Runs a detector on symbols that overlap."""

    period: int  # N, the chips from the start of one symbol to that of the next
    window: int  # M, the chips that one symbol lasts
    passes: int  # how often step 2 is done

    @property
    def _reach(self) -> int:
        """How many neighbours on each side reach into a window."""
        return reach(self.window, self.period)

    @property
    def _shifts(self) -> list[int]:
        """The j of all these neighbours."""
        return [shift for shift in range(-self._reach, self._reach + 1) if shift != 0]

    def _neighbour_signatures(self, signatures: Complex) -> Complex:
        """All H_j side by side, (D, shifts · K)."""
        return np.hstack([shifted(signatures, self.window, shift * self.period) for shift in self._shifts])

    def _with_margins(self, symbols: Planes, count: int) -> Planes:
        """The symbols with `_reach` zeros on each side, for the neighbours that the first and last ones lack."""
        widened = np.zeros((len(symbols), symbols.shape[1] + 2 * self._reach), np.float32)
        widened[:, self._reach : self._reach + count] = symbols[:, :count]
        return widened

    def cancel_neighbours(self, chips: Planes, signatures: Complex, symbols: Planes, count: int) -> None:
        """Subtract Σ H_j b_{i+j} from `chips` in place, for streams whose `count` symbols are known."""
        width = symbols.shape[1]
        axes = len(symbols) // signatures.shape[1]
        widened = self._with_margins(symbols, count)
        starts = [self._reach + shift for shift in self._shifts]
        neighbour_symbols = np.concatenate([widened[:, start : start + width] for start in starts])
        add_product(chips, real_form(-self._neighbour_signatures(signatures), axes), neighbour_symbols)

    def detect(
        self,
        seen: Observation,
        prior: Planes | None,
        detector: Detector,
        soft: bool,
        keep: bool,
        tap_errors: Complex | None,
    ) -> tuple[DetectorOutput, Observation]:
        """Detect a packet's symbols, with LLRs if `soft`. `tap_errors` is the E of whitening.py, if H is an estimate.

        With `keep`, the observation that is returned holds each symbol's chips as they were last cleaned, for a replay.
        """
        neighbours = self._neighbour_signatures(seen.signatures)
        if tap_errors is not None:  # cancelling a neighbour leaves the error in its signature too
            tap_errors = np.hstack([tap_errors, self._neighbour_signatures(tap_errors)])

        whitened = self._whiten(seen, _joined(tap_errors, neighbours), detector, soft)
        output = run_detector(detector, whitened, prior, soft)
        if self.passes == 0:
            return output, whitened
        return self._cancel_and_detect_again(
            seen, output, prior=prior, detector=detector, neighbours=neighbours, tap_errors=tap_errors, keep=keep
        )

    def _whiten(self, observation: Observation, disturbance: Complex, detector: Detector, soft: bool) -> Observation:
        """Step 1: whiten noise of covariance σ²I + E Eᴴ, where E is the `disturbance`."""
        covariance = disturbance @ disturbance.conj().T
        if soft or self.passes == 0:
            strongest_power = np.linalg.eigvalsh(covariance)[-1]
            limit = WhiteningLimit.for_detector(detector, strongest_power, observation.noise_var)
        else:  # further passes will mend these hard decisions, so they are made from fully whitened chips
            limit = WhiteningLimit(assumed_var=observation.noise_var, gain=1.0)
        whitening = limit.gain * whitener(covariance / limit.assumed_var)
        chips = product(real_form(whitening, 2), observation.chips)
        signatures = whitening @ observation.signatures
        return observation._replace(chips=chips, signatures=signatures, correlations=gram(signatures))

    def _cancel_and_detect_again(
        self,
        observation: Observation,
        first_output: DetectorOutput,
        *,
        prior: Planes | None,
        detector: Detector,
        neighbours: Complex,
        tap_errors: Complex | None,
        keep: bool,
    ) -> tuple[DetectorOutput, Observation]:
        """Step 2, for all passes. It overwrites the arrays of `first_output`, half by half."""
        llrs, symbols, capped = first_output
        count = observation.count
        constellation = observation.constellation
        margin = self._reach
        expected = self._with_margins(_expected_symbols(first_output, prior, constellation), count)
        negated_neighbours = real_form(-neighbours, constellation.axes)
        halves = _halves(observation.chips, prior, count)
        kept_chips = observation.chips.copy() if keep else observation.chips
        tap_error_filter = None if tap_errors is None else WhiteningFilter(tap_errors, observation.noise_var, detector)
        whitening = tap_error_filter

        for _ in range(self.passes):
            for half in halves:
                # Subtract the neighbours.
                starts = [margin + half.start + shift for shift in self._shifts]
                neighbour_symbols = np.concatenate([_every_other(expected, start, half.length) for start in starts])
                chips = half.chips.copy()
                add_product(chips, negated_neighbours, neighbour_symbols)
                cleaned = observation._replace(chips=chips, count=half.length)

                # Whiten what that leaves of them, and the error in the signatures.
                if llrs is not None:
                    leftover = self._left_by_cancelling(observation, neighbours, _posterior(llrs, prior))
                    if leftover is None:
                        whitening = tap_error_filter
                    else:
                        whitening = WhiteningFilter(_joined(tap_errors, leftover), observation.noise_var, detector)
                if whitening is not None:
                    cleaned = whitening.whiten(cleaned)

                # Detect this half again, and put the results in their places in the packet.
                output = run_detector(detector, cleaned, half.prior, soft=llrs is not None)
                half_expected = _expected_symbols(output, half.prior, constellation)
                expected[:, margin + half.start : margin + count : 2] = half_expected[:, : half.length]
                columns = slice(half.start, count, 2)
                symbols[:, columns] = output.symbols[:, : half.length]
                if llrs is not None and output.llrs is not None:
                    llrs[:, columns] = output.llrs[:, : half.length]
                if keep:
                    kept_chips[:, columns] = chips[:, : half.length]
                capped += output.capped

        kept = observation._replace(chips=kept_chips)
        if keep and whitening is not None:
            kept = whitening.whiten(kept)
        return DetectorOutput(llrs, symbols, capped), kept

    def _left_by_cancelling(self, observation: Observation, neighbours: Complex, posterior: Planes) -> Complex | None:
        """What is left of neighbours that were cancelled without being known, as the E of whitening.py.

        Each column of `neighbours` is scaled by the root of its stream's mean variance under the LLRs `posterior`.
        This disturbance does not fall with the noise. The result is None if it is weak in every chip.
        """
        constellation = observation.constellation
        variances = level_variances(posterior, level_sizes(constellation))[:, : observation.count]
        by_axis = variances.mean(axis=1, dtype=float)
        by_stream = by_axis.reshape(-1, constellation.axes).sum(axis=1)
        leftover: Complex = neighbours * np.tile(np.sqrt(by_stream), len(self._shifts))
        chip_powers = np.square(np.abs(leftover)).sum(axis=1)
        if chip_powers.max() > FAR_MORE_THAN_NOISE * observation.noise_var:
            return leftover
        return None
