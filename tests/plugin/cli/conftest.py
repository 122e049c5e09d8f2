import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest

from nearmatch.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return json.loads(self.out)["rows"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, no_server):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NEARMATCH_DEBUG", raising=False)

    def command(line, *more):
        outcome = Outcome(main([*shlex.split(line), *more]), *capsys.readouterr())
        assert "Traceback" not in outcome.err
        assert "has a bug" not in outcome.err
        return outcome

    return command


@pytest.fixture
def files(run):
    """`square.txt` is a 4-ring with a chord. `shapes.txt` has a path (0), a ring (1) and an edge (2)."""
    Path("square.txt").write_text("t # 0\nv 0 A\nv 1 A\nv 2 A\nv 3 B\ne 0 1\ne 1 2\ne 2 3\ne 3 0\ne 0 2\n")
    path = "v 0 C\nv 1 C\nv 2 O\ne 0 1 s\ne 1 2 s\n"
    Path("path.txt").write_text(f"t # 0\n{path}")
    Path("shapes.txt").write_text(f"t # 0\n{path}t # 1\n{path}e 2 0 s\nt # 2\nv 0 C\nv 1 N\ne 0 1 s\n")
