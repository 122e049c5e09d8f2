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


@pytest.mark.parametrize("is_terminal", [False, True])
def test_one_large_case_leaves_the_other_rows_readable(run, monkeypatch, is_terminal):
    payments = [f"{payer},100" for payer in range(1, 61)] + ["1,200"]
    Path("pay.csv").write_text("\n".join(["from,to", *payments]))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    _, large, small = run("cases '(m)-->(c)' --by c --graph pay.csv").out.splitlines()
    assert ("9; 10 … and 50 more  60" if is_terminal else "59; 60  60") in large
    assert len(small) < 80


def test_a_test_of_an_edge_list_s_ids_is_told_how_to_get_them(run):
    Path("pay.csv").write_text("from,to\nann,bob\n")
    command = """count '(a {name: "ann"})-->(b)' --graph pay.csv --format jsonl"""
    assert "pass --id-property name." in run(command).err
    assert run(f"{command} --id-property name").out == '{"distance": 0, "matches": 1}\n'
