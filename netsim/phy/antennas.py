"""Several receive antennas. Each has its own taps and noise, and its rows are stacked under those before it."""

MOST_ANTENNAS = 64


def at_antenna(address: int, antenna: int) -> int:
    """The address of a draw, in bits that neither a node (0 to 19) nor a purpose (24 to 28) uses."""
    return address + (antenna % 16 << 20) + (antenna // 16 << 29)


def antenna_counts(users: int, relays: int, at_relays: int, at_destination: int) -> list[int]:
    return [1] * users + [at_relays] * relays + [at_destination]
