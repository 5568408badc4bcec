"""Loading scenario files, including those that come with the package."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from netsim.errors import InputError, offer, warn
from netsim.parts import BadKeyError, key_spelling
from netsim.scenario.changes import apply_changes
from netsim.scenario.fields import MAX_NAME_LENGTH
from netsim.scenario.files.toml_text import line_of_key, parse_document
from netsim.scenario.model import Scenario
from netsim.scenario.part_keys import with_reader_named
from netsim.scenario.text_files import decode, read_bytes
from netsim.working_folder import relative_to

MAX_TOML_BYTES = 16_000_000
_PACKAGE_FOLDER = Path(__file__).parent.parent


def load(source: str | os.PathLike[str] = "default", /, **changes: Any) -> Scenario:
    """Read a scenario from a TOML file, or one of those that come with netsim.

    Parameters
    ----------
    source : str or path, default "default"
        The path of a scenario file, or the name of a bundled scenario; ``netsim list`` prints those names. Paths in the
        file are relative to the file.
    **changes : any
        New values for keys of `Scenario`, which are set before the scenario is validated. Keys may be dotted, as in
        ``**{"channel.fading": "rayleigh"}``. Paths in them are relative to the working folder.

    Returns
    -------
    Scenario
        The validated scenario. Unless the file or a change sets `name`, it is named after the file.

    Raises
    ------
    InputError
        If the file is missing or is not valid TOML, or if the scenario is not valid. Where the mistake is in the file,
        the message names the file, and the line if it can be found.

    Warns
    -----
    NetsimWarning
        If the file sets no keys.

    Examples
    --------
    >>> import netsim
    >>> netsim.load("direct").relays
    0

    >>> from pathlib import Path
    >>> _ = Path("small.toml").write_text("users = 4")
    >>> netsim.load("small.toml", snr_db=8)
    Scenario(name='small', users=4, snr_db=8.0)
    """
    path = _find_file(source)
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    keys = parse_document(text, path)
    if not keys:
        warn(f"{path} sets no keys, so every key has its default")
    if not any(key_spelling(key) == "name" for key in keys):
        keys["name"] = path.stem[:MAX_NAME_LENGTH]

    changes = {key: _with_absolute_paths(key, value) for key, value in changes.items()}
    try:
        with relative_to(path.parent):
            return Scenario(**apply_changes(keys, changes))
    except BadKeyError as error:
        # The message names the file only where the file is likely to be at fault.
        if _is_among_the_changes(error.key, changes):
            raise
        line = line_of_key(error.key, text)
        if changes and (line is None or path in bundled().values()):
            raise
        if line is None:
            raise InputError(f"{path}: {error}") from None
        raise InputError(f"{path}, line {line}: {error}") from None


def bundled() -> dict[str, Path]:
    """Return the files of the scenarios that come with netsim, by name."""
    folder = _PACKAGE_FOLDER / "bundled"
    if not folder.is_dir():  # a wheel carries them inside the package, but a checkout has them beside it
        folder = _PACKAGE_FOLDER.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _find_file(source: str | os.PathLike[str]) -> Path:
    """Find the file that `source` names. A file of the user's comes before a bundled scenario of the same name."""
    path = Path(source).expanduser()
    if os.path.exists(path) and not os.path.isdir(path):  # it need not be a regular file: a pipe will do
        return path
    bundled_files = {key_spelling(name): file for name, file in bundled().items()}
    if key_spelling(source) in bundled_files:
        return bundled_files[key_spelling(source)]

    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; name a scenario file, such as {path / 'scenario.toml'}")
    looks_like_a_path = path.suffix != "" or len(path.parts) > 1
    if looks_like_a_path:
        raise InputError(f"{path}: no such file")
    raise InputError(f"{path}: no such file or bundled scenario; {offer(str(source).lower(), bundled())}")


def _is_among_the_changes(key: str, changed_keys: Iterable[str]) -> bool:
    """Tell whether a dotted key was changed itself, lies inside a changed key, or has a changed key inside it."""
    for changed_key in map(key_spelling, changed_keys):
        if key == changed_key or key.startswith(f"{changed_key}.") or changed_key.startswith(f"{key}."):
            return True
    return False


def _with_absolute_paths(key: str, value: Any) -> Any:
    """Make the paths in a changed value absolute, so that they are not taken as relative to the scenario file."""
    if key == "fading":  # it is met here inside a change to the table `channel`
        value = with_reader_named("channel.fading", value)
    else:
        value = with_reader_named(key_spelling(key), value)

    if isinstance(value, dict):
        absolute = {inner: _with_absolute_paths(str(inner), item) for inner, item in value.items()}
        # An option may be a dict that two plug-ins share, so it stays the same object where nothing in it is a file.
        is_unchanged = all(absolute[inner] is item for inner, item in value.items())
        return value if is_unchanged else absolute

    _, _, last_step = key_spelling(key).rpartition(".")
    if last_step == "file" and isinstance(value, str | Path):
        return str(Path(value).expanduser().absolute())
    return value
