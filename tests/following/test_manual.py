"""The examples of docs/watching.md that need the plugin. `tests/test_docs.py` runs the others.

A table right after a statement has its rows, in some of their columns.
"""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.manual import from_least_name, rows_of

pytestmark = pytest.mark.neo4j

PAGE = Path(__file__).parents[2] / "docs" / "watching.md"
BLOCK = re.compile(r"^```(\w+)\n((?s:.*?))^```\n(?:\n((?:\|.*\n)+))?", re.MULTILINE)


def in_columns_of(wanted, rows):
    return [{name: row[name] for name in wanted[0]} for row in rows]


def first_lines(command, count, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    with subprocess.Popen(command.split(), cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        try:
            lines = [json.loads(process.stdout.readline()) for _ in range(count)]
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.stdout.read(), process.wait()) == (b"", 0)
    return lines


def test_the_page_shows_what_happens(cypher, tmp_path):
    texts, checked = {}, 0
    try:
        for language, text, table in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
            texts[language] = text
            if language == "cypher":
                rows = from_least_name(cypher(text))
                wanted = table and rows_of(table)
            elif language == "json":
                (tmp_path / "job.toml").write_text(texts["toml"])
                wanted = list(map(json.loads, text.splitlines()))
                rows = first_lines(texts["sh"], len(wanted), tmp_path)
            else:
                continue
            assert not wanted or in_columns_of(wanted, rows) == wanted, text
            checked += bool(wanted)
    finally:
        cypher("DROP INDEX pays_at IF EXISTS")
        cypher("CALL nearmatch.watch.stop('rings', {ifExists: true})")
    assert checked == 7
