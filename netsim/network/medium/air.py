"""What a slot's emissions become at each listener.

Sender s sends the symbols b_s with the energies E_s, and its link turns each packet's spreading code into a signature.
So a listener gets y = Σ_s H_s diag(√E_s) b_s + n. It cannot tell the senders of one packet apart, and takes them for
one, whose signature is the sum of theirs. If a relay's copy is wrong, the chips and that belief disagree.
"""

import functools
from collections.abc import Sequence
from typing import cast

import numpy as np

from netsim.link.reception import Reception, TapErrors, block_diagonal
from netsim.network.medium.amplified import AmplifiedSlots
from netsim.network.medium.chips import Arriving, ChipMaker
from netsim.network.medium.estimation import Estimator
from netsim.network.medium.propagation import Link
from netsim.network.medium.signals import (
    AmplifiedEmission,
    CarriedSlot,
    Emission,
    Port,
    Slot,
    SlotLinks,
    SymbolEmission,
)
from netsim.network.medium.taps import Taps
from netsim.phy.planes import Complex, Floats, Planes
from netsim.phy.signatures import scale_to_energies
from netsim.phy.waveforms import DirectSequence


class Air:
    def __init__(
        self,
        *,
        waveform: DirectSequence,
        antennas: list[int],
        axes: int,
        estimator: Estimator,
        chip_maker: ChipMaker,
        amplified: AmplifiedSlots,
    ) -> None:
        """`antennas` counts each node's, and `axes` is 1 for real symbols or 2 for complex ones."""
        self.waveform = waveform
        self.antennas = antennas
        self._axes = axes
        self._estimator = estimator
        self._chip_maker = chip_maker
        self._amplified = amplified

    def carry(
        self, slot: Slot, end: int, emissions: Sequence[Emission], listeners: list[int], codes: Floats, taps: Taps
    ) -> tuple[CarriedSlot, list[Reception]]:
        """The truth about the slot, and each listener's reception."""
        ports, ports_by_listener = self._ports(listeners)
        rows = taps.rows([Link(each.sender, port.listener, port.antenna) for port in ports for each in emissions])
        energy = np.array([emission.energy for emission in emissions])
        links = SlotLinks(slot, ports, rows.reshape(len(ports), len(emissions)), energy, codes, taps)
        unit_signatures = self.waveform.signatures(codes, taps.true, rows, slot.users)
        by_sender, summed, strength = scale_to_energies(unit_signatures, energy, self._estimator.data_share)

        if not listeners:
            receptions = []
        elif isinstance(emissions[0], AmplifiedEmission):  # then all are, as the checks on a protocol see to
            amplified = cast(Sequence[AmplifiedEmission], emissions)
            receptions = [
                self._amplified.reception(slot, amplified, listener, links.rows[its_ports], taps)
                for listener, its_ports in ports_by_listener.items()
            ]
        else:
            symbols = [emission.symbols for emission in cast(Sequence[SymbolEmission], emissions)]
            receptions = self._receptions(links, ports_by_listener, symbols, by_sender, summed)

        first_rows = links.rows
        if len(ports) > len(listeners):  # the log has one row for all of a listener's antennas
            first_ports = [its_ports.start for its_ports in ports_by_listener.values()]
            first_rows = links.rows[first_ports]
            strength = np.add.reduceat(strength, first_ports)
        return CarriedSlot(slot, end, emissions, listeners, first_rows, energy, strength), receptions

    def _ports(self, listeners: list[int]) -> tuple[list[Port], dict[int, slice]]:
        """All the antennas that listen, and which of them are each listener's."""
        ports: list[Port] = []
        ports_by_listener = {}
        for listener in listeners:
            first = len(ports)
            for antenna in range(self.antennas[listener]):
                ports.append(Port(listener, antenna))
            ports_by_listener[listener] = slice(first, len(ports))
        return ports, ports_by_listener

    def _receptions(
        self,
        links: SlotLinks,
        ports_by_listener: dict[int, slice],
        symbols: list[Planes],
        by_sender: Complex,
        summed: Complex,
    ) -> list[Reception]:
        """`by_sender` (ports, S, M, K) has the true signatures at their energies, and `summed` their sums over S."""
        slot = links.slot
        estimate = self._estimator.estimate(links, summed)
        receptions = []
        for listener, ports in ports_by_listener.items():
            arriving = Arriving(slot, listener, symbols, self._axes, by_sender[ports], estimate.pilot_remains[ports])
            write_chips = functools.partial(self._chip_maker.write, arriving)
            signatures = estimate.signatures[ports].reshape(-1, len(slot.users))  # the antennas, one below the other
            tap_errors = None
            if estimate.tap_errors is not None:
                tap_errors = functools.partial(_of_all_antennas, estimate.tap_errors[ports])
            receptions.append(Reception(slot.packets, slot.versions, slot.users, signatures, write_chips, tap_errors))
        return receptions


def _of_all_antennas(by_antenna: list[TapErrors]) -> Complex:
    return block_diagonal([tap_errors() for tap_errors in by_antenna])
