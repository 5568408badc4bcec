"""What `netsim list` prints: every part with its options, from the place where each is declared."""

import inspect

from pydantic.fields import FieldInfo

from netsim.parts import Part
from netsim.phy.constellations import CONSTELLATIONS
from netsim.phy.fading import ITU_PROFILES
from netsim.scenario.catalogs import BY_KEY
from netsim.scenario.loading import bundled
from netsim.views.terminal import say


def _option(name: str, field: FieldInfo) -> str:
    default = " (required)" if field.is_required() else "" if field.default is None else f" = {field.default!r}"
    return f"{name}{default}: {(field.description or '').replace('`', '')}"


def _print_part(part: type[Part]) -> None:
    say(f"  {part.name:<20}{(inspect.getdoc(part) or '').splitlines()[0]}")
    for name, field in part.model_fields.items():
        say(f"{'':<24}{_option(name, field)}", "dim")


def print_catalog() -> None:
    for key, catalog in BY_KEY.items():
        say(key + ('  (or your own: "module:name")' if catalog.own else ""), "bold")
        for part in catalog.parts.values():
            _print_part(part)
        say()
    for key, names in (("modulation", CONSTELLATIONS), ("channel.profile", ITU_PROFILES)):
        say(key, "bold")
        say(f"  {', '.join(names)}\n")
    say("bundled scenarios", "bold")
    for name, path in bundled().items():
        say(f"  {name:<20}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
