"""The `[sweep]` table: which keys vary over which values, and when a point stops."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field, field_validator

from netsim.parts import BadKeyError, Settings, key_spelling
from netsim.scenario.axes import keys_of, read_axes
from netsim.scenario.changes import split_assignment
from netsim.scenario.docstrings import with_keys_in_docstring

MAX_FRAMES = 10**9


@with_keys_in_docstring
class Sweep(Settings):
    """The grid of a sweep, and the rule by which each of its points stops.

    Parameters
    ----------
    <keys>
    """

    vary: dict[str, Any] = Field(
        default_factory=dict,
        description='The dotted keys to vary, each with a list of values or a range "START:STOP:STEP" that includes '
        "its end. Every combination of values is a point. Keys in a tuple move together.",
    )
    precision: float | None = Field(
        None,
        gt=0,
        description="A point stops once half the width of its confidence interval is at most this share of its metric.",
    )
    metric: str = Field(
        "ber",
        description="The metric that `precision` and `floor` judge. It is a key of the summary that has an interval, "
        "or a measure of your own.",
    )
    floor: float | None = Field(
        None,
        gt=0,
        description="Once the metric of a point is under this value, the points beyond it on its curve are spared.",
    )
    max_frames: int = Field(
        100_000,
        ge=1,
        le=MAX_FRAMES,
        description="The number of frames after which a point stops even if it has not reached `precision`.",
    )
    replication_frames: int | None = Field(
        None,
        ge=1,
        le=MAX_FRAMES,
        description="The number of frames in one replication. Unless given, it is chosen to suit the scenario.",
    )
    replications: int | None = Field(
        None,
        ge=1,
        le=10**6,
        description="The number of full replications to run, in place of the scenario's `frames`. With `precision`, "
        "it is the least number.",
    )

    @classmethod
    def _tidy(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Move into `vary` the axes that stand directly in the table, as in ``sweep={"snr_db": [0, 4]}``."""
        direct_axes = {}
        settings = {}
        for key, value in keys.items():
            is_a_setting = key_spelling(key) in cls.model_fields
            if not is_a_setting and isinstance(value, list | str | Mapping):
                direct_axes[key] = value
            else:
                settings[key] = value

        tidy = super()._tidy(settings)
        vary = tidy.get("vary", {})
        if isinstance(vary, Mapping):  # anything else is left for pydantic to refuse
            axes = {**direct_axes, **vary}
            tidy["vary"] = {_axis_name(key): values for key, values in axes.items()}
        return tidy

    @field_validator("vary")
    @classmethod
    def _read_axes(cls, table: dict[str, Any]) -> dict[str, Any]:
        return read_axes(table)

    @property
    def varied(self) -> list[str]:
        """The dotted keys that vary, in the order of their axes."""
        return [key for axis in self.vary for key in keys_of(axis)]

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield each point of the grid as the values of the varied keys. The last axis changes fastest."""
        for combination in itertools.product(*self.vary.values()):
            point: dict[str, Any] = {}
            for axis, value in zip(self.vary, combination, strict=True):
                keys = keys_of(axis)
                if len(keys) == 1:
                    point[axis] = value
                else:
                    point.update(zip(keys, value, strict=True))
            yield point


def _axis_name(key: Any) -> Any:
    """Join a tuple of keys that move together with commas, which a TOML file can hold too."""
    if isinstance(key, tuple):
        return ",".join(map(str, key))
    return key


def parse_grid(assignments: list[str]) -> dict[str, Any]:
    """Turn the arguments of ``--vary``, such as ``["snr_db=0:8:4"]``, into the values of each axis."""
    axes = [split_assignment(argument, "--vary") for argument in assignments]
    vary = {}
    for axis, text in axes:
        if axis in vary:
            raise BadKeyError(axis, "is varied twice; list all its values in one --vary")
        vary[axis] = text
    return Sweep(vary=vary).vary
