"""A column is defined in one place, and rows are written by its name."""

import numpy as np
import pytest
from helpers import FIXTURES

import netsim
from netsim.log import tables
from netsim.log.arrow_tables import TableMaker
from netsim.log.columns import Column, Kind, Table
from netsim.log.frame_log import Rows
from netsim.log.schemas import arrow_schema

ROW = {"frame": 7, "node": 0, "energy": 1.0, "battery": 2.0}


def test_a_column_that_the_table_lacks_is_refused_by_name():
    with pytest.raises(TypeError, match="energy has no column that is recorded as charge"):
        Rows(tables.ENERGY).add(1, **ROW, charge=3.0)


def test_a_column_without_a_value_is_refused_by_name():
    with pytest.raises(TypeError, match="no value for battery, energy"):
        Rows(tables.ENERGY).add(1, frame=7, node=0)


def test_single_values_lists_and_arrays_can_be_mixed_in_any_order():
    rows = Rows(tables.EVENTS)
    rows.add(2, time=10, frame=0, node="s0", event=["create", "send"], peer=None, packet=np.array([4, 5]))
    which = np.array([True, False, True])
    rows.add_where(
        which, packet=None, peer=["d", None, "r0"], event="up", node=("a", "b", "c"), frame=1, time=np.arange(3)
    )
    assert TableMaker(["s0", "d"], chip_rate_hz=4).table(rows).to_pydict() == {
        "time_s": [2.5, 2.5, 0.0, 0.5],
        "frame": [0, 0, 1, 1],
        "node": ["s0", "s0", "a", "c"],
        "event": ["create", "send", "up", "up"],
        "peer": [None, None, "d", "r0"],
        "packet": [4, 5, None, None],
    }


def test_a_value_of_the_wrong_kind_names_its_column():
    rows = Rows(tables.ENERGY)
    rows.add(1, **{**ROW, "frame": 0.7})
    with pytest.raises(ValueError) as caught:
        TableMaker(["s0", "d"], chip_rate_hz=4).table(rows)
    assert "energy.frame needs a value of Kind.COUNT" in caught.value.__notes__[0]


def test_none_as_a_default_leaves_the_value_missing():
    rows = Rows(Table("hops", "", [Column("frame", Kind.COUNT, ""), Column("wait_s", Kind.SECONDS, "", default=None)]))
    rows.add(1, frame=3)
    assert rows.values_of("wait_s") == [None]


@pytest.fixture
def with_two_more_columns(monkeypatch):
    """Every table gains them, with a default, so that the network need not know."""
    for name, table in tables.TABLES.items():
        unknown = Column("hops", Kind.COUNT, "", default=5)
        known = Column("weight", Kind.REAL, "", default=1.0, in_older_folders=1.0)
        for attribute, value in vars(Table(name, "", [*table.columns, unknown, known])).items():
            monkeypatch.setattr(table, attribute, value)
    arrow_schema.cache_clear()
    yield
    arrow_schema.cache_clear()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_folder_shows_a_new_column_as_missing_or_as_declared_and_still_replays(version, with_two_more_columns):
    run = netsim.open_run(FIXTURES / f"run-v{version}")
    for name in tables.TABLES:
        rows = run.table(name)
        assert rows["hops"].isna().all() and (rows["weight"] == 1).all()
    assert len(run.decodes) > 0
    assert netsim.replay(run, 4).differences == []
    assert set(netsim.simulate(run.scenario).decodes["hops"]) == {5}
