import datetime as dt
import sys
from pathlib import Path

import openpyxl
import pytest

import nearmatch as nm

PAID = [
    ["from", "to", "amount", "day", "note"],
    [1, 2, 1.5, dt.date(2024, 3, 1), 'two\n"lines"\there'],
    [2, 1, 20, dt.date(2024, 3, 2)],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_sheet_reads_as_its_csv(options, save, contents):
    text = 'from,to,amount,day,note\n1,2,1.5,2024-03-01,"two\n""lines""\there"\n2,1,20,2024-03-02,\n'
    assert contents(nm.read_graph(workbook(paid=PAID), **options)) == contents(
        nm.read_graph(save("p.csv", text))
    )


def test_a_title_a_formula_and_a_bad_row_are_told(told):
    _, report = told(nm.read_graph, workbook(paid=[["Payments"], [], *PAID, [3, None, "=1+1"]]))
    assert [(row.line, row.reason) for row in report.rejected] == [(6, "it has no target.")]
    assert "formulas without their results" in report.notes[0]
    assert "starts on line 3" in report.notes[1]


def test_several_sheets_are_one_graph():
    graph = nm.read_graph(workbook(edges=PAID, nodes=[["id", "zip"], [1, "x01"], [2], [3]]))
    assert (graph.nodes.properties["zip"].to_list(), graph.relationship_count) == (["x01", None, None], 2)
    workbook(paid=PAID, about=[["Made", "today"]])
    with pytest.raises(nm.InputError, match=r"book.xlsx/about.*--sheet"):
        nm.read_graph("book.xlsx")
    assert nm.read_graph("book.xlsx", sheet="paid").relationship_count == 2
    with pytest.raises(nm.InputError, match="Did you mean 'paid'"):
        nm.read_graph("book.xlsx", sheet="pid")


def test_a_copy_beside_csv_files_is_not_read(save, told):
    save("g/paid.csv", "from,to\n1,2\n")
    Path(workbook(paid=PAID)).rename("g/paid.xlsx")
    assert told(nm.read_graph, "g")[0].relationship_count == 1


def test_a_damaged_workbook_and_no_openpyxl(save, monkeypatch):
    with pytest.raises(nm.InputError, match="damaged or cut-off Excel"):
        nm.read_graph(save("cut.xlsx", Path(workbook(paid=PAID)).read_bytes()[:-30]))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(nm.MissingExtraError, match=r"\[excel\]"):
        nm.read_graph("book.xlsx")
