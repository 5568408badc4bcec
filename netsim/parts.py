"""The base classes of everything that a scenario sets.

`Settings` is a validated table of keys. A `Part` is a replaceable piece of the model, such as a detector, which users
write as a name with options. A `Catalog` holds the parts of one kind.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from netsim.errors import InputError, brief, offer

# Plainer words for some of pydantic's complaints, by its name for each.
_WORDING_OF_PROBLEMS = {
    "greater_than_equal": "should be at least {ge:,}",
    "less_than_equal": "should be at most {le:,}",
    "tuple_type": "should be a list",
    "too_short": "should have a length of at least {min_length}",
    "too_long": "should have a length of at most {max_length:,}",
    "model_type": "should be a table of keys",
}


class BadKeyError(InputError):
    """An error in one key. Each table around the key puts its own key in front, which gives the full dotted key.

    `key` is empty where the code that finds the problem does not know which key it is validating.
    """

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        if self.key:
            return f"{self.key}: {self.problem}"
        return self.problem

    def within(self, outer: str) -> "BadKeyError":
        """Return the same error, as seen from outside the table whose key is `outer`."""
        steps = [step for step in (outer, self.key) if step]
        return BadKeyError(".".join(steps), self.problem)


def key_spelling(key: object) -> str:
    """Spell a key in the standard way: in lower case, with underscores for hyphens and spaces."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


def _without_separators(name: str) -> str:
    return key_spelling(name).replace("_", "")


def find_name(text: object, known: Iterable[str], kind: str) -> str:
    """Find the known name that `text` means, whatever its case, spaces, hyphens and underscores.

    `kind` says what is being named, such as "detector", for the error that an unknown name raises.
    """
    if not isinstance(text, str):
        raise BadKeyError("", f"should be the name of a {kind}, not {brief(text)}")
    names = {_without_separators(name): name for name in known}
    wanted = _without_separators(text)
    if wanted not in names:
        hint = offer(text.strip().lower(), names.values())
        raise BadKeyError("", f"unknown {kind} {brief(text)}; {hint}")
    return names[wanted]


class Names:
    """A validator for a key whose value is one of some names.

    It is a class so that the names can be read back: docstrings list them, and the tests draw from them.
    """

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind
        self.names = tuple(names)

    def __call__(self, text: object) -> str:
        return find_name(text, self.names, self.kind)


def one_of(kind: str, *names: str) -> BeforeValidator:
    """Limit a field to some names, as in ``Annotated[str, one_of("relay link", "per-user", "shared")]``."""
    return BeforeValidator(Names(kind, names))


def plain(value: Any) -> Any:
    """Turn a NumPy array or scalar into the Python values that a TOML file could hold. Leave anything else as it is."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


def is_a_code(value: Any) -> bool:
    """Tell whether this is a user's own channel code, which is the one kind of plug-in that is not a function."""
    return callable(getattr(value, "encode", None)) and callable(getattr(value, "decode", None))


def _holds_truth_value(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(item, bool) for item in value)
    return isinstance(value, bool)


class Settings(BaseModel):
    """A frozen table of keys. A bad value raises a `BadKeyError` that names its key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,  # a run uses few of the many subclasses, so their validators are built on first use
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**self._tidy(keys))
        except ValidationError as error:
            raise _first_problem(error) from None

    @classmethod
    def _tidy(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Prepare keys for pydantic: spell them in the standard way, and refuse what it would misread."""
        fields = cls.model_fields
        tidy: dict[str, Any] = {}
        for given_key, given_value in keys.items():
            key = key_spelling(given_key)
            value = plain(given_value)
            if key not in fields:
                raise BadKeyError(given_key, f"unknown key; {cls._offer_key(key)}")
            if key in tidy:
                raise BadKeyError(key, "is given twice, in two spellings")
            if _holds_truth_value(value) and fields[key].annotation is not bool:  # pydantic would read true as 1
                raise BadKeyError(key, f"cannot be true or false (got {brief(value)})")
            is_optional = fields[key].default is None
            if is_optional and isinstance(value, str) and key_spelling(value) == "none":  # TOML has no null
                value = None
            tidy[key] = value
        return tidy

    @classmethod
    def _offer_key(cls, key: str) -> str:
        """Word the end of the message about an unknown key."""
        return offer(key, cls.model_fields)

    def to_dict(self, *, defaults: bool = True) -> Any:
        """Return the keys as nested data, from which an equal object can be built.

        Parameters
        ----------
        defaults : bool, default True
            Whether to include the keys that have their default value.

        Returns
        -------
        dict
            The value of each key, except those that are None. A table inside it is a dict too. A part is a dict of
            its name and its options, or only its name if it has no options to list.
        """
        keys = {}
        for key, field in type(self).model_fields.items():
            value = getattr(self, key)
            if value is None:
                continue
            if defaults or value != field.get_default(call_default_factory=True):
                keys[key] = _as_data(value, defaults)
        return keys


def _as_data(value: Any, defaults: bool) -> Any:
    """Apply `to_dict` to every table of keys inside a value."""
    if isinstance(value, Settings):
        return value.to_dict(defaults=defaults)
    if isinstance(value, list | tuple):
        return [_as_data(item, defaults) for item in value]
    if isinstance(value, Mapping):
        return {key: _as_data(item, defaults) for key, item in value.items()}
    return value


def _dotted_key(location: Iterable[int | str]) -> str:
    """Write pydantic's location of an error, such as ("outages", 0, "node"), as ``outages[0].node``."""
    key = ""
    for step in location:
        if isinstance(step, int):
            key += f"[{step}]"
        else:
            key += f".{step}"
    return key.lstrip(".")


def _first_problem(error: ValidationError) -> BadKeyError:
    """Turn the first of the problems that pydantic found into one plain message."""
    detail = error.errors()[0]
    key = _dotted_key(detail["loc"])
    context = detail.get("ctx", {})

    cause = context.get("error")  # what one of our own validators raised, if any did
    if isinstance(cause, BadKeyError):
        return cause.within(key)
    if cause is not None:
        return BadKeyError(key, str(cause))

    if detail["type"] == "missing":
        return BadKeyError(key, "is required")
    if detail["type"] in _WORDING_OF_PROBLEMS:
        problem = _WORDING_OF_PROBLEMS[detail["type"]].format(**context)
    else:
        problem = detail["msg"].removeprefix("Input ")
    return BadKeyError(key, f"{problem} (got {brief(detail['input'])})")


class Part(Settings):
    """A replaceable piece of the model.

    Its fields are its options. ``netsim list`` prints the first line of its docstring and the fields' descriptions.
    """

    name: ClassVar[str]  # what a scenario calls it

    def to_dict(self, *, defaults: bool = True) -> Any:
        """Return the part as a scenario writes it: a table of its name and options, or else its name alone."""
        options = super().to_dict(defaults=defaults)
        if not options:
            return self.name
        return {"name": self.name, **options}

    def __str__(self) -> str:
        changed_options = Settings.to_dict(self, defaults=False)
        if not changed_options:
            return self.name
        arguments = ", ".join(f"{key}={value}" for key, value in changed_options.items())
        return f"{self.name}({arguments})"

    @classmethod
    def _offer_key(cls, key: str) -> str:
        if not cls.model_fields:
            return f"{cls.name} has no options"
        return f"it is not an option of {cls.name}; {offer(key, cls.model_fields)}"


def names_a_function(name: Any) -> bool:
    """Tell whether a user's function, or its ``"module:name"``, stands where the name of a part does."""
    return callable(name) or (isinstance(name, str) and ":" in name)


PartT = TypeVar("PartT", bound=Part)


class Catalog(Generic[PartT]):
    """The parts of one kind, such as all detectors.

    Attributes
    ----------
    kind : str
        What messages call a part of this kind.
    parts : dict
        The class of each built-in part, by its name.
    own : callable or None
        Makes a part from a user's own function and its options. It is None if this kind takes no plug-ins.
    """

    def __init__(
        self, kind: str, parts: Iterable[type[PartT]], own: Callable[[Any, dict[str, Any]], PartT] | None = None
    ) -> None:
        self.kind = kind
        self.parts = {part.name: part for part in parts}
        self.own = own

    def parse(self, spec: Any) -> PartT:
        """Make a new part from a name, a table of `name` and options, a callable, ``"module:name"`` or another part."""
        if isinstance(spec, Part):
            spec = spec.to_dict()
        if not isinstance(spec, Mapping):
            spec = {"name": spec}

        names = [value for key, value in spec.items() if key_spelling(key) == "name"]
        if len(names) != 1:
            raise BadKeyError("name", f"is required, once; choose from {', '.join(self.parts)}")
        (name,) = names
        options = {str(key): value for key, value in spec.items() if key_spelling(key) != "name"}

        if names_a_function(name) or is_a_code(name):
            if self.own is None:
                raise BadKeyError("", f"cannot be a function of your own; choose from {', '.join(self.parts)}")
            return self.own(name, options)
        part_class = self.parts[find_name(name, self.parts, self.kind)]
        return part_class(**options)
