"""Jobs on a real database, as a scheduler sees them."""

import json
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.jobs import JobError, run_job
from support.proxy import Cut, Proxy
from support.tags import RING, debris, pay, published, unpay

pytestmark = pytest.mark.neo4j

FIXTURES = Path(__file__).with_name("fixtures")
NUMBERS = ("created", "changed", "kept", "removed", "skipped")


def step(tag="rings", more='id_property = "name"', pattern=RING):
    question = f'query = "match"\npattern = "{pattern}"\nmax_missing = 1\nunique = true'
    return f'[[steps]]\n{question}\ntag = "{tag}"\n{more}\n'


def numbers(summary):
    return [summary[name] for name in NUMBERS]


def test_a_job_file_of_format_1_runs(server, db, cypher, run, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "job")
    cypher((FIXTURES / "job-format-1.cypher").read_text())
    monkeypatch.setenv("JOB_PASSWORD", server.auth[1])
    monkeypatch.delenv("NEO4J_PASSWORD")
    code, summaries, log = run(tmp_path / "job" / "job-format-1.toml")
    assert code == 0, log
    assert [it["counts"] or it["created"] for it in summaries] == [2, [2], 1, 2, 1, 1, 2, 1]
    assert published(cypher) == [("annbobcat", 0), ("daneveflo", 1)]
    assert [link.nodes for link in db.read_tag("next-payments")] == [{"source": "flo", "target": "dan"}]
    assert [db.read_tag(tag)[0].id for tag in ("like-north", "small-payments", "methanol")] == [
        "N",
        "north",
        "m",
    ]
    assert log.count("Loaded <Graph") == 1
    assert server.auth[1] not in log + json.dumps(summaries)


def test_summaries_logs_and_a_dry_run(cypher, job, run):
    pay(cypher, "ab bc de ef")
    path = job(step())
    code, (first,), log = run(path)
    assert (code, first["status"], first["complete"], numbers(first)) == (0, "done", True, [2, 0, 0, 0, 0])
    assert first["seconds"] >= first["write_seconds"] > 0
    assert all(re.fullmatch(r"\d{4}-\S+Z INFO [ -~]+", line) for line in log.splitlines())

    pay(cypher, "ca xy yz")
    unpay(cypher, "de")
    before = cypher.dump()
    code, (dry,), _ = run(path, "--dry-run")
    assert (code, dry["dry_run"], numbers(dry), cypher.dump()) == (0, True, [1, 1, 0, 1, 0], before)
    assert dry["examples"] == {
        "created": [{"nodes": {"a": "x", "b": "y", "c": "z"}, "distance": 1}],
        "removed": [{"nodes": {"a": "d", "b": "e", "c": "f"}, "distance": 1}],
    }
    assert numbers(vars(run_job(path)[0])) == numbers(dry)
    assert published(cypher) == [("abc", 0), ("xyz", 1)]


def test_steps_share_a_load_that_serves_them_all(db, cypher, job, run):
    pay(cypher, "ab bc")
    cypher("MATCH (a {name: 'a'}) CREATE (a)-[:OWNS {share: 2}]->(:Shop {name: 's'}), (:Other)")
    shared = 'graph = "all"'
    steps = step("rings", shared) + step("shops", shared, "(a)-[:OWNS {share: 2}]->(s:Shop), (a:Account)")
    code, summaries, log = run(job(f'[graphs.all]\nid_property = "name"\n{steps}{step("one")}{step("two")}'))
    assert (code, [it["created"] for it in summaries]) == (0, [1] * 4)
    assert re.findall(r"Loaded <Graph: (\d) nodes", log) == ["4", "3"]


def test_a_saved_graph_spares_the_load_while_it_is_fresh_and_fits(cypher, job, run, tmp_path):
    def loads(*arguments):
        code, (summary,), log = run(path, *arguments)
        assert code == 0, log
        return "Loaded" in log, summary["created"] + summary["kept"]

    pay(cypher, "ab bc")
    graph = """
        [parameters]
        least = "a"
        since = { ago = "1 day" }
        [graphs.g]
        node_where = "n.name >= $least AND $since < datetime()"
        file = "g.nearmatch"
        max_age = "1 hour"
    """
    path, file = job(graph + step(more='graph = "g"')), tmp_path / "g.nearmatch"
    assert (loads("--dry-run"), file.exists()) == ((True, 1), False)
    assert loads() == (True, 1)
    pay(cypher, "de ef")
    assert loads() == (False, 1)
    os.utime(file, (0, 0))
    assert loads() == (True, 2)
    assert loads("--param", "least=d") == (True, 1)
    file.write_bytes(file.read_bytes()[:-20])
    assert loads("--param", "least=d") == (True, 1)

    file.write_text("the user's notes")
    assert (run(path)[0], file.read_text()) == (2, "the user's notes")
    with nm.connect() as db:
        db.load_graph().save(file)
    path = job('[graphs.g]\nfile = "g.nearmatch"\n' + step(more='graph = "g"'))
    assert loads() == (False, 2)


@pytest.mark.parametrize(
    ("more", "problem"),
    [
        ('scheduler = "tcp://"', "15: steps[2].scheduler: "),
        ('id_property = "nam"', "15: steps[2].id_property: The database has no property 'nam'"),
        ('node_where = "n.name >"', "15: steps[2].node_where: This must be a Cypher condition on n"),
        (
            'relationship_where = "r.x > $x"',
            "15: steps[2].relationship_where: This must be a Cypher condition",
        ),
        ('types = "PAYS"', "11: steps[2].pattern: The database has no relationship of the type 'PAY'"),
    ],
)
def test_a_mistake_that_shows_on_connecting_also_stops_the_first_step(db, cypher, job, run, more, problem):
    pay(cypher, "ab bc")
    code, summaries, log = run(
        job(step() + step("second", more, "(a)-[:PAY]->(b)<-[:PAYS]-()" if "types" in more else RING))
    )
    assert (code, summaries, db.tags()) == (2, [], [])
    assert f"job.toml:{problem}" in log


def test_a_step_that_goes_wrong_leaves_its_tag_and_the_other_steps_alone(db, cypher, job, run):
    pay(cypher, "ab bc de ef")
    run(job(step()))
    before = published(cypher)
    code, summaries, _ = run(job(step(more="limit = 1") + step("some", 'limit = 1\npartial = "add"')))
    assert (code, published(cypher)) == (2, before)
    assert [(it["status"], it["created"], it["complete"]) for it in summaries] == [
        ("failed", None, False),
        ("done", 1, False),
    ]

    cypher("MATCH (t {name: 'rings'}) SET t.writer = 'another', t.leaseUntil = datetime() + duration('PT1H')")
    path = job(step(more="wait = 0") + step("other"))
    assert run(path)[0] == 1
    with pytest.raises(JobError, match="Step 1: Another writer") as raised:
        run_job(path)
    assert [it.status for it in raised.value.summaries] == ["failed", "done"]


def test_a_timeout(db, cypher, job, run):
    cypher("UNWIND range(1, 40) AS i CREATE (:Account {name: i})")
    cypher("MATCH (a), (b) WHERE a.name % 2 = 0 AND b.name % 2 = 1 CREATE (a)-[:PAYS]->(b)")
    odd_ring = "(a)" + "--()" * 10 + "--(a)"  # there is none, which takes long to see
    code, (summary,), _ = run(job(step(more="timeout = 0.05", pattern=odd_ring).replace("= 1\n", "= 0\n")))
    assert (code, summary["status"], summary["stopped_by"], db.tags()) == (3, "timeout", "timeout", [])


def test_a_job_waits_for_its_server_but_not_for_ever(server, cypher, job, run):
    def refuse(from_client, data):
        if proxy.cuts < refusals:
            raise Cut
        return data

    pay(cypher, "ab bc")
    with Proxy(server.uri) as proxy:
        proxy.rule, refusals = refuse, 1
        code, _, log = run(job(f'[connection]\nuri = "{proxy.uri}"\nretry = 5\n{step()}'))
        assert (code, "Trying again" in log) == (0, True)
        refusals = 10**6
        code, _, log = run(job(f'[connection]\nuri = "{proxy.uri}"\nretry = 0.1\n{step()}'))
        assert (code, "Error: Cannot reach Neo4j" in log) == (1, True)


def test_no_log_has_the_password(server, cypher, job, run, tmp_path, caplog):
    pay(cypher, "ab bc")
    caplog.set_level(logging.DEBUG)  # the driver's too
    for password, wanted in [("not-the-password", 1), (server.auth[1], 0)]:
        (tmp_path / "secret").write_text(password + "\n")
        code, summaries, log = run(job(f'[connection]\npassword_file = "secret"\n{step()}'))
        assert code == wanted
        assert password not in log + str(summaries) + caplog.text


def test_sigterm_in_a_write_takes_it_back_and_frees_the_tag(server, db, cypher, job, run):
    def terminate(number):
        if number == 4:  # the lease twice, the ended match, and now the new one
            process.send_signal(signal.SIGTERM)
            sent.set()
        if number == 1:
            raise Cut

    pay(cypher, "ab bc")
    run(job(step()))
    unpay(cypher, "ab")
    pay(cypher, "de ef")
    before, sent = cypher.dump(), threading.Event()
    with Proxy(server.uri) as proxy:
        path = job(f'[connection]\nuri = "{proxy.uri}"\n{step()}{step("later")}')
        proxy.at_commits(terminate)
        command = [Path(sys.executable).with_name("nearmatch"), "run", path]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        out, log = process.communicate(timeout=120)
    assert (sent.is_set(), process.returncode) == (True, 143), log
    assert [json.loads(line)["status"] for line in out.splitlines()] == ["stopped", "not_run"]
    assert "Trying again" in log
    assert all(re.match(r"\d{4}-\S+Z (INFO|ERROR) ", line) for line in log.splitlines()), log
    assert (debris(cypher), cypher.dump()) == ({}, before)


def test_a_step_through_some_relationships_loads_only_their_surroundings(job, run, cypher):
    pay(cypher, "ab bc de ef")
    through = """id_property = "name"\nthrough_where = "startNode(r).name = 'd'" """
    code, _, log = run(job(step("all") + step("new", through)))
    assert (code, len(published(cypher, "all")), published(cypher, "new")) == (0, 2, [("def", 1)])
    assert re.findall(r"Loaded .*?(\d+) nodes", log) == ["6", "3"]
