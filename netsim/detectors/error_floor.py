"""Telling whether GL-SIC's errors may come from its error floor.

A stage of GL-SIC slices all its users before it cancels any. With G = HᴴH, a strong user j then adds G_kj b_j to the
matched filter of a weak user k, whose own signal there is G_kk b_k. If the first can outweigh the second, user k is
wrong in up to half its symbols, at any SNR. With stages of one user, j is cancelled first and that does not happen.
"""

from netsim.compiled.jit import kernel
from netsim.detectors.base import Detector
from netsim.detectors.gl_sic import GlSic
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Ints


@kernel
def _a_wrong_user_is_outweighed(correlations: Complex, errors: Ints, peak_over_margin: float) -> bool:
    """Whether |G_kj| · `peak_over_margin` > G_kk for some user k that has errors, and some other user j."""
    users = len(errors)
    for weak in range(users):
        if errors[weak] == 0:
            continue
        for strong in range(users):
            leak = peak_over_margin * abs(correlations[weak, strong])
            if strong != weak and leak > correlations[weak, weak].real:
                return True
    return False


def detector_without_the_floor(
    detector: Detector, correlations: Complex, constellation: Constellation, errors: Ints
) -> Detector | None:
    """The same detector with stages of one user; None if the floor cannot explain any of these errors.

    `correlations` is G (K, K), and `errors` (K,) counts each user's wrong bits.
    """
    if not isinstance(detector, GlSic) or detector.group == 1:
        return None
    largest_symbol = constellation.axes**0.5 * constellation.sizes[-1]
    margin = constellation.sizes[0]  # from a point to the nearest boundary between decisions
    if not _a_wrong_user_is_outweighed(correlations, errors, largest_symbol / margin):
        return None
    return detector.model_copy(update={"group": 1})
