import errno
import io
import os
import resource

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.storage.atomic import replace_atomically


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.jsonl", "out.parquet"])
def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path, name):
    matches = nm.match(nx.gnp_random_graph(40, 0.5, seed=0), "(a)--(b)--(c)")
    (path := tmp_path / name).write_text("old")
    nm.export(matches[:1], tmp_path / f"first-{name}")  # imports may write files too
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        with pytest.raises(OSError, match=f"^Cannot write {path}: .* Free some space") as raised:
            nm.export(matches, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert isinstance(raised.value, nm.NearMatchError)
    assert (raised.value.errno, raised.value.filename) == (errno.EFBIG, str(path))
    assert (path.read_text(), list(tmp_path.glob(".*"))) == ("old", [])


def test_all_is_synced_before_the_rename_even_if_the_caller_closes_the_file(tmp_path, monkeypatch):
    path, seen = tmp_path / "file", []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, path.exists())))
    with replace_atomically(path) as file, io.TextIOWrapper(file) as text:
        text.write("new")
    assert (seen, path.read_text()) == ([(3, False)], "new")


def test_a_mode_holds_from_the_start_and_replaces_a_link_itself(tmp_path):
    (other := tmp_path / "other").write_text("old")
    (path := tmp_path / "file").symlink_to(other)
    with replace_atomically(path, 0o600) as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == 0o600
        file.write(b"new")
    assert (path.read_text(), other.read_text()) == ("new", "old")


@pytest.mark.parametrize("error", [nm.SearchTimeout("late"), ConnectionResetError(errno.ECONNRESET, "lost")])
def test_errors_of_the_rows_source_pass_unchanged(tmp_path, error):
    with pytest.raises(type(error)) as raised, replace_atomically(tmp_path / "file"):
        raise error
    assert (raised.value, list(tmp_path.iterdir())) == (error, [])
