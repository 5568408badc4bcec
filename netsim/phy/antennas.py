"""Several receive antennas.

Each antenna has its own taps and its own noise. In y and H, its rows are stacked under those of the antennas before it.
"""

MAX_ANTENNAS = 64

# The address of a random draw has 32 bits (see streams.py). A node or link takes bits 0 to 19, and the purpose takes
# bits 24 to 28. So an antenna's number is split: its low four bits go to 20 to 23, and the others to 29 and up.
_LOW_BITS_VALUES = 16
_LOW_BITS_SHIFT = 20
_HIGH_BITS_SHIFT = 29


def at_antenna(address: int, antenna: int) -> int:
    """The address for one antenna's random draws, given that of its node or link. Antenna 0 keeps the address."""
    low_bits = antenna % _LOW_BITS_VALUES
    high_bits = antenna // _LOW_BITS_VALUES
    return address + (low_bits << _LOW_BITS_SHIFT) + (high_bits << _HIGH_BITS_SHIFT)


def antenna_counts(users: int, relays: int, at_relays: int, at_destination: int) -> list[int]:
    """How many antennas each node receives with: the sources, then the relays, then the destination."""
    return [1] * users + [at_relays] * relays + [at_destination]
