"""What a procedure's rows have no place for: warnings, statistics and estimates."""

import pytest

pytestmark = pytest.mark.neo4j

TEXT_AS_NUMBER = "(a:Account) WHERE a.name > 100"


@pytest.mark.parametrize("procedure", ["match.stream", "match.count", "nodeCounts.stream"])
def test_a_caller_sees_the_warnings_of_every_call(call, refusal, bank, procedure):
    call("graph.project", "bank", properties="name")
    for config in ({}, {"graph": "bank"}, {"graph": "bank"}):
        call(procedure, TEXT_AS_NUMBER, **config)
        last = call("calls")[0]
        assert (last["procedure"], last["query"]) == (procedure, TEXT_AS_NUMBER)
        assert "text" in last["warnings"][0]
    assert "text" in refusal(procedure, TEXT_AS_NUMBER, graph="bank", failOnWarning=True)


def test_the_log_has_a_method_s_statistics(call, bank):
    call("match.count", bank, maxMissing=1, method="treespan", failOnWarning=True)
    last = call("calls")[0]
    assert (last["warnings"], last["stats"]["method"]) == ([], "treespan")
    assert last["stats"].keys() > {"method", "seconds"}


def test_a_load_can_be_estimated(call, db, bank, capsys):
    from nearmatch.cli import main

    (row,) = call("graph.estimate", labels="Account")
    wanted = db.estimate("Account")
    assert (row["nodes"], row["relationships"], row["heldBytes"], row["fits"]) == (
        6,
        5,
        wanted.held_bytes,
        True,
    )
    assert main(["estimate", "--label", "Account", "--format", "csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith(f"6,5,{wanted.held_bytes},")


def test_a_list_of_projections_says_what_each_holds(call, bank):
    call("graph.project", "bank", types="PAYS", properties="sum", relationshipWhere="r.sum > 1")
    (row,) = call("graph.list")
    assert (row["labels"], row["types"], row["relationshipWhere"]) == (None, ["PAYS"], "r.sum > 1")


def test_every_procedure_is_marked_as_not_thread_safe():
    from nearmatch.jar.sources import java_sources

    (text,) = (path.read_text() for path in java_sources() if path.name == "Procedures.java")
    assert text.count("@NotThreadSafe\n    @Procedure(") == text.count("@Procedure(") > 20
