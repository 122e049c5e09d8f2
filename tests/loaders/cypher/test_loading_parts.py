"""The parts of a load that need no database."""

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.database.tables import Locator
from nearmatch.loaders.cypher.sessions import session_count
from nearmatch.model import memory
from nearmatch.model.graph.ids import Ids


@pytest.mark.parametrize("lookups", [0, 10**6])
@pytest.mark.parametrize("known", [[], [0], [5, 6, 7], [0, 2, 9], [3, 2**40]])
def test_ids_are_located_whatever_their_gaps(known, lookups):
    wanted = [-1, *range(11), 2**40, 2**41]
    found = Locator(np.array(known, dtype=np.int64), lookups)(np.array(wanted))
    assert found.tolist() == [known.index(number) if number in known else -1 for number in wanted]


@pytest.mark.parametrize(
    ("numbers", "width"), [([4, 5, 6], 0), ([0, 2**32 - 1], 4), ([1, 2**32], 8), ([-1, 4], 8)]
)
def test_ids_take_the_least_room_and_come_out_the_same(numbers, width):
    ids = Ids.ascending(np.array(numbers))
    assert getattr(ids.values, "itemsize", 0) == width
    assert (list(ids), ids.at(np.array([0])).dtype) == (numbers, np.int64)
    assert [ids.find(number) for number in (*numbers, 3, -5, 2**70)] == [
        *range(len(numbers)),
        None,
        None,
        None,
    ]


@pytest.mark.parametrize("value", ["0", "-1", "lots", "1.5"])
def test_bad_settings_are_named(value, monkeypatch):
    for name, read in (
        ("NEARMATCH_LOAD_MB", memory.load_bytes),
        ("NEARMATCH_LOAD_SESSIONS", lambda: session_count(None)),
    ):
        monkeypatch.setenv(name, value)
        with pytest.raises(nm.InputError, match=f"{name} must be a whole number"):
            read()
