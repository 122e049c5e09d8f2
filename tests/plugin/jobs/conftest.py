import json
import textwrap

import pytest

from nearmatch.cli import main


@pytest.fixture
def job(tmp_path, no_server):
    """Write a job file, after the line `format = 1` unless that is None."""

    def write(text, first="format = 1"):
        path = tmp_path / "job.toml"
        path.write_text(
            (f"{first}\n" if first else "") + textwrap.dedent(text).lstrip("\n"), encoding="utf-8"
        )
        return path

    return write


@pytest.fixture
def run(capsys):
    """Run `nearmatch run`, and return its exit code, its summaries and its log."""

    def call(*arguments):
        code = main(["run", *map(str, arguments)])
        out, err = capsys.readouterr()
        return code, [json.loads(line) for line in out.splitlines()], err

    return call
