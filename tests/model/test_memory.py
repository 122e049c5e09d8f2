import threading
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import nearmatch as nm
from nearmatch.model import memory
from nearmatch.model.sizes import bytes_of, parts_of


def test_free_memory_is_the_least_that_the_system_and_the_container_leave(tmp_path, monkeypatch):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    memory.total_bytes()  # which is read once
    monkeypatch.setattr(memory, "_SYSTEM", tmp_path)
    monkeypatch.setattr(
        psutil, "virtual_memory", lambda: SimpleNamespace(total=3 << 40, available=5000 << 10)
    )
    assert memory.total_bytes.__wrapped__() == 3 << 40
    write("sys/fs/cgroup/memory.max", "max\n")
    write("sys/fs/cgroup/memory.stat", "anon_thp 7\nanon 1000\nfile 500000\n")
    assert memory.load_bytes() == 5000 << 10
    write("sys/fs/cgroup/memory.max", "600000\n")
    assert memory.load_bytes() == 599_000
    monkeypatch.setenv("NEARMATCH_LOAD_MB", "7")
    with memory.loads_within(5):
        elsewhere = []
        (thread := threading.Thread(target=lambda: elsewhere.append(memory.load_bytes()))).start()
        thread.join()
        assert (memory.load_bytes(), elsewhere) == (5, [7 << 20])


@pytest.mark.parametrize("value", ["0", "-1", "lots", "1.5", "9" * 5000])
def test_a_bad_setting_is_named(value, monkeypatch):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", value)
    with pytest.raises(nm.InputError, match="NEARMATCH_RESULT_MB must be a whole number"):
        memory.result_bytes()


def test_a_size_leaves_out_what_is_counted_and_samples_what_is_long():
    base, more = np.zeros(10**5), np.zeros(10**4)
    assert bytes_of({"view": base[5:], "more": more}, parts_of(base)) == pytest.approx(more.nbytes, abs=500)
    assert bytes_of([np.zeros(100) for _ in range(5000)]) == pytest.approx(5000 * 808, rel=0.01)
