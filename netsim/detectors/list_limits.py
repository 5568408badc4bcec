"""The limit on how many lists GL-SIC and GL-PIC try for one symbol.

Trying all N_c constellation points for each of n users makes N_c^n lists, so n has to stay small.
"""

from netsim.phy.constellations import Constellation

_MOST_BITS_TRIED = 16  # which makes 65,536 lists


def _most_users_tried(constellation: Constellation) -> int:
    return _MOST_BITS_TRIED // constellation.bits


def check_list_count(option: str, value: int, users: int, constellation: Constellation) -> None:
    """Raise ValueError if trying all points for `value` of the users makes too many lists. `option` names the value."""
    most = _most_users_tried(constellation)
    tried = min(value, users)
    if tried > most:
        raise ValueError(
            f"{option} = {value} would try {len(constellation.points)}^{tried} lists for one symbol; "
            f"with {constellation.name} it can be at most {most}"
        )


def within_list_limit(asked: int, streams: int, constellation: Constellation) -> int:
    """The n that was asked for, lowered if it would make too many lists among that many streams.

    A scenario is checked for its number of users. But a receiver can hear several packets of one user at once, or
    several stretches of one packet, and each of these streams counts as a user to the detector.
    """
    most = _most_users_tried(constellation)
    if streams <= most:
        return asked
    return min(asked, most)
