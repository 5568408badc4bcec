"""A user's own function as a part: finding it, calling it, and stopping it clearly when it fails.

Nothing is imported until the function is needed, so a stored run opens without running the code that it names.
"""

import contextlib
import functools
import importlib
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from netsim.errors import NetsimError, PluginError, brief
from netsim.parts import BadKeyError, Part, is_a_code, plain
from netsim.plugins import occasion
from netsim.plugins.idle_generators import idle_call
from netsim.working_folder import current_folder

INPUTS_FOLDER = "inputs"


@dataclass(frozen=True)
class Reference:
    """``module:name``, where to look for the module first, and the function itself once it is known."""

    label: str
    folder: Path | None = field(default=None, compare=False)
    function: Callable[..., Any] | None = None
    loans: list[Any] = field(default_factory=list, compare=False, repr=False)  # see scenario.fresh

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.resolve()(*arguments, **options)

    def __str__(self) -> str:
        return self.label

    @classmethod
    def to(cls, target: Any) -> "Reference":
        if isinstance(target, Reference):
            return target
        if callable(target) or is_a_code(target):
            named: Any = target if hasattr(target, "__qualname__") else type(target)
            return cls(f"{named.__module__}:{named.__qualname__}", None, target)
        label = ":".join(piece.strip() for piece in target.split(":"))
        if not re.fullmatch(r"\w[\w.-]*:[\w.<>]+", label):
            raise BadKeyError("", f"{target!r} should be written module:name, for a file module.py beside the scenario")
        return cls(label.replace(".py:", ":"), current_folder())

    def local_file(self) -> Path | None:
        """The module's file, if it lies beside the scenario, among a stored run's inputs or in the working folder."""
        if self.folder is None:
            return None
        name = self.label.partition(":")[0] + ".py"
        places = (self.folder / name, self.folder / INPUTS_FOLDER / name, Path.cwd() / name)
        return next((path for path in places if path.is_file()), None)

    def resolve(self) -> Callable[..., Any]:
        if self.function is not None:
            return self.function
        module_name, _, name = self.label.partition(":")
        path = self.local_file()
        # Appended, so that a file here cannot shadow a library. Workers inherit it, and find the module's neighbours.
        for folder in map(str, filter(None, (self.folder, Path.cwd()))):
            if folder not in sys.path:
                sys.path.append(folder)
        try:
            module = _run_module(path, path.read_bytes()) if path else importlib.import_module(module_name)
            function: Any = functools.reduce(getattr, name.split("."), module)
        except Exception as error:
            raise PluginError(f"cannot load {self.label}: {describe(error)}") from error
        if not (callable(function) or is_a_code(function)):
            raise PluginError(f"{self.label} is not a function")
        if isinstance(function, type) and any("__call__" in vars(base) for base in function.__mro__):
            raise PluginError(
                f"{self.label} is a class, and a plug-in is a function or an object of such a class; give the object, "
                "which in a replay is parts={key: object}, made as it was before the run"
            )
        return function


@functools.lru_cache(maxsize=32)
def _run_module(path: Path, source: bytes) -> ModuleType:
    """Kept out of sys.modules: two folders may each have a module of this name, and workers then get it by value."""
    module = ModuleType(f"{path.stem} (plug-in)")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look for their module while it runs
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    finally:
        del sys.modules[module.__name__]
    return module


def _place(error: BaseException) -> str:
    """The last line of the user's code that it passed through."""
    ours = (str(Path(__file__).parent.parent) + os.sep, "<frozen", contextlib.__file__)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)]
    theirs = [frame for frame in frames if "site-packages" not in frame.filename]
    return f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}{_place(error)}"


class Plugin(Part):
    arguments: ClassVar[tuple[str, ...]]  # passed in order
    offered: ClassVar[tuple[str, ...]] = ()  # passed by name to a function that has such a parameter
    always_given: ClassVar[tuple[str, ...]] = ()  # those of them that override a parameter's default
    address: ClassVar[int]  # of its `rng`
    reference: Reference
    options: dict[str, Any]

    @classmethod
    def of(cls, target: Any, options: Mapping[str, Any]) -> Any:
        return cls(reference=Reference.to(target), options={key: plain(value) for key, value in options.items()})

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.reference.label

    def to_dict(self, *, defaults: bool = True) -> Any:
        return {"name": self.reference, **self.options} if self.options else self.reference

    def __str__(self) -> str:
        listed = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({listed})" if listed else self.name

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        return self.reference.resolve()

    @functools.cached_property
    def _asked(self) -> tuple[str, ...]:
        """The parameters that netsim is to fill by name."""
        function = self.function
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # compiled functions may have no signature
            return ()
        in_order = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
        named = in_order[len(self.arguments) :] + [each for each in parameters if each.kind == each.KEYWORD_ONLY]
        asked = []
        for each in (each for each in named if each.name not in self.options):
            # A parameter with a default of its own keeps it: it may be an option that merely shares a name with ours.
            if each.name in self.always_given or (
                each.name in self.offered and (each.default is None or each.default is each.empty)
            ):
                asked.append(each.name)
            elif each.default is each.empty:
                raise self.fault(
                    f"has the parameter {each.name!r}, which is neither among its options nor one that netsim fills; "
                    f"after ({', '.join(self.arguments)}) it can ask for {', '.join(self.offered) or 'nothing'}"
                )
        return tuple(asked)

    def check_parameters(self) -> None:
        _ = self._asked

    def check_generators(self) -> None:
        call = idle_call(self.function, self.options)
        if call is not None:
            raise self.fault(
                f"calls the generator function {call.name} and drops the result ({call.file}, line {call.line}), "
                f"so none of its code would run; write: yield from {call.name}(…)"
            )

    def has_option(self, name: str) -> bool:
        """Whether the function has such a parameter, and the scenario leaves it alone."""
        with contextlib.suppress(TypeError, ValueError):
            return name in inspect.signature(self.function).parameters and name not in self.options
        return False

    @property
    def reads_the_clock(self) -> bool:
        return bool(self.offered) and (self.asks_for("frame") or self.asks_for("time_s"))

    def asks_for(self, extra: str) -> bool:
        return extra in self._asked

    def call(self, *arguments: Any, also: Mapping[str, Any] | None = None, **extras: Callable[[], Any]) -> Any:
        """Each of `extras`, and of what the occasion has, is made only if the function asks. It always gets `also`."""
        wanted = {key: extras[key]() if key in extras else self._from_the_occasion(key) for key in self._asked}
        with self.blamed():
            return self.function(*arguments, **{**wanted, **(also or {})}, **self.options)

    def _from_the_occasion(self, key: str) -> Any:
        now = occasion.current()
        if key == "rng":
            return now.rng(self.address)
        if key == "users":
            return np.arange(now.users)
        return getattr(now, key)() if key in ("frame", "time_s") else getattr(now, key)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except PluginError as error:  # netsim's own complaint about a call that the plug-in made
            place = _place(error)
            raise PluginError(f"{error}{'' if str(error).endswith(')') else place}") from error.__cause__
        except NetsimError:
            raise
        except Exception as error:
            raise self.fault(f"raised {describe(error)}") from error

    def _array(self, answer: Any, shape: tuple[int, ...] | None, kinds: str) -> Any:
        try:
            array = np.asarray(answer)
        except (TypeError, ValueError):
            array = np.asarray(None)
        if array.dtype.kind not in kinds:
            raise self.fault(f"returned {brief(answer)}, not an array of {'' if 'c' in kinds else 'real '}numbers")
        if shape is not None and array.shape != shape:
            raise self.fault(f"returned an array of shape {array.shape}, not {shape}")
        return array

    def numbers(self, answer: Any, shape: tuple[int, ...] | None, kinds: str = "iufc") -> Any:
        """Its answer as an array of finite numbers."""
        array = self._array(answer, shape, kinds)
        if not np.isfinite(array).all():
            raise self.fault("returned values that are not finite")
        return array

    def llrs(self, answer: Any, shape: tuple[int, ...], largest: float) -> Any:
        """Its answer as LLRs of at most that size. An infinite one is a certain bit."""
        array = self._array(answer, shape, "iuf")
        if array.dtype.kind == "u":
            raise self.fault("returned unsigned LLRs, in which a negative one wraps round; write 1.0 - 2.0 * bits")
        if np.isnan(array).any():
            raise self.fault("returned NaN among its LLRs, which is not finite; an LLR of 0 stands for an unknown bit")
        return np.clip(array.astype(float), -largest, largest)

    def fault(self, problem: str) -> PluginError:
        return PluginError(f"the plug-in {self.name} {problem}")
