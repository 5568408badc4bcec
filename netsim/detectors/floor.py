"""Telling whether GL-SIC's errors come from its floor.

A stage slices all its users before it cancels any. If one of them leaks more into another's filter than that user's
own signal, the weak one is wrong in half its symbols at any SNR.
"""

from netsim.compiled.jit import kernel
from netsim.detectors.base import Detector
from netsim.detectors.gl_sic import GlSic
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Ints


@kernel
def _is_swamped(correlations: Complex, errors: Ints, reach: float) -> bool:
    for weak in range(len(errors)):
        for strong in range(len(errors) if errors[weak] else 0):
            if strong != weak and reach * abs(correlations[weak, strong]) > correlations[weak, weak].real:
                return True
    return False


def one_at_a_time(
    detector: Detector, correlations: Complex, constellation: Constellation, errors: Ints
) -> Detector | None:
    """The same detector with stages of one user, if a user that has errors is swamped by a single other."""
    if not isinstance(detector, GlSic) or detector.group == 1:
        return None
    reach = constellation.axes**0.5 * constellation.sizes[-1] / constellation.sizes[0]
    return detector.model_copy(update={"group": 1}) if _is_swamped(correlations, errors, reach) else None
