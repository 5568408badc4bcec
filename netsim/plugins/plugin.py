"""A user's own function as a part: working out what it asks for, and calling it.

A function is called with three sorts of value:

- the *arguments*, which every plug-in of its kind gets, in order;
- the *extras*, such as `rng` or `frame`, which it gets by name if it has a parameter of that name;
- the *options*, which the scenario gives, also by name.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Any, ClassVar

import numpy as np

from netsim.errors import PluginError
from netsim.parts import Part, plain
from netsim.plugins import run_context
from netsim.plugins.dropped_generators import first_dropped_generator
from netsim.plugins.failures import plugin_error, reporting_errors
from netsim.plugins.reference import Reference

# The extras that the run's context can supply to a plug-in of any kind.
COMMON_EXTRAS = ("frame", "time_s", "users", "rng", "log", "measure")

Extras = Mapping[str, Callable[[], Any]]  # by the name of each extra, a function that makes its value


class Plugin(Part):
    """The base of the classes in own_parts/, each of which also derives from the built-in kind that it stands in for.

    Attributes
    ----------
    argument_names : tuple of str
        Of the class: the arguments, in order.
    offered_extras : tuple of str
        Of the class: the extras that a function of this kind can ask for.
    extras_overriding_defaults : tuple of str
        Of the class: those extras that are passed even to a parameter that has a default other than None.
    rng_address : int
        Of the class: the address of its `rng`, from rng_addresses.py, unless the class supplies that extra itself.
    reference : Reference
        The function, or where to find it.
    options : dict
        The other keys of the part's table in the scenario.
    """

    argument_names: ClassVar[tuple[str, ...]]
    offered_extras: ClassVar[tuple[str, ...]] = ()
    extras_overriding_defaults: ClassVar[tuple[str, ...]] = ()
    rng_address: ClassVar[int]
    reference: Reference
    options: dict[str, Any]

    @classmethod
    def of(cls, target: Any, options: Mapping[str, Any]) -> Any:
        """The plug-in for a function or a text ``module:name``, as a scenario gives it."""
        plain_options = {key: plain(value) for key, value in options.items()}
        return cls(reference=Reference.to(target), options=plain_options)

    def with_function(self, function: Any, options: dict[str, Any]) -> "Plugin":
        """A plug-in of the same kind and name that calls another function, usually a copy of this one's."""
        return type(self)(reference=Reference(label=self.name, function=function), options=options)

    @property
    def name(self) -> str:  # type: ignore[override]
        """``module:name``."""
        return self.reference.label

    def to_dict(self, *, defaults: bool = True) -> Any:
        """The part as a scenario writes it. All options are there, since netsim does not know their defaults."""
        if not self.options:
            return self.reference
        return {"name": self.reference, **self.options}

    def __str__(self) -> str:
        if not self.options:
            return self.name
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})"

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        """The user's function, which is loaded when it is first needed."""
        return self.reference.resolve()

    def error(self, problem: str) -> PluginError:
        """An error to raise, which reads "the plug-in <name> <problem>"."""
        return plugin_error(self.name, problem)

    # What the function asks for.

    def _parameters(self) -> Mapping[str, Parameter]:
        """The function's parameters by name. A compiled function may not tell any."""
        function = self.function  # outside the `try`, since a PluginError is a ValueError too
        try:
            return inspect.signature(function).parameters
        except (TypeError, ValueError):
            return {}

    def _parameters_left_to_netsim(self) -> list[Parameter]:
        """The parameters that get neither an argument nor an option, other than ``*args`` and ``**kwargs``."""
        positional = []
        keyword_only = []
        for parameter in self._parameters().values():
            if parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
                positional.append(parameter)
            elif parameter.kind == Parameter.KEYWORD_ONLY:
                keyword_only.append(parameter)
        after_the_arguments = positional[len(self.argument_names) :] + keyword_only
        return [parameter for parameter in after_the_arguments if parameter.name not in self.options]

    def _is_an_extra(self, parameter: Parameter) -> bool:
        if parameter.name in self.extras_overriding_defaults:
            return True
        # A parameter with a default of its own keeps it: it may be an option that merely shares a name with an extra.
        has_own_default = parameter.default is not None and parameter.default is not Parameter.empty
        return parameter.name in self.offered_extras and not has_own_default

    @functools.cached_property
    def _asked(self) -> tuple[str, ...]:
        """The extras that the function asks for. It is an error if a parameter would be left without a value."""
        asked = []
        for parameter in self._parameters_left_to_netsim():
            if self._is_an_extra(parameter):
                asked.append(parameter.name)
            elif parameter.default is Parameter.empty:
                arguments = ", ".join(self.argument_names)
                offered = ", ".join(self.offered_extras) or "nothing"
                raise self.error(
                    f"has the parameter {parameter.name!r}, which is neither among its options nor one that netsim "
                    f"fills; after ({arguments}) it can ask for {offered}"
                )
        return tuple(asked)

    def asks_for(self, extra: str) -> bool:
        """Whether the function gets this extra in every call."""
        return extra in self._asked

    def has_unset_parameter(self, name: str) -> bool:
        """Whether the function has a parameter of this name, to which the scenario gives no value."""
        return name in self._parameters() and name not in self.options

    @property
    def reads_the_clock(self) -> bool:
        """Whether the function asks for the frame or the time."""
        if not self.offered_extras:  # a channel code is no function, so its signature says nothing
            return False
        return self.asks_for("frame") or self.asks_for("time_s")

    # Checks before a run.

    def check_parameters(self) -> None:
        """Raise a `PluginError` unless the function can be loaded, and each of its parameters will have a value."""
        _ = self._asked  # working out the extras finds both problems

    def check_generators(self) -> None:
        """Raise a `PluginError` if the user's code calls a generator function and forgets ``yield from``."""
        call = first_dropped_generator(self.function, self.options)
        if call is not None:
            raise self.error(
                f"calls the generator function {call.name} and drops the result ({call.file}, line {call.line}), "
                f"so none of its code would run; write: yield from {call.name}(…)"
            )

    # Calling.

    def call(
        self,
        *arguments: Any,
        extras: Extras | None = None,
        always_passed: Mapping[str, Any] | None = None,
    ) -> Any:
        """Call the user's function, and give its answer unchecked.

        Parameters
        ----------
        *arguments
            The values for `argument_names`. Arrays have to be copies, since the function may change them.
        extras : mapping of str to callable, optional
            For each extra that the caller supplies, a function that makes its value. Only those that the user's
            function asks for are made. Any other that it asks for comes from the run's context.
        always_passed : mapping, optional
            Values that are passed by name whether or not the function asks for them.
        """
        by_name = {}
        for name in self._asked:
            if extras is not None and name in extras:
                by_name[name] = extras[name]()
            else:
                by_name[name] = self._common_extra(name)
        if always_passed is not None:
            by_name.update(always_passed)
        with reporting_errors(self.name):
            return self.function(*arguments, **by_name, **self.options)

    def _common_extra(self, name: str) -> Any:
        """The value of one of `COMMON_EXTRAS`."""
        context = run_context.current()
        if name == "frame":
            return context.frame()
        if name == "time_s":
            return context.time_s()
        if name == "users":
            return np.arange(context.users)
        if name == "rng":
            return context.rng(self.rng_address)
        return getattr(context, name)  # `log` and `measure` are passed as the functions that they are
