import csv
import json
import shlex
from pathlib import Path

import pytest

from nearmatch.cli import main


@pytest.fixture
def run(capsys, no_server):
    """Returns a command's rows, or else its exit code, and its standard error."""

    def command(line):
        code = main([*shlex.split(line), "--format", "json"])
        out, err = capsys.readouterr()
        assert "has a bug" not in err
        return code or json.loads(out)["rows"], err

    return command


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder, save):
    save("bank/accounts.csv", "id,flagged\n1,1\n2,1\n3,0\n")
    save("bank/paid.csv.gz", "from,to,amount\n1,2,10\n2,3,20\n2,9,30\n")
    save("m.smi", "CCO ethanol\nCC(=O)[O-].[Na+] acetate\nN CO\n")


def test_tables_as_the_graph(run):
    question = "count '(a:Account {flagged: 1})-[t:PAYS]->(b) WHERE t.amount > 10'"
    for files in (
        "--graph bank --node-label Account --relationship-type PAYS",
        "--graph Account=bank/accounts.csv --graph PAYS=bank/paid.csv.gz",
        "--nodes Account=bank/accounts.csv --graph PAYS=bank/paid.csv.gz --column-type amount=float",
    ):
        rows, err = run(f"{question} {files}")
        assert rows == [{"distance": 0, "matches": 1}]
        assert (
            err == "Rejected 1 row:\n  bank/paid.csv.gz, line 4: its target, '9', is not among the nodes.\n"
        )


def test_every_rejected_row_can_be_listed(run, save):
    save("many.csv", "from,to\na,b\n" + "c\n" * 30)
    for _ in range(2):
        assert "Rejected 30 rows" in (err := run("count '(a)' --graph many.csv --rejected out.csv")[1])
    assert "and 10 more" in err
    assert [row["line"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())] == list(
        map(str, range(3, 33))
    )
    assert run("count '(a)' --graph many.csv --rejected many.csv")[0] == 2
    assert Path("many.csv").read_text().startswith("from,to")


def test_smiles_as_a_query(run):
    assert run("distance CCO CCN") == ([{"distance": 1}], "")
    assert run("similar OCC --collection m.smi --max-distance 0")[0] == [{"id": "ethanol", "distance": 0}]
    assert run("containing 'C(=O)O' --collection m.smi")[0] == [{"id": "acetate", "distance": 0}]
    assert "lone atom" in run("containing '[Na+]' --collection m.smi")[1]
    salt = "'[K+].CC(=O)[O-]' --collection m.smi --max-distance 0"
    assert run(f"similar {salt}")[0] == []
    assert run(f"similar {salt} --strip-salts")[0] == [{"id": "acetate", "distance": 0}]


def test_hits_with_their_smiles_and_a_picture_of_the_edits(run):
    rows, _ = run("similar CCN --collection m.smi --top-k 1 --property smiles --output hits.jsonl")
    assert (
        rows
        == [json.loads(Path("hits.jsonl").read_text())]
        == [{"id": "ethanol", "distance": 1, "smiles": "CCO"}]
    )
    assert run("distance CCO CCN --picture edits.svg")[1] == "Wrote edits.svg.\n"
    assert "<svg" in Path("edits.svg").read_text()


def test_a_member_comes_before_smiles(run):
    assert run("distance CO N --collection m.smi")[0] == [{"distance": 0}]
    assert run("distance smiles:CO N --collection m.smi")[0] == [{"distance": 3}]


def test_a_drawing_as_the_pattern_and_a_table_as_the_collection(run, save):
    nodes = [{"id": "n0", "caption": "payer", "properties": {"flagged": "note"}}, {"id": "n1"}]
    save("drawn.json", json.dumps({"nodes": nodes, "relationships": [{"fromId": "n0", "toId": "n1"}]}))
    rows, _ = run("match drawn.json --graph bank --anchor payer=2")
    assert [row["nodes"] for row in rows] == [{"payer": 2, "n1": 3}]
    assert run("containing drawn.json --collection bank --group-by flagged")[0] == [{"id": 1, "distance": 0}]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("count '(a)' --graph bank --strict", "line 4"),
        ("count '(a)' --graph bank --label Account", "use --node-label"),
        ("count '(a)' --graph bank --column-type amount", "NAME=TYPE"),
        ("count '(a)' --graph m.smi", "as a --collection"),
        ("count '(a)' --node-label Account", "is for reading files"),
        ("similar C1CC --collection m.smi --top-k 1", "not valid SMILES"),
        ("similar ethanal --collection m.smi --top-k 1", "Did you mean 'ethanol'"),
        ("similar C --collection m.smi --top-k 1 --directed", "no direction"),
    ],
)
def test_bad_input_exits_with_2(line, words, run):
    code, err = run(line)
    assert code == 2
    assert words in err


@pytest.mark.neo4j
def test_import(run, cypher, save):
    save("people.csv", "id:ID(P),born:date,tags:string[],stay:duration\n1,1964-09-02,a;b,P1M\n")
    save("cities.csv", "id:ID(C)\n1\n")
    save("lives.csv", ":START_ID(P),:END_ID(C)\n1,1\n1,2\n")
    rows, err = run("import Person=people.csv City=cities.csv LIVES_IN=lives.csv")
    assert rows == [{"nodes": 2, "relationships": 1, "graphs": 0}]
    assert "lives.csv, line 3" in err
    assert cypher.value(
        "MATCH (p:Person {id: 1, born: date('1964-09-02'), tags: ['a', 'b'], stay: duration('P1M')})"
        "-[:LIVES_IN]->(:City {id: 1}) RETURN count(*)"
    )
    assert run("import m.smi")[0] == [{"nodes": 9, "relationships": 5, "graphs": 3}]
    assert run("similar OCC --max-distance 0")[0] == [{"id": "ethanol", "distance": 0}]
    assert run("distance CO N")[0] == [{"distance": 0}]
