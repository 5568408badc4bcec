"""The air. When a slot ends, each listener gets the sum of what was sent through its links, plus noise."""

import functools

import numpy as np
import simpy

from netsim.link.amplifier import convolution_matrix
from netsim.link.reception import Reception, whitened
from netsim.network.frame import Carried, FrameRecord
from netsim.network.messages import Emission, Report, Slot
from netsim.network.propagation import PLACES, SOURCES, Estimates, Propagation, Taps, places
from netsim.phy.planes import Complex, Floats, Planes, add_product, padded, real_form
from netsim.phy.signatures import slot_signatures
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario

_FIRST_REPORT_DRAW = 2**31  # above every frame's number

Arrival = tuple[Complex, int, Planes]  # true signatures, the axes of the signal, the signal


class Medium:
    def __init__(self, env: simpy.Environment, scenario: Scenario, streams: Streams) -> None:
        self._env, self._streams, self._propagation = env, streams, Propagation(scenario, streams)
        self._axes, self._width = scenario.constellation.axes, padded(scenario.packet_symbols)
        self._noise_var, self._slot_chips = scenario.noise_var, scenario.slot_chips
        self._places = places(scenario.users, scenario.relays)
        self._taps: Taps | None = None
        self._soundings = 0

    def begin_frame(self, record: FrameRecord, codes: Floats) -> None:
        """Taps hold from now until the next frame begins. What is carried is noted in `record`."""
        self._record, self._codes, self._began = record, codes, self._env.now
        self._taps = self._propagation.taps(record.number, int(self._env.now))
        record.codes, record.taps = codes, self._taps

    def sound(self) -> Report:
        """Measure every link now."""
        now, taps = int(self._env.now), self._taps
        if taps is None or (self._propagation.is_continuous and now != self._began):
            taps = self._propagation.taps(_FIRST_REPORT_DRAW + self._soundings, now)
        self._soundings += 1
        return Report(now, Estimates(taps))

    def open_slot(self, slot: Slot) -> None:
        self._slot = slot
        self._own: dict[int, tuple[float, Planes]] = {}
        self._emissions: list[Emission] = []
        self._listeners: dict[int, simpy.Event] = {}
        self._env.timeout(self._slot_chips).callbacks.append(self._carry)

    def send_own(self, column: int, energy: float, signal: Planes) -> None:
        self._own[column] = energy, signal

    def send(self, emission: Emission) -> None:
        self._emissions.append(emission)

    def listen(self, node: int) -> simpy.Event:
        """Gives a Reception when the slot ends, or None if nobody sent."""
        self._listeners[node] = event = simpy.Event(self._env)
        return event

    def _all_emissions(self) -> list[Emission]:
        emissions, count = sorted(self._emissions, key=lambda emission: emission.node), len(self._slot.packets)
        if not self._own:
            return emissions
        silence = (0.0, np.zeros((self._axes, self._width), np.float32)) if len(self._own) < count else None
        energies, signals = zip(*[self._own.get(column, silence) for column in range(count)], strict=True)  # type: ignore[arg-type]
        return [Emission(SOURCES, np.array(energies), np.concatenate(signals)), *emissions]

    def _carry(self, _: simpy.Event) -> None:
        emissions, nodes = self._all_emissions(), sorted(self._listeners, key=self._places.__getitem__)
        receptions: list[Reception | None] = [*self._receptions(emissions, nodes)] if emissions else [None] * len(nodes)
        for node, reception in zip(nodes, receptions, strict=True):
            self._listeners[node].succeed(reception)

    def _receptions(self, emissions: list[Emission], nodes: list[int]) -> list[Reception]:
        slot, taps = self._slot, self._taps
        assert taps is not None
        links = [(emission.node, node) for node in nodes for emission in emissions]
        rows = np.array(taps.rows(links), np.int64).reshape(len(nodes), len(emissions))
        energy = np.array([emission.energy for emission in emissions])
        true, known, strength = slot_signatures(self._codes, taps.true, rows, slot.users, energy)
        if taps.estimated is not taps.true:
            known = slot_signatures(self._codes, taps.estimated, rows, slot.users, energy)[1]
        self._record.slots.append(Carried(slot, int(self._env.now), emissions, nodes, rows, energy, strength))
        if emissions[0].gain is not None:
            return [self._amplified(emissions, node, its_rows) for node, its_rows in zip(nodes, rows, strict=True)]
        signals, receptions = [emission.signal for emission in emissions], []
        for index, node in enumerate(nodes):
            fill = functools.partial(self._fill, slot, node, true[index], self._axes, signals)
            receptions.append(Reception(slot.packets, slot.versions, slot.users, known[index], fill))
        return receptions

    def _amplified(self, emissions: list[Emission], node: int, rows: np.ndarray) -> Reception:
        assert self._taps is not None
        paths, known, noise_shapes = [], [], []
        for (*_, gain, upstream), row in zip(emissions, rows, strict=True):
            assert gain is not None and upstream is not None
            paths.append(gain * convolution_matrix(self._taps.true[row, :, 0], len(upstream)))
            path = gain * convolution_matrix(self._taps.estimated[row, :, 0], len(upstream))
            known.append(path @ upstream)
            noise_shapes.append(path @ path.conj().T)
        fill = functools.partial(self._fill, self._slot, node, paths, 2, [emission.signal for emission in emissions])
        reception = Reception(self._slot.packets, None, self._slot.users, sum(known[1:], known[0]), fill)
        return whitened(reception, sum(noise_shapes, np.eye(len(known[0]), dtype=complex)))

    def _fill(
        self, slot: Slot, node: int, paths: Complex | list[Complex], axes: int, signals: list[Planes], chips: Planes
    ) -> None:
        purpose = Purpose.FIRST_SLOT_NOISE if slot.phase == 1 else Purpose.LATER_SLOT_NOISE
        address = self._places[node] + PLACES * max(slot.phase - 2, 0)
        self._streams.fill_with_noise(chips, purpose, address, slot.frame, self._noise_var)
        for index, signal in enumerate(signals):
            add_product(chips, real_form(paths[index], axes), signal)
