"""What listeners know of a slot's signatures: the truth, the truth with a given error, or what pilots show.

K counts the slot's packets, Lp the taps of a link, and M the chips in a window.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.link.pilots import Pilots
from netsim.link.reception import TapErrors
from netsim.network.medium.chips import Noise
from netsim.network.medium.signals import SlotLinks
from netsim.phy.planes import Complex, Floats, Ints
from netsim.phy.signatures import scale_to_energies
from netsim.phy.streams import Purpose, Streams
from netsim.phy.waveforms import DirectSequence

_PILOT_ADDRESSES = 2**24  # a packet's number is the address of its pilots, and has to fit below the purpose


class KnownChannel(NamedTuple):
    """Each field has an entry for each port."""

    signatures: Complex  # (ports, M, K), with each packet's senders summed
    tap_errors: list[TapErrors] | None  # None if the signatures are exact
    pilot_remains: Sequence[Complex | None]  # what imperfectly cancelled pilots leave in the first chips of the data


class Estimator(ABC):
    data_share = 1.0  # the share of its energy that a data symbol keeps, beside any pilots

    @abstractmethod
    def estimate(self, links: SlotLinks, true_signatures: Complex) -> KnownChannel:
        """`true_signatures` are (ports, M, K)."""


class ExactTaps(Estimator):
    """Listeners are handed the true channel."""

    def estimate(self, links: SlotLinks, true_signatures: Complex) -> KnownChannel:
        return KnownChannel(true_signatures, None, [None] * len(links.ports))


class TapsWithAGivenError(Estimator):
    """Listeners are handed the network's estimate, whose error has `relative_error` times each tap's mean power."""

    def __init__(self, waveform: DirectSequence, relative_error: float) -> None:
        self._waveform = waveform
        self._relative_error = relative_error

    def estimate(self, links: SlotLinks, true_signatures: Complex) -> KnownChannel:
        unit = self._waveform.signatures(links.codes, links.taps.estimated, links.rows.ravel(), links.slot.users)
        _by_sender, signatures, _strengths = scale_to_energies(unit, links.energy, self.data_share)
        tap_errors: list[TapErrors] = [functools.partial(self._errors_at_a_port, links, rows) for rows in links.rows]
        return KnownChannel(signatures, tap_errors, [None] * len(links.ports))

    def _errors_at_a_port(self, links: SlotLinks, rows: Ints) -> Complex:
        """E (M, Lp · K): for each tap of each packet, its signature alone, times the spread of its error."""
        assert links.taps.variances is not None
        variances = links.taps.variances[rows].take(links.slot.users, 2)  # (senders, Lp, K)
        arriving = (variances * links.energy[:, None]).sum(axis=0)
        spreads = np.sqrt(self._relative_error * arriving)
        return np.hstack(list(_signatures_of_single_taps(self._waveform, links) * spreads[:, None]))


class TapsFromPilots(Estimator):
    """Each packet starts with known symbols, from which each port makes the linear MMSE estimate of its taps.

    Several senders of one packet send the same pilots, so a listener estimates the sum of their channels.
    """

    def __init__(
        self,
        waveform: DirectSequence,
        streams: Streams,
        noise: Noise,
        *,
        pilots: int,
        symbols: int,
        overlap_period: int | None,
    ) -> None:
        self._waveform = waveform
        self._streams = streams
        self._noise = noise
        self._pilots = pilots
        self._overlap_period = overlap_period
        self.data_share = symbols / (symbols + pilots)

    def estimate(self, links: SlotLinks, true_signatures: Complex) -> KnownChannel:
        assert links.taps.variances is not None
        users = links.slot.users
        noise_var = self._noise.variance
        basis = _signatures_of_single_taps(self._waveform, links)
        pilots = Pilots(self._pilot_symbols(links), basis, self._overlap_period)

        # The taps to be estimated, and their mean powers: (ports, Lp, K), summed over each packet's senders.
        energy = self.data_share * links.energy[:, None]
        true_taps = (links.taps.true.take(users, 2)[links.rows] * np.sqrt(energy)).sum(axis=1)
        variances = (links.taps.variances.take(users, 2)[links.rows] * energy).sum(axis=1)

        noise = self._noise.on_pilots(links.slot, links.ports, len(pilots.matrix))
        received = true_taps.reshape(len(links.ports), -1) @ pilots.matrix.T + noise

        signatures = []
        tap_errors: list[TapErrors] = []
        pilot_remains = []
        for port in range(len(links.ports)):
            estimate = pilots.estimate(received[port], variances[port], noise_var)
            signatures.append(pilots.signatures(estimate))
            tap_errors.append(functools.partial(pilots.errors, variances[port], noise_var))
            pilot_remains.append(pilots.left_in_the_data(true_taps[port] - estimate))
        return KnownChannel(np.array(signatures), tap_errors, pilot_remains)

    def _pilot_symbols(self, links: SlotLinks) -> Floats:
        """(pilots, K), each ±1."""
        addresses = np.array([packet.number % _PILOT_ADDRESSES for packet in links.slot.packets])
        words = self._streams.words(Purpose.PILOTS, addresses, links.slot.frame, 1, self._pilots)[:, 0].T
        return np.asarray(1.0 - 2 * (words & 1))


def _signatures_of_single_taps(waveform: DirectSequence, links: SlotLinks) -> Complex:
    """(Lp, M, K): the packets' signatures on a link whose only tap is a 1, for each place of that tap."""
    paths = links.taps.true.shape[1]
    all_users = links.codes.shape[1]
    single_taps = np.eye(paths, dtype=complex)[:, :, None].repeat(all_users, axis=2)
    return waveform.signatures(links.codes, single_taps, np.arange(paths), links.slot.users)
