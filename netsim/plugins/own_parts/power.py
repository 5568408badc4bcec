"""A user's own rule for sharing the energy between a source and its relays."""

from typing import ClassVar

from netsim.plugins import answers, rng_addresses
from netsim.plugins.plugin import COMMON_EXTRAS, Plugin
from netsim.relaying.power import Power

_BUDGET_TOLERANCE = 1e-9  # shares such as 0.7 and 0.3 / m can add up to a little over 1 by rounding


class OwnPower(Plugin, Power):
    """``f(m, **options)``, which returns the source's energy E_s and the energy E_r of each of its m ≥ 1 relays.

    Both have to be positive, with E_s + m · E_r ≤ 1.
    """

    argument_names: ClassVar = ("m",)
    offered_extras: ClassVar = COMMON_EXTRAS
    rng_address: ClassVar = rng_addresses.POWER

    @property
    def varies(self) -> bool:
        """A function that asks for any extra may answer differently in each frame, so it is called in each."""
        return bool(self._asked)

    def shares(self, relays: int) -> tuple[float, float]:
        """E_s and E_r for this many relays."""
        answer = self.call(relays)
        energies = answers.finite_numbers(answer, self.name, shape=(2,), kinds=answers.REAL)
        source_energy, relay_energy = energies.tolist()
        what_it_gave = f"gave the source {source_energy:g} and {relays} relays {relay_energy:g} each"
        if source_energy <= 0 or relay_energy <= 0:
            raise self.error(f"{what_it_gave}; both must be above 0")
        if source_energy + relays * relay_energy > 1 + _BUDGET_TOLERANCE:
            raise self.error(f"{what_it_gave}; the budget is 1 in all")
        return source_energy, relay_energy
