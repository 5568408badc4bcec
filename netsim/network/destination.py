"""The destination: it reports the channel, listens to both phases, detects and acknowledges."""

import numpy as np

from netsim.network.agent import Agent, Surroundings
from netsim.network.mail import Turn, wait
from netsim.network.medium import AT_DESTINATION
from netsim.network.messages import Ack, Missing, Process, Reception, Sound
from netsim.network.receiver import Detection, Receiver
from netsim.nodes import CONTROLLER, DESTINATION, source_names
from netsim.relaying.forwarding import whiten


class Destination(Agent):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(DESTINATION, surroundings)
        scenario = self.scenario
        self._receiver = Receiver(scenario.detector, scenario)
        self._ack_chips, self._sources = scenario.chips(scenario.delays.ack_s), source_names(scenario.users)
        self.env.process(self._serve())
        if scenario.relays and scenario.delays.report_s:
            self.env.process(self._keep_reporting())

    def _report(self) -> None:
        self.ledger.event(self.name, "report", CONTROLLER)
        self.post.reports.put_after(self.scenario.chips(self.scenario.delays.report_s), self.medium.sound())

    def _keep_reporting(self) -> Process:
        """One report every frame time, on a clock of its own, so that each is exactly the delay old on arrival."""
        yield wait(self.env, 0, Turn.SOUNDING)
        while True:
            self._report()
            yield wait(self.env, self.scenario.frame_chips, Turn.SOUNDING)

    def _serve(self) -> Process:
        while True:
            message = yield self.post.destination.get()
            if isinstance(message, Sound):
                self._report()
            else:
                yield from self._receive_frame()

    def _receive_frame(self) -> Process:
        direct: Reception = yield self.medium.listen(AT_DESTINATION)
        self.ledger.event(self.name, "receive")
        chips, early, relayed = direct.chips(), None, None
        if self.scenario.relays:
            missing = None
            if self.scenario.forwarding.only_if_needed:
                early = self._receiver.detect(chips, direct.signatures)
                missing = ~self.ledger.error_check(early.symbols)
                self.ledger.tried_early(early, missing)
            self.post.replies.put(Missing(missing))
            if (yield self.post.destination.get()).phase_2:
                relayed = yield self.medium.listen(AT_DESTINATION)
        if relayed is None:
            self._acknowledge(direct, early or self._receiver.detect(chips, direct.signatures))
            return
        self.ledger.event(self.name, "receive")
        more_chips, more_signatures = relayed.chips(), relayed.signatures
        if relayed.noise_shape is not None:
            more_chips, more_signatures = whiten(more_chips, more_signatures, relayed.noise_shape)
        stacked = np.concatenate([chips, more_chips]), np.concatenate([direct.signatures, more_signatures])
        detection = self._receiver.detect(*stacked)
        if early is not None and missing is not None:  # what passed the check in phase 1 stands
            kept = (~missing).repeat(self.scenario.constellation.axes)[:, None]
            symbols = np.where(kept, early.symbols, detection.symbols)
            detection = detection._replace(symbols=symbols, capped=detection.capped + early.capped)
        self._acknowledge(direct, detection)

    def _acknowledge(self, direct: Reception, detection: Detection) -> None:
        self.ledger.decided(AT_DESTINATION, detection)
        verdicts = self.ledger.error_check(detection.symbols).tolist()
        for user, packet, intact in zip(direct.users.tolist(), direct.packets.tolist(), verdicts, strict=True):
            self.ledger.event(self.name, "ack" if intact else "nack", self._sources[user], packet)
            self.post.sources[user].put_after(self._ack_chips, Ack(intact))
        self.post.replies.put_after(self._ack_chips, Ack(all(verdicts)))
