"""Finding the user's function from the way that a scenario names it.

Nothing is imported until the function is needed, so a stored run opens without running the code that it names.
"""

import functools
import importlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from netsim.errors import PluginError
from netsim.parts import BadKeyError, is_a_code
from netsim.plugins.failures import describe
from netsim.working_folder import current_folder

INPUTS_FOLDER = "inputs"  # where a run's or a sweep's folder keeps the files that its scenario names

# The name after the colon is a qualified one, such as Class.method or factory.<locals>.inner.
_LABEL_PATTERN = r"\w[\w.-]*:[\w.<>]+"


@dataclass(frozen=True)
class Reference:
    """A user's function, given either as an object or by its name.

    Stored pickles and digests hold the names of these fields, so none of them can be renamed.

    Attributes
    ----------
    label : str
        ``module:name``, which is how messages and scenario files show it.
    folder : Path or None
        Where to look for the module first. It is None if the function was given as an object.
    function : callable or None
        The function, if it was given as an object.
    loans : list of ChangeByARun
        Read it as `changes_by_runs`.
    """

    label: str
    folder: Path | None = field(default=None, compare=False)
    function: Callable[..., Any] | None = None
    loans: list[Any] = field(default_factory=list, compare=False, repr=False)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Being callable, a reference is accepted wherever a scenario accepts a function."""
        return self.resolve()(*arguments, **options)

    def __str__(self) -> str:
        return self.label

    @classmethod
    def to(cls, target: Any) -> "Reference":
        """A reference to a function, a callable object, a channel code, or the text ``module:name``."""
        if isinstance(target, Reference):
            return target
        if callable(target) or is_a_code(target):
            # An object has no name of its own, and goes by that of its class.
            named: Any = target if hasattr(target, "__qualname__") else type(target)
            return cls(label=f"{named.__module__}:{named.__qualname__}", function=target)
        label = ":".join(piece.strip() for piece in target.split(":"))
        if not re.fullmatch(_LABEL_PATTERN, label):
            raise BadKeyError("", f"{target!r} should be written module:name, for a file module.py beside the scenario")
        return cls(label=label.replace(".py:", ":"), folder=current_folder())

    @property
    def changes_by_runs(self) -> list[Any]:
        """How the latest run that called this very function changed it: one `ChangeByARun`, or none.

        It is the reference's own list, which originals.py updates in place.
        """
        return self.loans

    @property
    def module_name(self) -> str:
        """What the label has before its colon."""
        module_name, _, _ = self.label.partition(":")
        return module_name

    @property
    def attribute_names(self) -> list[str]:
        """The attributes that lead from the module to the function: two for ``module:agent.choose``."""
        _, _, qualified_name = self.label.partition(":")
        return qualified_name.split(".")

    def local_file(self) -> Path | None:
        """The module's file, if it lies beside the scenario, among a stored run's inputs or in the working folder."""
        if self.folder is None:
            return None
        for folder in (self.folder, self.folder / INPUTS_FOLDER, Path.cwd()):
            path = folder / f"{self.module_name}.py"
            if path.is_file():
                return path
        return None

    def resolve(self) -> Callable[..., Any]:
        """The function. If it was given by its name, this runs its module, or raises a `PluginError`."""
        if self.function is not None:
            return self.function
        function = self._load()
        if not (callable(function) or is_a_code(function)):
            raise PluginError(f"{self.label} is not a function")
        if _is_a_class_of_callable_objects(function):
            # A stored scenario names such an object by its class, from which the object cannot be made again.
            raise PluginError(
                f"{self.label} is a class, and a plug-in is a function or an object of such a class; give the object, "
                "which in a replay is parts={key: object}, made as it was before the run"
            )
        return function

    def _load(self) -> Any:
        """Whatever the label names, from a local file or else from a module that can be imported."""
        path = self.local_file()
        if self.folder is not None:
            _make_importable(self.folder)
        _make_importable(Path.cwd())
        try:
            found = _run_module(path, path.read_bytes()) if path else importlib.import_module(self.module_name)
            for name in self.attribute_names:
                found = getattr(found, name)
        except Exception as error:
            raise PluginError(f"cannot load {self.label}: {describe(error)}") from error
        return found


def _make_importable(folder: Path) -> None:
    """Let the user's module import its neighbours, also in workers, which inherit the search path."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # at the end, so that a file there cannot hide a library


def _is_a_class_of_callable_objects(value: Any) -> bool:
    return isinstance(value, type) and any("__call__" in vars(base) for base in value.__mro__)


@functools.lru_cache(maxsize=32)
def _run_module(path: Path, source: bytes) -> ModuleType:
    """Run a file as a module. The source is in the cache's key, so an edited file is run again.

    The module is kept out of `sys.modules`. Two folders may then each have a file of this name, and its functions
    travel to workers by value.
    """
    module = ModuleType(f"{path.stem} (plug-in)")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # a dataclass looks for its module there while it is being defined
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    finally:
        del sys.modules[module.__name__]
    return module
