"""What a slot's emissions become at each listener: the sum of what was sent through its links, plus noise."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netsim.link.pilots import Pilots
from netsim.link.reception import Reception, block_diagonal, whitened
from netsim.network.frame import Carried
from netsim.network.messages import Emission, Slot
from netsim.network.propagation import PLACES, Taps, places
from netsim.phy.antennas import at_antenna
from netsim.phy.overlap import run_together
from netsim.phy.planes import Complex, Floats, Ints, Planes, add_product, real_form
from netsim.phy.signatures import as_sent
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario

Errors = Callable[[], Complex]  # gives E of link/doubt.py; it is called only if LLRs are made


class Air:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._streams, self._noise_var, self._axes = streams, scenario.noise_var, scenario.constellation.axes
        self._symbols, self._pilots, self._places = (
            scenario.packet_symbols,
            scenario.pilots,
            places(scenario.users, scenario.relays),
        )
        self.waveform, self.antennas = scenario.waveform(), scenario.antenna_counts
        self._estimation_error = scenario.channel.estimation_error
        self._period = self.waveform.period if scenario.symbols_overlap else None
        self._share = self._symbols / (self._symbols + self._pilots)  # of its energy that a symbol keeps beside pilots

    def carry(
        self, slot: Slot, end: int, emissions: list[Emission], nodes: list[int], codes: Any, taps: Taps
    ) -> tuple[Carried, list[Reception]]:
        """Arrays here run over ports: each listener's antennas in turn."""
        ports = [(node, antenna) for node in nodes for antenna in range(self.antennas[node])]
        rows = taps.rows([(emission.node, *port) for port in ports for emission in emissions])
        energy = np.array([emission.energy for emission in emissions])
        true, known, strength = as_sent(
            self.waveform.signatures(codes, taps.true, rows, slot.users), energy, self._share
        )
        leads: Sequence[Complex | None] = [None] * len(ports)
        port_rows = rows.reshape(len(ports), len(emissions))
        errors: list[Errors] = []  # for each port, unless the taps are known exactly
        if self._pilots and ports:
            known, leads, errors = self._estimate(slot, ports, port_rows, energy, codes, taps)
        elif taps.estimated is not taps.true:
            known = as_sent(self.waveform.signatures(codes, taps.estimated, rows, slot.users), energy, 1.0)[1]
            errors = [functools.partial(self._given_errors, slot, each, energy, codes, taps) for each in port_rows]
        signals = [each.signal for each in emissions]
        receptions = []
        firsts = [0]
        for node in nodes:
            its = slice(firsts[-1], firsts[-1] + self.antennas[node])
            firsts.append(its.stop)
            if emissions[0].gain is not None:
                receptions.append(self._amplified(slot, emissions, node, port_rows[its], taps))
                continue
            fill = functools.partial(self._fill, slot, node, true[its], self._axes, signals, leads[its])
            signatures = known[its].reshape(-1, len(slot.users))
            its_errors = functools.partial(_of_all_antennas, errors[its]) if errors else None
            receptions.append(Reception(slot.packets, slot.versions, slot.users, signatures, fill, its_errors))
        if len(ports) > len(nodes):
            port_rows, strength = port_rows[firsts[:-1]], np.add.reduceat(strength, firsts[:-1])
        return Carried(slot, end, emissions, nodes, port_rows, energy, strength), receptions

    def _each_tap_alone(self, slot: Slot, codes: Any, paths: int) -> Complex:
        """(Lp, M, K): the signatures under a single tap of 1."""
        alone = np.eye(paths, dtype=complex)[:, :, None].repeat(codes.shape[1], axis=2)
        return self.waveform.signatures(codes, alone, np.arange(paths), slot.users)

    def _given_errors(self, slot: Slot, rows: Ints, energy: Floats, codes: Any, taps: Taps) -> Complex:
        """At one port, under `estimation_error`: a column for each tap of each packet."""
        assert taps.variances is not None
        arriving = (taps.variances[rows].take(slot.users, 2) * energy[:, None]).sum(axis=0)
        spreads = np.sqrt(self._estimation_error * arriving)
        return np.hstack(list(self._each_tap_alone(slot, codes, len(spreads)) * spreads[:, None]))

    def _address(self, slot: Slot, node: int, antenna: int, first_phase: int) -> int:
        return at_antenna(self._places[node] + PLACES * max(slot.phase - first_phase, 0), antenna)

    def _add_noise(self, slot: Slot, node: int, antenna: int, chips: Planes) -> None:
        purpose = Purpose.FIRST_SLOT_NOISE if slot.phase == 1 else Purpose.LATER_SLOT_NOISE
        self._streams.fill_with_noise(
            chips, purpose, self._address(slot, node, antenna, 2), slot.frame, self._noise_var
        )

    def _fill(
        self,
        slot: Slot,
        node: int,
        paths: Any,
        axes: int,
        signals: list[Planes],
        leads: Sequence[Complex | None],
        chips: Planes,
    ) -> None:
        """paths[antenna][sender] is the matrix that takes that sender's signal there."""
        height = len(chips) // len(leads)
        for antenna, lead in enumerate(leads):
            windows = chips[antenna * height : (antenna + 1) * height]
            if self._period is None:
                self._add_noise(slot, node, antenna, windows)
            else:
                windows.fill(0)
            for sender, signal in enumerate(signals):
                add_product(windows, real_form(paths[antenna][sender], axes), signal)
            if self._period is not None:
                run_together(
                    windows, self._period, self._symbols, functools.partial(self._add_noise, slot, node, antenna), lead
                )

    def _estimate(
        self, slot: Slot, ports: list[tuple[int, int]], rows: Ints, energy: Floats, codes: Any, taps: Taps
    ) -> tuple[Complex, list[Complex | None], list[Errors]]:
        """Each port's signatures as the pilots show them, what is left of the pilots in its data, and the errors."""
        assert taps.variances is not None
        paths, numbers = taps.true.shape[1], np.array([packet.number % 2**24 for packet in slot.packets])
        words = self._streams.words(Purpose.PILOTS, numbers, slot.frame, 1, self._pilots)[:, 0].T
        pilots = Pilots(1.0 - 2 * (words & 1), self._each_tap_alone(slot, codes, paths), self._period)
        sent = self._share * energy[:, None]
        sums = (taps.true.take(slot.users, 2)[rows] * np.sqrt(sent)).sum(
            axis=1
        )  # several senders of a packet are one channel
        variances = (taps.variances.take(slot.users, 2)[rows] * sent).sum(axis=1)
        addresses = np.array([self._address(slot, *port, 1) for port in ports])
        noise = self._streams.gaussian(Purpose.PILOT_NOISE, addresses, slot.frame, 1, len(pilots.matrix))[:, 0]
        chips = sums.reshape(len(ports), -1) @ pilots.matrix.T + noise * np.sqrt(self._noise_var)
        found = [pilots.estimate(*each, self._noise_var) for each in zip(chips, variances, strict=True)]
        leads = [pilots.left_in_the_data(true - estimate) for true, estimate in zip(sums, found, strict=True)]
        errors: list[Errors] = [functools.partial(pilots.errors, each, self._noise_var) for each in variances]
        return np.array([pilots.signatures(estimate) for estimate in found]), leads, errors

    def _amplified(self, slot: Slot, emissions: list[Emission], node: int, rows: Ints, taps: Taps) -> Reception:
        paths, known, noise_shapes = [], [], []
        errors: list[Errors] = []
        for emission, its_rows in zip(emissions, rows.T, strict=True):
            gain, upstream = emission.gain, emission.upstream
            assert gain is not None and upstream is not None
            paths.append([gain * self.waveform.carrying(taps.true[row, :, 0], len(upstream)) for row in its_rows])
            path = np.vstack(
                [gain * self.waveform.carrying(taps.estimated[row, :, 0], len(upstream)) for row in its_rows]
            )
            known.append(path @ upstream)
            noise_shapes.append(path @ path.conj().T)
            if self._estimation_error:
                errors.append(functools.partial(self._amplified_errors, emission, path, its_rows, taps))
        fill = functools.partial(
            self._fill,
            slot,
            node,
            [*zip(*paths, strict=True)],
            2,
            [each.signal for each in emissions],
            [None] * len(rows),
        )
        all_errors = functools.partial(_of_all_senders, errors) if errors else None
        reception = Reception(slot.packets, None, slot.users, sum(known[1:], known[0]), fill, all_errors)
        return whitened(reception, sum(noise_shapes[1:], noise_shapes[0]))

    def _amplified_errors(self, emission: Emission, path: Complex, rows: Ints, taps: Taps) -> Complex:
        """Those of the first hop, as `path` carries them on; and what each tap of the second is off by."""
        gain, upstream, upstream_errors = emission.gain, emission.upstream, emission.upstream_errors
        assert gain is not None and upstream is not None and upstream_errors is not None and taps.variances is not None
        resent = gain * np.hstack([upstream, np.sqrt(self._noise_var) * np.eye(len(upstream))])
        by_antenna = []
        for row in rows:
            one_tap_off = np.diag(np.sqrt(self._estimation_error * taps.variances[row, :, 0])).astype(complex)
            by_antenna.append(np.hstack([self.waveform.carrying(off, len(upstream)) @ resent for off in one_tap_off]))
        return np.hstack([path @ upstream_errors(), block_diagonal(by_antenna)])


def _of_all_antennas(errors: list[Errors]) -> Complex:
    return block_diagonal([each() for each in errors])


def _of_all_senders(errors: list[Errors]) -> Complex:
    return np.hstack([each() for each in errors])
