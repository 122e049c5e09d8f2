"""The parts of a load that need no database."""

import threading

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.database.tables import Locator
from nearmatch.loaders.cypher.sessions import session_count
from nearmatch.model import free_memory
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


def test_free_memory_is_the_least_that_the_system_and_the_container_leave(tmp_path, monkeypatch):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    monkeypatch.setattr(free_memory, "_SYSTEM", tmp_path)
    assert free_memory.load_bytes() == free_memory.total_bytes()
    write("proc/meminfo", "MemTotal:  9000 kB\nMemFree: 10 kB\nMemAvailable:    5000 kB\n")
    write("sys/fs/cgroup/memory.max", "max\n")
    write("sys/fs/cgroup/memory.stat", "anon_thp 7\nanon 1000\nfile 500000\n")
    assert free_memory.load_bytes() == 5000 << 10
    write("sys/fs/cgroup/memory.max", "600000\n")
    assert free_memory.load_bytes() == 599_000
    monkeypatch.setenv("NEARMATCH_LOAD_MB", "7")
    with free_memory.loads_within(5):
        elsewhere = []
        (thread := threading.Thread(target=lambda: elsewhere.append(free_memory.load_bytes()))).start()
        thread.join()
        assert (free_memory.load_bytes(), elsewhere) == (5, [7 << 20])


@pytest.mark.parametrize("value", ["0", "-1", "lots", "1.5"])
def test_bad_settings_are_named(value, monkeypatch):
    for name, read in (
        ("NEARMATCH_LOAD_MB", free_memory.load_bytes),
        ("NEARMATCH_LOAD_SESSIONS", lambda: session_count(None)),
    ):
        monkeypatch.setenv(name, value)
        with pytest.raises(nm.InputError, match=f"{name} must be a whole number"):
            read()
