"""Large tables are read as arrays, and small ones cell by cell. Both must give the same."""

import datetime as dt
import os
import random
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import nearmatch as nm
from nearmatch.loaders.formats import arrow_values, assembly, cutting, numbering, table, value_parsers
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.graph.elements import properties_at

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
IDS = [
    ["0", "1", "2", "3", "4"],
    ["-7", "12", "900", str(2**40)],
    [str(-(2**63)), str(2**63 - 1), "5"],
    ["1000", "1001", "1002"],
    ["1.0", "2.0", "3"],
    ["ann", "bob", "Zoë", "NA", "Ann"],
]
VALUES = {
    "int": ["0", "-5", "12", str(2**63 - 1), str(-(2**63))],
    "float": ["1.5", "-0.25", "3", "1e3", "2.5E-7", "-0", "0.1234567890123456789", "1.234"],
    "double": ["1,5", "2", "-0,25", "1,234"],
    "datetime": [
        *("2024-03-01T10:00Z", "2024-03-01 10:00:05+01:00", "1969-12-31T23:59:59.5-0330"),
        *("2024-03-01T10:00:05.123456789Z", "2024-03-01T10:00:05.25+05", "2024-03-01T10:00:05-00:00"),
    ],
    "localdatetime": ["2024-03-01T10:00", "2024-02-29 23:59:59.000001", "9999-12-31T00:00:00"],
    "date": ["2024-03-01", "1900-01-01"],
    "string": ["a", "b c", "é", "true"],
}
ODD = [
    *(
        "",
        "",
        "",
        "NA",
        "NA",
        "null",
        "-",
        " 1 ",
        "\xa02",
        "\u200b3",
        "\x1f4",
        "007",
        "+5",
        "0x1F",
        "-0",
        "1.",
        ".5",
    ),
    *("inf", "nan", "1e999", "12e3", "1_0", "١", str(2**63), "1234567890123456", "1.0", "#", "# x", "Total"),
    *("2024-02-30T10:00", "2024-03-01T24:00", "2024-03-01T10:00:60Z", "0000-01-01T00:00", "2024-03-01"),
    *("2024-03-01T10:00Z", "2024-03-01T10:00", "2500-01-01T00:00:00.000000001", "2024-03-01T10:00+23:00"),
    *('"', ' "a"', '"a" ', 'a"b', '"a""b"', '"a,b"', '""', '"a\nb"', '"\n\n\n"', "\n", ",", "\t", "\ufeff"),
]
OPTIONS = [
    *[{}] * 6,
    *({"decimal": "."}, {"decimal": ","}, {"date_format": "%Y"}, {"date_format": "%Y-%d-%mT%H:%M"}),
    *({"type_property": "x"}, {"id_property": "name"}, {"strict": True}),
]


def random_table(chance, headings, pools, delimiter):
    odd, quoted = chance.choice([0, 0, 0.03, 0.1]), chance.random() < 0.2

    def cell(pool):
        if chance.random() < odd:
            return chance.choice(ODD)
        text = chance.choice(pool)
        return f'"{text}"' if quoted or delimiter in text else text

    rows = [headings, *([cell(pool) for pool in pools] for _ in range(chance.randint(1, 8)))]
    if chance.random() < 0.1:
        rows.insert(chance.randint(1, len(rows)), chance.choice([headings, [], [""] * len(pools)]))
    return "".join(delimiter.join(row) + "\n" for row in rows)


def random_files(chance):
    """Return the text of a table of relationships, and perhaps one of nodes, and the options."""
    ids, kinds, delimiter = chance.choice(IDS), chance.choices(list(VALUES), k=2), chance.choice(",,;\t| ")
    pools = [chance.sample(VALUES[kind], chance.randint(1, len(VALUES[kind]))) for kind in kinds]
    pools[1] += chance.choice([[], [], [""], ["NA", ""]])
    options, headings = dict(chance.choice(OPTIONS)), ["from", "to", "x", "y"]
    if chance.random() < 0.2:
        headings = [":START_ID", ":END_ID", f"x:{kinds[0]}", f"y:{kinds[1]}", ":ID"]
        pools.append(chance.choice([ids, list(map(str, range(999)))]))
    elif chance.random() < 0.2:
        options["column_types"] = {"y": kinds[1]}
    elif chance.random() < 0.2:
        options["group_by"] = "x"
    files = {"edges.csv": random_table(chance, headings, [ids, ids, *pools], delimiter)}
    if chance.random() < 0.3:
        files["nodes.csv"] = random_table(chance, ["id", "x"], [ids, pools[0]], delimiter)
    return files, options


def outcome(source, **options):
    """Everything that a read gives, in order."""
    reader = nm.read_collection if "group_by" in options else nm.read_graph
    try:
        with warnings.catch_warnings(action="ignore"):
            data = reader(source, **options)
    except nm.InputError as error:
        return str(error)
    graph = getattr(data, "union", data)
    return (
        [
            (repr(rows.ids[row]), names[row], repr(properties_at(rows, row)))
            for rows, names in [
                (graph.nodes, graph.nodes.labels),
                (graph.relationships, graph.relationships.types),
            ]
            for row in range(len(rows))
        ],
        [ends.tolist() for ends in graph.adjacency.endpoints()],
        nm.read_report(data),
    )


def test_pyarrow_and_the_csv_module_agree(save, monkeypatch):
    taken = Counter()

    def count_calls(owner, name):
        function = getattr(owner, name)

        def counting(*given, **more):
            result = function(*given, **more)
            taken[name] += bool(result)
            return result

        monkeypatch.setattr(owner, name, counting)

    count_calls(cutting._ArrowColumns, "add_block")
    for kind in ("integers", "floats", "datetimes"):
        count_calls(arrow_values, f"parse_{kind}")
    for seed in range(200 * ROUNDS):
        chance = random.Random(seed)
        files, options = random_files(chance)
        names = [save(*file) for file in files.items()]
        with monkeypatch.context() as general:
            general.setattr(assembly, "all_as_integers", lambda columns: None)
            wanted = outcome(names, **options)
        with monkeypatch.context() as quick:
            quick.setattr(cutting, "ARROW_FROM", chance.choice([0, 0, 0, 100]))
            quick.setattr(cutting, "_BLOCK", chance.choice([0, 40, 1000]))
            assert outcome(names, **options) == wanted, (seed, files, options)
    assert min(taken.values()) > 10


@pytest.mark.parametrize("seed", range(4 * ROUNDS))
def test_typed_columns_give_what_their_python_values_give(seed):
    chance = random.Random(seed)
    ids = [[1, 2, 3, None], [5, 2**40, -3], [1.0, 2.0, None], ["1", " 1", "a", "A\u200b", "", None]][seed % 4]
    pools = {
        "from": ids,
        "to": ids,
        "type": ["PAYS", " OWES", None],
        "note": ["", " a ", "7", None],
        "n": [0, 200, None],
        "x": [0.5, -1.0, None],
        "yes": [True, False, None],
        "at": [dt.datetime(2024, 3, 1, 10, 0, 5, 7), None],
    }
    rows = {key: [*pool, *chance.choices(pool, k=12 - len(pool))] for key, pool in pools.items()}
    for column in rows.values():
        chance.shuffle(column)
    objects, arrow = pd.DataFrame(rows, dtype=object), pa.table(rows)
    wanted = outcome(objects)
    assert len(wanted[1][0]) > 0
    parquet.write_table(arrow, "rows.parquet", row_group_size=5)
    assert outcome("rows.parquet")[:2] == wanted[:2]
    for frame in (
        arrow,
        pa.concat_tables([arrow[:0], arrow[:5], arrow[5:]]),
        arrow.set_column(4, "n", arrow["n"].cast("uint8")),
        pa.table({key: arrow[key].dictionary_encode() for key in rows}),
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        objects.convert_dtypes(),
        objects.astype(dict.fromkeys(["from", "type", "note", "yes"], "category")),
    ):
        assert outcome(frame) == wanted


def test_a_large_file_makes_no_object_per_cell(save, monkeypatch):
    """Only the block with the bad row goes to the csv module, and no column is interned."""
    monkeypatch.setattr(cutting, "ARROW_FROM", 0)
    monkeypatch.setattr(cutting, "_BLOCK", 1000)
    trimmed = []
    monkeypatch.setattr(cutting, "trim", lambda text: trimmed.append(text) or text)
    monkeypatch.setattr(table.ArrowText, "interned", None)
    rows = [f'a{n % 50},"a{n % 7}",{n},{n}.5,2024-03-01T10:00:00.{n:09}Z' for n in range(2000)]
    rows[1000] = "a1,a2"
    elements, _, report = outcome(save("large.csv", "from,to,n,x,at\n" + "\n".join(rows)))
    assert (len(elements), [row.line for row in report.rejected]) == (50 + 1999, [1002])
    assert 0 < len(trimmed) < 200


@pytest.mark.parametrize("form", ["csv", "large csv", "declared", "pandas", "objects", "arrow", "parquet"])
def test_nanoseconds_are_kept(form, save, monkeypatch):
    text = "from,to,at\na,b,2024-03-01T10:00:00.000000001Z\nb,c,2024-03-01T10:00:00.000000002Z\n"
    frame = pd.read_csv(save("at.csv", text), parse_dates=["at"])
    frame.to_parquet("at.parquet")
    if form == "large csv":
        monkeypatch.setattr(cutting, "ARROW_FROM", 0)
    sources = {
        "pandas": frame,
        "objects": frame.astype(object),
        "arrow": pa.table(frame),
        "parquet": "at.parquet",
    }
    graph = nm.read_graph(
        sources.get(form, "at.csv"), column_types={"at": "datetime"} if form == "declared" else None
    )
    assert isinstance(graph.relationships.properties["at"], TemporalColumn)
    assert nm.count(graph, "(a)-[x]->(b)-[y]->(c) WHERE x.at < y.at") == [1]


def test_nan_is_no_label_and_no_type():
    nodes = {"id": [1, 2, 3], "labels": [["A", np.nan], np.nan, [np.float32("nan"), pd.NA]]}
    links = {"from": [1, 2], "to": [2, 3], "type": [7.0, np.nan]}
    for relationships in (pd.DataFrame(links), pa.table(links)):
        graph = nm.read_graph(relationships, nodes=pd.DataFrame(nodes))
        assert [set(graph.nodes.labels[row]) for row in range(3)] == [{"A"}, set(), set()]
        assert [graph.relationships.types[row] for row in range(2)] == ["7", None]


def test_changing_a_frame_afterwards_does_not_change_the_graph():
    frame = pd.DataFrame({"from": [0, 1], "to": [1, 2], "n": [5, 6], "at": np.array([1, 2], "datetime64[s]")})
    graph = nm.read_graph(frame)
    before = repr([properties_at(graph.relationships, 0), list(graph.nodes.ids)])
    for key, value in frame.iloc[1].items():
        frame.loc[0, key] = value
    assert repr([properties_at(graph.relationships, 0), list(graph.nodes.ids)]) == before


@pytest.mark.parametrize("collide", [False, True])
def test_texts_share_a_number_only_if_they_are_equal(collide, monkeypatch):
    if collide:
        monkeypatch.setattr(numbering, "_MIX", np.uint64(0))
    chance = random.Random(0)
    for longest in (1, 7, 8, 9, 17, 63, 70):
        pool = ["", *("a" * chance.randrange(longest) + chance.choice("ab\0é") for _ in range(30))]
        rows = chance.choices(pool, k=200)
        texts = pa.chunked_array([pa.array(["x", *rows[:50]])[1:], [], rows[50:]]).cast("large_string")
        numbers, firsts = numbering._number_strings(texts)
        assert [rows[first] for first in firsts[numbers]] == rows
        assert len(firsts) == len(set(rows))


@pytest.mark.parametrize(
    ("at_once", "parser", "sample"),
    [
        (arrow_values.parse_integers, value_parsers.plain_integer, "-10"),
        (lambda texts: arrow_values.parse_floats(texts, None), value_parsers.plain_float, "-0.5"),
        (arrow_values.parse_datetimes, value_parsers.iso_datetime, "2024-02-29T10:00:05.5+10:30"),
        (arrow_values.parse_datetimes, value_parsers.iso_datetime, "2124-02-29 20:00:05.123456789"),
    ],
)
def test_a_column_is_converted_only_to_what_the_parser_gives(at_once, parser, sample, monkeypatch):
    """The first cell is plain, so the one after it meets only the test on bytes and Arrow's conversion."""
    monkeypatch.setattr(arrow_values, "_PROBE", 1)
    chance, converted = random.Random(0), 0
    for _ in range(200 * ROUNDS):
        cell = list(sample)
        for _ in range(chance.randint(1, 2)):
            place = chance.randrange(len(cell))
            cell[place] = chance.choice([*"000012569-+.,:/ exTZ", "", cell[place] + "0", "9" * 16])
        cells = [sample, "".join(cell)]
        if (column := at_once(pa.chunked_array([cells], "large_string"))) is not None:
            assert repr(column.to_list()) == repr(Column.of(list(map(parser, cells))).to_list())
            converted += 1
    assert converted > 5


@pytest.mark.parametrize("length", [8, 10_000])
def test_a_long_text_that_many_parquet_rows_share_is_held_once(length, monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "4")
    ids = [f"a{n}" for n in range(5000)]
    with parquet.ParquetWriter("shared.parquet", pa.table({"from": ids, "to": ids}).schema) as writer:
        writer.write_table(pa.table({"from": ids, "to": ids}))
        writer.write_table(pa.table({"from": ids, "to": ["b" * length] * 5000}))
    graph = nm.read_graph("shared.parquet")
    assert list(graph.nodes.ids) == [*sorted(ids), "b" * length]
    assert graph.relationship_count == 10_000
