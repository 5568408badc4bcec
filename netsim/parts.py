"""Validated tables of keys, and the replaceable parts that are written as a name with options."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from netsim.errors import InputError, brief, offer


class BadKeyError(InputError):
    """An error in one key. Tables around it put their own key in front as it passes through."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem

    def within(self, outer: str) -> "BadKeyError":
        return BadKeyError(".".join(filter(None, (outer, self.key))), self.problem)


def key_spelling(key: object) -> str:
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


def find_name(text: object, known: Iterable[str], kind: str) -> str:
    """The known name that `text` means, whatever its case, spaces, hyphens and underscores."""
    if not isinstance(text, str):
        raise BadKeyError("", f"should be the name of a {kind}, not {brief(text)}")
    spellings = {key_spelling(name).replace("_", ""): name for name in known}
    try:
        return spellings[key_spelling(text).replace("_", "")]
    except KeyError:
        hint = offer(text.strip().lower(), spellings.values())
        raise BadKeyError("", f"unknown {kind} {brief(text)}; {hint}") from None


class Names:
    """The names that a key can have. It validates a value, and tells the laws' tests what to draw."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind
        self.names = tuple(names)

    def __call__(self, text: object) -> str:
        return find_name(text, self.names, self.kind)


def one_of(kind: str, *names: str) -> BeforeValidator:
    return BeforeValidator(Names(kind, names))


def plain(value: Any) -> Any:
    """NumPy values as the Python values that a TOML file could hold."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def is_a_code(value: Any) -> bool:
    """The one kind of plug-in that is not a function."""
    return callable(getattr(value, "encode", None)) and callable(getattr(value, "decode", None))


def _holds_truth_value(value: Any) -> bool:
    return isinstance(value, bool) or (isinstance(value, list | tuple) and any(isinstance(v, bool) for v in value))


class Settings(BaseModel):
    """A frozen table of keys whose errors name the key."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**self._tidy(keys))
        except ValidationError as error:
            raise _first_problem(error) from None

    @classmethod
    def _tidy(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        fields = cls.model_fields
        tidy: dict[str, Any] = {}
        for given, value in keys.items():
            key, value = key_spelling(given), plain(value)
            if key not in fields:
                raise BadKeyError(given, f"unknown key; {cls._offer_key(key)}")
            if key in tidy:
                raise BadKeyError(key, "is given twice, in two spellings")
            if _holds_truth_value(value) and fields[key].annotation is not bool:  # pydantic would read true as 1
                raise BadKeyError(key, f"cannot be true or false (got {brief(value)})")
            if fields[key].default is None and isinstance(value, str) and key_spelling(value) == "none":
                value = None  # TOML has no null
            tidy[key] = value
        return tidy

    @classmethod
    def _offer_key(cls, key: str) -> str:
        return offer(key, cls.model_fields)

    def to_dict(self, *, defaults: bool = True) -> Any:
        """The keys as plain data that builds an equal object; without those at their default, if asked."""
        keys = {}
        for key, field in type(self).model_fields.items():
            value = getattr(self, key)
            if value is not None and (defaults or value != field.get_default(call_default_factory=True)):
                keys[key] = _as_data(value, defaults)
        return keys


def _as_data(value: Any, defaults: bool) -> Any:
    if isinstance(value, Settings):
        return value.to_dict(defaults=defaults)
    if isinstance(value, list | tuple):
        return [_as_data(item, defaults) for item in value]
    if isinstance(value, Mapping):
        return {key: _as_data(item, defaults) for key, item in value.items()}
    return value


def _first_problem(error: ValidationError) -> BadKeyError:
    detail = error.errors()[0]
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in detail["loc"]).lstrip(".")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        return cause.within(key)
    if cause is not None:
        return BadKeyError(key, str(cause))
    if detail["type"] == "missing":
        return BadKeyError(key, "is required")
    wording = {
        "greater_than_equal": "should be at least {ge:,}",
        "less_than_equal": "should be at most {le:,}",
        "tuple_type": "should be a list",
        "too_short": "should have a length of at least {min_length}",
        "too_long": "should have a length of at most {max_length:,}",
        "model_type": "should be a table of keys",
    }.get(detail["type"])
    problem = wording.format(**detail.get("ctx", {})) if wording else detail["msg"].removeprefix("Input ")
    return BadKeyError(key, f"{problem} (got {brief(detail['input'])})")


class Part(Settings):
    """A replaceable piece of the model. Its fields are its options; its docstring's first line is its help."""

    name: ClassVar[str]

    def to_dict(self, *, defaults: bool = True) -> Any:
        options = super().to_dict(defaults=defaults)
        return {"name": self.name, **options} if options else self.name

    def __str__(self) -> str:
        options = Settings.to_dict(self, defaults=False)
        listed = ", ".join(f"{key}={value}" for key, value in options.items())
        return f"{self.name}({listed})" if listed else self.name

    @classmethod
    def _offer_key(cls, key: str) -> str:
        if not cls.model_fields:
            return f"{cls.name} has no options"
        return f"it is not an option of {cls.name}; {offer(key, cls.model_fields)}"


PartT = TypeVar("PartT", bound=Part)


class Catalog(Generic[PartT]):
    """The parts of one kind, and the one way to write any of them."""

    def __init__(
        self, kind: str, parts: Iterable[type[PartT]], own: Callable[[Any, dict[str, Any]], PartT] | None = None
    ) -> None:
        self.kind = kind
        self.parts = {part.name: part for part in parts}
        self.own = own

    def parse(self, spec: Any) -> PartT:
        """A part from a name, a table with `name` and options, a callable or ``"module:name"``."""
        if isinstance(spec, Part):
            spec = spec.to_dict()
        if not isinstance(spec, Mapping):
            spec = {"name": spec}
        options = {str(key): value for key, value in spec.items() if key_spelling(key) != "name"}
        names = [value for key, value in spec.items() if key_spelling(key) == "name"]
        if len(names) != 1:
            raise BadKeyError("name", f"is required, once; choose from {', '.join(self.parts)}")
        name = names[0]
        if callable(name) or is_a_code(name) or (isinstance(name, str) and ":" in name):
            if self.own is None:
                raise BadKeyError("", f"cannot be a function of your own; choose from {', '.join(self.parts)}")
            return self.own(name, options)
        return self.parts[find_name(name, self.parts, self.kind)](**options)
