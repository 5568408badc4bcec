"""Set-up for the examples in docstrings, which pytest runs as doctests."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")

import pytest


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    """So that an example can write to ``out="runs/first"``, as a user would."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    from matplotlib import pyplot

    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    pyplot.close("all")
