import sys
from pathlib import Path

import pytest

from nearmatch.cli.output import Format, show

HOSTILE = "a\x1b]0;title\x07\x9b\r\x7f\u202eb"


@pytest.mark.parametrize("form", Format)
def test_no_format_sends_control_characters_to_a_terminal(form, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show(form, [{HOSTILE: HOSTILE}], [HOSTILE])
    printed = capsys.readouterr().out
    assert "title" in printed
    assert printed.replace("\n", "").isprintable()


@pytest.mark.parametrize("is_terminal", [False, True])
def test_csv_is_exact_except_on_a_terminal(run, monkeypatch, is_terminal):
    Path("pay.csv").write_text("from,to\nann\x1b[2J,bob\n")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    printed = run("match '(a)-->(b)' --graph pay.csv --format csv").out
    assert (r'"ann\x1b[2J"' if is_terminal else '"ann\x1b[2J"') in printed
