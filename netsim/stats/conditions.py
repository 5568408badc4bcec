"""What a summary needs to know about its scenario, beside the counts. A sweep's manifest holds this for each point."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """The facts about a scenario on which its intervals and its warnings about results depend.

    The defaults assume as little as possible. They stand for a point of an older sweep whose scenario cannot be
    rebuilt. Times are in chips, and None means that no limit is known.
    """

    chip_rate_hz: float
    snr_db: float
    payload_bits: int  # in one packet; 0 for a sweep in format 1, which did not store it
    users: int = 1
    relays: int = 0
    plugins: int = 0  # how many of the scenario's parts are plug-ins
    has_own_protocol: bool = False  # the protocol is a plug-in
    warmup_frames: int = 0

    # How frames depend on each other.
    shares_a_draw: bool = False  # all frames of a replication share a random geometry or a Doppler process
    drawn_once: str = ""  # the name of whatever stays as it was drawn, however long the replication lasts
    trouble_lasts: bool = True  # a bad channel, or the loss of a relay, can last for many frames
    has_queues: bool = False  # packets can pile up, at sources or at relays
    is_saturated: bool = False  # a source makes a packet when it has none, so packets can pile up only at relays
    frames_to_settle: float = 0  # how long relays' buffers can take to forget that they started empty; 0 if unknown
    queue_packets: int = 0  # the room in a source's queue
    follows_a_script: bool = False  # outages or files say what happens when, so the run is meant to change over time

    # How users depend on each other.
    users_share_fades: bool = False  # one deep fade, or one bad geometry, can strike all users at once
    users_share_a_choice: bool = False  # a plug-in or a random selector makes one choice that acts on all users

    # Which values the metrics can take.
    shortest_latency: int = 0
    longest_latency: int | None = None
    retry_time: int = 0  # what a failed attempt adds to a latency; 0 if there are no retries
    optional_slot_time: int = 0  # the length of a slot that only some frames have; 0 if there is none
    most_bits_per_chip: float | None = None  # the throughput if every frame is shortest and delivers all its packets

    # What helps to tell how many packets were sent, which formats 1 and 2 did not count.
    most_under_way: int | None = None  # how many packets can be sent but unfinished when a frame ends
    sends_at_once: bool = False  # the first packet in each source's queue is sent in every frame
    may_give_up_unsent: bool = True  # a packet can use up its attempts without being sent
