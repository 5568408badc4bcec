"""The air. When a phase ends, each listener gets the sum of what was sent through its links, plus noise."""

import functools
from typing import Any

import numpy as np
import simpy

from netsim.network.ledger import Ledger
from netsim.network.messages import Process, Reception, Relayed, Report, Uplink
from netsim.network.propagation import Propagation, Taps
from netsim.phy.planes import Complex, Floats, Planes, add_product, padded, real_form
from netsim.phy.signatures import convolution_matrix, convolve_codes
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario

AT_DESTINATION = 0  # relay l listens at 1 + l, the row of its links
_FIRST_REPORT_DRAW = 2**31  # above every frame's number

Arrival = tuple[Complex, int, Planes]  # true signatures, the axes of the signal, the signal


class Medium:
    def __init__(self, env: simpy.Environment, scenario: Scenario, streams: Streams, ledger: Ledger) -> None:
        self._env, self._scenario, self._streams, self._ledger = env, scenario, streams, ledger
        self._propagation = Propagation(scenario, streams)
        self._axes, self._width = scenario.constellation.axes, padded(scenario.packet_symbols)
        self._noise_var, self._phase_chips = scenario.noise_var, scenario.phase_chips
        self._taps: Taps | None = None
        self._sent: list[Any] = []
        self._listeners: dict[int, simpy.Event] = {}
        self._frame = self._phase = self._soundings = 0

    def begin_frame(self, frame: int, codes: Floats) -> None:
        """Taps hold from now until the next frame begins."""
        self._frame, self._phase, self._codes = frame, 1, codes
        self._taps = self._propagation.taps(frame, int(self._env.now))
        self._began = self._env.now
        self._ledger.channel_drawn(codes, self._taps)

    def sound(self) -> Report:
        """Measure every link now."""
        now, taps = int(self._env.now), self._taps
        if taps is None or (self._propagation.is_continuous and now != self._began):
            taps = self._propagation.taps(_FIRST_REPORT_DRAW + self._soundings, now)
        self._soundings += 1
        return Report(now, taps.estimated, taps.present)

    def send(self, transmission: Uplink | Relayed) -> None:
        self._open_phase()
        self._sent.append(transmission)

    def listen(self, place: int) -> simpy.Event:
        """Gives a Reception when the phase ends, or None if nobody sent."""
        self._open_phase()
        self._listeners[place] = self._env.event()
        return self._listeners[place]

    def _open_phase(self) -> None:
        if not self._sent and not self._listeners:
            self._env.process(self._carry())

    def _carry(self) -> Process:
        yield self._env.timeout(self._phase_chips)
        sent, listeners = sorted(self._sent, key=lambda transmission: transmission[0]), self._listeners
        self._sent, self._listeners = [], {}
        places = sorted(listeners)
        if self._phase == 1:
            receptions: list[Any] = self._phase_1(sent, places)
        else:
            receptions = [self._phase_2(sent) if sent else None]
        self._phase += 1
        for place, reception in zip(places, receptions, strict=True):
            listeners[place].succeed(reception)

    def _phase_1(self, sent: list[Uplink], places: list[int]) -> list[Reception]:
        assert self._taps is not None
        users, packets, energy, signals = zip(*sent, strict=True)
        self._users, self._packets = np.array(users), np.array(packets)
        codes, taps = self._codes.take(self._users, axis=1), self._taps
        self._true = self._known = convolve_codes(codes, taps.true.take(self._users, axis=2))
        if taps.estimated is not taps.true:
            self._known = convolve_codes(codes, taps.estimated.take(self._users, axis=2))
        symbols, energies = np.concatenate(signals), np.array(energy)
        self._ledger.phase_1_carried(self._packets, symbols, energies, self._true, places)
        amplitudes, receptions = np.sqrt(energies), []
        for place in places:
            true = self._true[place] * amplitudes
            known = true if self._known is self._true else self._known[place] * amplitudes
            arrivals = [(true, self._axes, symbols)]
            chips = functools.partial(self._receive, Purpose.PHASE_1_NOISE, place, self._frame, arrivals)
            receptions.append(Reception(self._users, self._packets, chips, known))
        return receptions

    def _phase_2(self, sent: list[Relayed]) -> Reception:
        assert self._taps is not None
        self._ledger.phase_2_carried(sent)
        arrivals: list[Arrival] = []
        known, noise_shapes = [], []
        for relay, energy, signal, gain, upstream in sent:
            link = 1 + self._scenario.relays + relay
            if gain is None or upstream is None:
                amplitudes = np.sqrt(energy)
                arrivals.append((self._true[link] * amplitudes, self._axes, signal))
                known.append(self._known[link] * amplitudes)
            else:
                window = len(upstream)
                arrivals.append((gain * convolution_matrix(self._taps.true[link, :, 0], window), 2, signal))
                path = gain * convolution_matrix(self._taps.estimated[link, :, 0], window)
                known.append(path @ upstream)
                noise_shapes.append(path @ path.conj().T)
        chips = functools.partial(self._receive, Purpose.PHASE_2_NOISE, AT_DESTINATION, self._frame, arrivals)
        noise_shape = sum(noise_shapes, np.eye(len(known[0]), dtype=complex)) if noise_shapes else None
        return Reception(self._users, self._packets, chips, sum(known[1:], known[0]), noise_shape)

    def _receive(self, purpose: Purpose, place: int, frame: int, arrivals: list[Arrival]) -> Planes:
        chips = self._streams.noise(purpose, place, frame, len(arrivals[0][0]), self._width, self._noise_var)
        for signatures, axes, signal in arrivals:
            add_product(chips, real_form(signatures, axes), signal)
        return chips
