"""The tables in former_names.py. tests/test_former_names.py tries them on stored folders."""

import pytest

from netsim.plugins import former_names
from netsim.plugins.former_names import location_in_digests, unpickle


def pickle_naming(module, name):
    """A pickle of protocol 4, which allows dotted names, that holds only this function or class."""
    return b"\x80\x04c" + f"{module}\n{name}\n.".encode()


FORMER = [
    *former_names._MOVED_NAMES,
    *former_names._RENAMED,
    ("netsim.scenario.own_code", "_OwnCodec"),
    ("netsim.scenario.own_parts", "OwnDetector.decide"),
]


@pytest.mark.parametrize(("module", "name"), FORMER)
def test_what_has_moved_is_found_and_keeps_its_former_name_in_digests(module, name):
    found = unpickle(pickle_naming(module, name))
    assert found.__module__ != module
    assert location_in_digests(found) == (module, name)
