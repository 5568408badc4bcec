"""The cache is named after every file with a kernel, so that no edit leaves old machine code in use."""

import importlib
from pathlib import Path

import pytest
from numba.extending import is_jitted

import netsim
from netsim.compiled.cache import kernel_sources

PACKAGE = Path(netsim.__file__).parent


def write(path, source):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(source)
    return path


@pytest.mark.parametrize("place", ["top.py", "phy/file.py", "coding/puncturing/deeper/file.py"])
@pytest.mark.parametrize(
    "source",
    [
        "from netsim.compiled.jit import kernel",
        "from netsim.compiled.jit import subroutine",
        "from netsim.compiled.jit import check_compiler, inlined",
        "from netsim.compiled.jit import (\n    kernel as compiled,\n)",
        "from netsim.compiled import jit\n@jit.kernel\ndef f(): pass",
        "from ..compiled.jit import inlined",
    ],
)
def test_a_kernel_is_found_at_any_depth_and_however_its_decorator_is_imported(tmp_path, place, source):
    path = write(tmp_path / place, source)
    assert kernel_sources(tmp_path) == [path]


def test_all_of_compiled_counts_and_other_files_without_a_kernel_do_not(tmp_path):
    widths = write(tmp_path / "compiled" / "processor.py", "LANES = 16")
    write(tmp_path / "study" / "preflight.py", "from netsim.compiled.jit import check_compiler")
    write(tmp_path / "world" / "traffic.py", "jitter = 0  # no kernel needs this")
    assert kernel_sources(tmp_path) == [widths]


def test_a_file_counts_if_a_kernel_may_read_a_constant_from_it(tmp_path):
    constants = write(tmp_path / "coding" / "base.py", "LARGEST = 30")
    source = "from netsim.coding.base import LARGEST\nfrom netsim.compiled.jit import kernel"
    decoder = write(tmp_path / "coding" / "decoder.py", source)
    assert kernel_sources(tmp_path) == [constants, decoder]


def test_every_compiled_function_of_netsim_is_in_a_file_that_is_found():
    files_with_kernels = set()
    for path in PACKAGE.rglob("*.py"):
        names = path.relative_to(PACKAGE).with_suffix("").parts
        if names[-1].startswith("__") or names[0] == "bundled":
            continue
        module = importlib.import_module(".".join(["netsim", *names]))
        for value in vars(module).values():
            if is_jitted(value):
                files_with_kernels.add(Path(value.py_func.__code__.co_filename))
    assert PACKAGE / "coding" / "puncturing" / "union_bound.py" in files_with_kernels
    assert files_with_kernels <= set(kernel_sources(PACKAGE))
