"""Every front door checks and loads in one way."""

import logging

import pytest

import nearmatch as nm
from nearmatch.jobs import JobError, run_job

pytestmark = pytest.mark.neo4j


@pytest.fixture
def accounts(cypher):
    cypher("UNWIND range(0, 9) AS i CREATE (:Account {n: i})-[:PAYS]->(:Account {n: i + 100})")


@pytest.fixture
def job(tmp_path):
    def run(*steps, **options):
        (tmp_path / "job.toml").write_text("format = 1\n" + "".join(f"[[steps]]\n{step}\n" for step in steps))
        return run_job(tmp_path / "job.toml", **options)

    return run


@pytest.mark.parametrize(
    "options",
    [{"limit": -1}, {"anchors": {"z": 1}}, {"parameters": {}}, {"method": "sapper", "missing_nodes": True}],
)
def test_a_bad_option_is_refused_before_any_statement(options):
    with pytest.raises(nm.InputError):
        nm.Database(runner=None).match("(a {n: $n})-->(b)", **{"parameters": {"n": 1}} | options)


@pytest.mark.parametrize(
    "pattern",
    [
        "(a:Account|Shop)-->(b)",
        "(a)-[:PAYS]->(b) WHERE NOT (b)-[:OWNS]->(a)",
        "(a)-->(b) WHERE a.closed IS NULL",
    ],
)
def test_a_job_takes_the_patterns_that_a_database_takes(db, accounts, job, pattern):
    (summary,) = job(f'query = "count"\npattern = "{pattern}"')
    assert summary.counts == db.count(pattern) == [10]
    assert "The database has no" in summary.warnings[0]


def test_unknown_names_can_be_taken_for_absent(db, accounts, job):
    pattern = "(a:Account)-[:REFUND]->(b:Shop {open: true})"
    with pytest.raises(nm.InputError, match="no node with the label 'Shop'"):
        db.count(pattern)
    (summary,) = job(f'query = "count"\npattern = "{pattern}"\nunknown_names = "absent"')
    assert (summary.counts, summary.warnings) == (db.count(pattern, unknown_names="absent"), []) == ([0], [])


def test_steps_share_a_load_that_leaves_out_what_none_of_them_can_match(accounts, job, caplog):
    steps = [
        f'query = "count"\npattern = "(a:Account {{n: {n}}})-->(b:Account {{n: {n + 100}}})"' for n in (1, 2)
    ]
    with caplog.at_level(logging.INFO, "nearmatch"):
        assert [summary.counts for summary in job(*steps)] == [[1], [1]]
    loads = [line for line in caplog.messages if line.startswith("Loaded")]
    assert loads == ["Loaded <Graph: 4 nodes, 2 relationships, directed>"]


def test_a_step_writes_its_rows_to_a_file(accounts, job, tmp_path):
    step = 'query = "match"\npattern = "(a)-->(b) WHERE a.n = 3"\nid_property = "n"\noutput = "out.csv"'
    (summary,) = job(step + '\noutput_properties = "b.n"', dry_run=True)
    assert (summary.rows, (tmp_path / "out.csv").exists()) == (1, False)
    (summary,) = job(step + '\noutput_properties = "b.n"')
    assert (tmp_path / "out.csv").read_text().split() == [
        '"a","b","distance","missing","b.n"',
        '3,103,0,"",103',
    ]
    assert summary.stats["method"] == "auto"


def test_a_step_that_would_remove_too_much_fails_and_leaves_its_tag(db, accounts, job):
    step = 'query = "match"\ntag = "t"\nmax_removed = 0.5\npattern = "(a)-->(b) WHERE a.n < {}"'
    job(step.format(10))
    with pytest.raises(JobError, match=r"remove 6 of the 10 .* max_removed = 0\.5"):
        job(step.format(4))
    assert (db.tags()[0].count, job(step.format(5))[0].removed) == (10, 5)
