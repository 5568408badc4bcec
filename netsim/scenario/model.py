"""`Scenario`: everything that decides a run's numbers, validated before any work starts.

Its keys are declared in fields.py, and the values that follow from them are in derived.py.
"""

import inspect
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

from pydantic import model_validator

from netsim.plugins.plugin import Plugin
from netsim.scenario import display, pairs, validation
from netsim.scenario.changes import apply_changes
from netsim.scenario.derived import DerivedValues
from netsim.scenario.docstrings import with_keys_in_docstring
from netsim.scenario.files.dates import share_an_origin
from netsim.scenario.files.writing import to_toml
from netsim.scenario.keys import Keys
from netsim.scenario.part_keys import DEFAULT_PARTS

# For each dotted key that holds a part, in alphabetical order, a function that gets the part from a scenario.
_PART_GETTERS = {key: operator.attrgetter(key) for key in sorted(DEFAULT_PARTS)}


@with_keys_in_docstring
class Scenario(DerivedValues):
    """An experiment: everything that decides the numbers of a run.

    The defaults are the paper's cooperative set-up. A scenario is validated when it is made, and cannot be changed
    afterwards; `replace` makes a changed copy. Each key is also an attribute.

    A dotted key below stands inside a dict, as in ``channel={"fading": "rayleigh"}``, or goes to `replace` as it is.
    A replaceable part, such as the detector, is given by its name, or as a dict of its name and options;
    ``netsim list`` prints those options. Where a callable is allowed, so is its ``"module:name"``. Case, spaces,
    hyphens and underscores do not matter in the names of parts. None or "none" unsets an optional key.

    Parameters
    ----------
    <keys>

    Raises
    ------
    InputError
        If a key is unknown, a value is not allowed, two keys do not go together, or a file cannot be used. The message
        names the key and says what to change.

    Warns
    -----
    NetsimWarning
        If `topology` is a networkx graph with attributes that netsim does not use, or may misread.

    See Also
    --------
    load : Read a scenario from a TOML file.
    simulate : Run a scenario.

    Examples
    --------
    A scenario shows the keys that differ from their defaults.

    >>> import netsim
    >>> netsim.Scenario(users=4, relays=2, snr_db=8, channel={"fading": "rayleigh"})
    Scenario(users=4, relays=2, snr_db=8.0, channel={'fading': 'rayleigh'})

    A part with options is a dict.

    >>> scenario = netsim.Scenario(detector={"name": "gl-pic", "reexamine": 2})
    >>> scenario.detector.reexamine
    2

    A mistake is found before any work starts.

    >>> try:
    ...     netsim.Scenario(detector="gl-sick")
    ... except netsim.InputError as error:
    ...     print(error)
    detector: unknown detector 'gl-sick'; did you mean 'gl-sic'?
    """

    if TYPE_CHECKING:
        # Type checkers are to see what a user may write, such as a detector's name, and not what the fields hold.
        def __init__(self, /, **keys: Unpack[Keys]) -> None: ...

    @classmethod
    def _offer_key(cls, key: str) -> str:
        return validation.advice_on_unknown_key(key)

    @model_validator(mode="after")
    def _check(self) -> Self:
        validation.check_scenario(self)
        share_an_origin(self.traffic, self.topology)
        return self

    def check_selector_timing(self) -> None:
        """Check that the selector fits the power and forwarding rules. This imports a selector that is a plug-in."""
        pairs.check_selector_timing(
            protocol=self.protocol, selector=self.selector, power=self.power, forwarding=self.forwarding
        )

    def plugins(self) -> dict[str, Plugin]:
        """Return the user's own parts, by their dotted keys in alphabetical order."""
        plugins = {}
        for key, get_part in _PART_GETTERS.items():
            part = get_part(self)
            if isinstance(part, Plugin):
                plugins[key] = part
        return plugins

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Unpack[Keys]) -> "Scenario":
        """Make a copy with some keys changed.

        Setting a part replaces it with all its options, while a dotted key changes one option. Setting `channel`,
        `delays` or `receiver` to a dict keeps those of its keys that the dict does not name.

        Parameters
        ----------
        changes : dict, optional
            New values by key. A key may be dotted, as for ``--set``: ``"detector.group"`` is an option of the detector,
            and ``"outages.0.end_s"`` is a key of the first outage.
        **keys : any
            New values for keys without a dot. They take the place of the same keys in `changes`.

        Returns
        -------
        Scenario
            The new scenario. This one is left as it is.

        Raises
        ------
        InputError
            If the changed scenario is not valid.

        Examples
        --------
        >>> import netsim
        >>> scenario = netsim.Scenario(detector={"name": "gl-pic", "reexamine": 2})
        >>> scenario.replace({"detector.iterations": 1}, users=4)
        Scenario(users=4, detector={'name': 'gl-pic', 'iterations': 1, 'reexamine': 2})
        """
        current_keys = {key: getattr(self, key) for key in Scenario.model_fields}
        # As a dict, the channel keeps its fading as a part when another of its keys changes.
        current_keys["channel"] = dict(self.channel)
        all_changes = {**(changes or {}), **keys}
        return Scenario(**apply_changes(current_keys, all_changes))

    def to_toml(self) -> str:
        """Write the scenario as the text of a scenario file.

        Returns
        -------
        str
            TOML with every key that has a value, defaults included. An input file is written as its path, and a
            function of your own as ``"module:name"``.

        Examples
        --------
        >>> import netsim
        >>> "users = 4" in netsim.Scenario(users=4).to_toml().splitlines()
        True
        """
        return to_toml(self.to_dict())

    def __repr__(self) -> str:
        return display.as_call(self.to_dict(defaults=False))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return display.as_html_table(dict(self), changed=self.to_dict(defaults=False))


def _signature_of_replace() -> inspect.Signature:
    """Spell out every key in place of ``**keys``, since notebooks complete arguments from signatures alone."""
    declared = inspect.signature(Scenario.replace).parameters
    keys = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=...) for key in Scenario.model_fields]
    return inspect.Signature([declared["self"], declared["changes"], *keys])


Scenario.replace.__signature__ = _signature_of_replace()  # type: ignore[attr-defined]
