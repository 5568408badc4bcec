"""What a summary needs to know about its scenario, beside the counts. A sweep's manifest holds this for each point."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """The defaults claim nothing, and stand for an older point whose scenario cannot be rebuilt."""

    chip_rate_hz: float
    snr_db: float
    payload_bits: int
    users: int = 1
    relays: int = 0
    plugins: int = 0  # how many of the parts are the user's own
    has_own_protocol: bool = False
    warmup_frames: int = 0

    # How frames depend on each other.
    shares_a_draw: bool = False  # all frames of a replication share a random geometry or a Doppler process
    drawn_once: str = ""  # what of that stays as drawn however long the replication lasts, in words
    trouble_lasts: bool = True  # a bad channel can last for many frames
    has_queues: bool = False  # packets can pile up, at sources or at relays
    is_saturated: bool = False  # a source makes a packet when it has none, so packets can pile up only at relays
    frames_to_settle: float = 0  # how long relays' buffers can take to forget that they started empty; 0 if unknown
    queue_packets: int = 0
    follows_a_script: bool = False  # outages or files say what happens when, so the run is meant to change over time

    # How users depend on each other.
    users_share_fades: bool = False
    users_share_a_choice: bool = False  # a rule that netsim cannot see into, or that draws lots, acts on all of them

    # What the metrics can be. Times are in chips, and None means that no limit is known.
    shortest_latency: int = 0
    longest_latency: int | None = None
    retry_time: int = 0  # what a failed attempt adds to a latency; 0 if there are no retries
    optional_slot_time: int = 0  # the length of a slot that only some frames have; 0 if there is none
    most_bits_per_chip: float | None = None

    # What older counts leave open about the packets that were sent.
    most_under_way: int | None = None  # packets that have been sent and are not finished when a frame ends
    sends_at_once: bool = False  # a source's first packet is sent in every frame
    may_give_up_unsent: bool = True  # a packet can use up its attempts without being sent
