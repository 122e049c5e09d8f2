"""Progress and Ctrl-C, on a real pseudo-terminal."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.model.progress import step, under_way

pty = pytest.importorskip("pty")
PROGRAM = Path(sys.executable).with_name("nearmatch")


@pytest.mark.parametrize(("command", "shown"), [("count", b"Searching"), ("node-counts", b" matches")])
def test_an_endless_search_shows_progress_until_ctrl_c(tmp_path, command, shown):
    edges = "".join(f"e {a} {b}\n" for a, b in combinations(range(60), 2) if (a * b) % 7 != 3)
    (tmp_path / "dense.txt").write_text("t # 0\n" + "".join(f"v {n} A\n" for n in range(60)) + edges)
    ring = "--".join(f"(n{n})" for n in range(14)) + "--(n0)"
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [PROGRAM, command, ring, "--graph", tmp_path / "dense.txt", "--threads", "1"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(theirs)
        screen = b""
        try:
            while shown not in screen:
                screen += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            with suppress(OSError):  # the end of a terminal
                while more := os.read(ours, 4096):
                    screen += more
            assert (process.wait(), process.stdout.read()) == (130, b"")
        finally:
            process.kill()
            os.close(ours)
    assert b"Traceback" not in screen
    assert screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")  # the cursor is back


def test_steps_nest_and_end_with_their_block(capsys):
    with suppress(ZeroDivisionError), nm.show_progress("Outer"), step("Inner", 10, "rows") as inner:
        inner.advance(4)
        assert [(each.task, each.done) for each in under_way()] == [("Outer", 0), ("Inner", 4)]
        raise ZeroDivisionError
    assert under_way() == []
    assert capsys.readouterr() == ("", "")  # there is no terminal
