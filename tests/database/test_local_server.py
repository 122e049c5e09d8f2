import functools
import hashlib
import http.server
import json
import os
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import nearmatch as nm
from nearmatch.database.local import download, persistent
from nearmatch.database.local.releases import RELEASES, Jar, find_release
from nearmatch.database.local.server import Installation
from nearmatch.testing import neo4j_server


def is_running(pid):
    """An orphan that has ended stays a zombie where nothing reaps it, as in some containers."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.neo4j
def test_the_server_is_private_and_reports_to_nobody(server, cypher):
    process = psutil.Process(server.pid)
    addresses = {c.laddr.ip.removeprefix("::ffff:") for c in process.net_connections()}
    assert addresses == {"127.0.0.1"}
    assert [c.laddr.port for c in process.net_connections() if c.status == "LISTEN"] == [int(server.uri[17:])]
    reporting = list(find_release(server.version).reporting)
    values = cypher.column(
        "SHOW SETTINGS YIELD name, value WHERE name IN $names RETURN value", names=reporting
    )
    assert values == ["false"] * len(reporting)

    assert stat.S_IMODE(server.folder.stat().st_mode) == 0o700
    assert stat.S_IMODE((server.folder / "password").stat().st_mode) == 0o600
    assert len(server.auth[1]) >= 32
    assert server.auth[1] not in repr(server) + " ".join(process.cmdline())


@pytest.mark.neo4j
def test_a_server_and_its_engine_end_with_a_killed_parent_even_while_a_fork_lives(no_server):
    """The watchdog ends the server with SIGKILL, so the server has no chance to stop the engine."""
    script = """
import json, os, sys
import neo4j
from nearmatch.database.local.temporary import temporary_server
from nearmatch.jar.install import install_plugin
with temporary_server(heap="512m", equip=install_plugin) as server:
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        engine = driver.execute_query("CALL nearmatch.status()").records[0]["pid"]
    if os.fork():
        print(json.dumps([server.pid, engine, str(server.folder)]), flush=True)
    sys.stdin.read()
    os._exit(0)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        pid, engine, folder = json.loads(parent.stdout.readline())
        assert psutil.Process(engine).ppid() == pid
        parent.kill()
        parent.wait()
        deadline = time.monotonic() + 30
        while (Path(folder).exists() or is_running(engine)) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not psutil.pid_exists(pid)
        assert not is_running(engine)
        assert not Path(folder).exists()


@pytest.mark.neo4j
def test_a_server_that_cannot_start_says_why_and_leaves_nothing(no_server, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(nm.DatabaseError, match=r"(?s)stopped at once.*heap"), neo4j_server(heap="1m"):
        pass
    assert not list(tmp_path.iterdir())


def test_a_process_that_took_over_the_servers_id_is_left_alone(no_server):
    home = Path(os.environ["NEARMATCH_HOME"])
    home.mkdir()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        for text in (json.dumps({"version": RELEASES[0].version, "port": 1, "pid": other.pid}), "{", "[]"):
            (home / "server.json").write_text(text)
            assert persistent.running() is None
            assert not persistent.stop()
        other.communicate(b"\n")
    assert other.returncode == 0


def test_versions_and_heaps_are_checked(tmp_path):
    assert [find_release(name).version for name in ("5", "5.26", "2026.08.1")] == [
        "5.26.30",
        "5.26.30",
        "2026.08.1",
    ]
    with pytest.raises(nm.InputError, match=r"Choose 5\.26\.30 or 2026\.08\.1"):
        find_release("5.2")
    with pytest.raises(nm.InputError, match="such as '512m'"):
        Installation(tmp_path, RELEASES[0]).prepare(0, heap="-Xbig")


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_every_jar_is_pinned(release):
    jars = release.jars()
    assert len({jar.filename for jar in jars}) == len(jars) > 200
    assert all(len(bytes.fromhex(jar.sha256)) == 32 for jar in jars)
    assert f"neo4j-{release.version}.jar" in {jar.filename for jar in jars}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A Maven repository on loopback, with one jar."""
    path = tmp_path / "mirror/org/example/thing/1.0/thing-1.0-linux.jar"
    path.parent.mkdir(parents=True)
    path.write_bytes(b"classes")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as web:
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv(download.REPOSITORY_VARIABLE, f"http://127.0.0.1:{web.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield path
        web.shutdown()


def test_a_jar_is_fetched_once_and_only_if_its_checksum_holds(mirror, tmp_path, capsys):
    jar = Jar(hashlib.sha256(b"classes").hexdigest(), "org.example", "thing", "1.0", "linux")
    fetch = functools.partial(download.fetch_jars, [jar], tmp_path / "cache", "the thing")
    mirror.write_bytes(b"other classes")
    with pytest.raises(nm.DatabaseError, match="checksum is not the pinned one"):
        fetch()
    assert not list(tmp_path.glob("cache/**/*.jar"))
    mirror.unlink()
    with pytest.raises(nm.DatabaseError, match=r"the download failed.*NEARMATCH_MAVEN_REPOSITORY"):
        fetch()

    mirror.write_bytes(b"classes")
    assert fetch()[0].read_bytes() == b"classes"
    assert "1/1 jars" in capsys.readouterr().err
    mirror.unlink()
    assert fetch()[0].read_bytes() == b"classes"
    assert not capsys.readouterr().err
