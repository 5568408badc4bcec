"""The tables in former_names.py. tests/test_former_names.py tries them on stored folders."""

import pytest

from netsim.plugins import former_names
from netsim.plugins.former_names import location_in_digests, unpickle
from netsim.scenario.files.traffic_files import CsvTraffic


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


def test_a_class_that_moved_twice_is_found_under_both_names_and_has_the_later_one_in_digests():
    for former_module in ("netsim.scenario.file_parts", "netsim.scenario.traffic_files"):
        assert former_names.unpickle(f"c{former_module}\nCsvTraffic\n.".encode()) is CsvTraffic
    assert former_names.location_in_digests(CsvTraffic) == ("netsim.scenario.traffic_files", "CsvTraffic")
