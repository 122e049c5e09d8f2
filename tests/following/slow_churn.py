"""Followed tags under four writers and every fault, on both server lines: `make test-following`.

`NEARMATCH_ROUNDS` multiplies its length.
"""

import os
import random

import pytest

from nearmatch.database.local.releases import RELEASES
from nearmatch.jobs import run_job
from nearmatch.jobs.checking import read_job
from nearmatch.jobs.following import Rounds, choose_followed
from nearmatch.jobs.running import start_job
from nearmatch.testing import neo4j_server
from support.churn import LARGE_RING, RISING_CYCLE, Churn, change_at_random, open_accounts
from support.server import Cypher
from support.tags import RING

pytestmark = pytest.mark.neo4j

ROUNDS = 2 * int(os.environ.get("NEARMATCH_ROUNDS", "1"))


@pytest.mark.usefixtures("no_server")
@pytest.mark.timeout(900 * ROUNDS)
@pytest.mark.parametrize("version", [release.version for release in RELEASES])
def test_followed_tags_under_faults(version, tmp_path, monkeypatch):
    monkeypatch.setenv("NEARMATCH_JOURNAL_SIZE", "4096")
    with neo4j_server(plugin=True, container=False, version=version, heap="768m") as server:
        cypher = Cypher(server)
        with cypher.driver, Churn(server, cypher, tmp_path, seed=19) as churn:
            for _ in range(ROUNDS):
                for fault in [None, churn.overflow_journal, churn.kill_engine, churn.kill_follower] * 3:
                    churn.run(churn.rng.randint(20, 150), fault)
                churn.run(50, churn.restart_server)
    figures = churn.figures + churn.failures
    print(f"\nNeo4j {version}:", *(f"{count:>8,} {name}" for name, count in figures.items()), sep="\n")
    assert churn.figures["ids reused"]
    assert churn.log().count("Loading afresh") >= churn.figures["overflow_journal"]


SHOWN = 'tag_properties = ["ab.amount", "failed.amount"]'
STEPS = [
    (LARGE_RING, f"max_missing = 1\n{SHOWN}"),
    (LARGE_RING, f'max_missing = 1\nunique = "node_set"\n{SHOWN}'),
    (LARGE_RING, 'max_missing = 1\nunique = true\nidentity = "relationships"'),
    (RING, 'max_missing = 1\nunique = true\ninduced = true\nid_property = "name"'),
    (RING, "max_missing = 2\nmin_missing = 1\nweights = { ab = 2 }\nunique = true"),
    (RING, 'max_missing = 2\nmissing_nodes = true\nunique = true\nid_property = { Party = "name" }'),
    (
        RING,
        'max_missing = 1\nunique = true\nrelationship_where = "r.amount > 3"\nnode_where = "NOT n:Reviewed"',
    ),
    (RING, 'unique = true\nnode_where = "COUNT { (n)-[:PAYS]->() } > 1"'),
    (RISING_CYCLE, 'max_missing = 1\nunique = true\ntag_properties = ["t.amount"]'),
    ("(a:Account)-[ab:PAYS]-(b:Frozen)-[:PAYS]-(a)", f"max_missing = 1\ndirected = false\n{SHOWN}"),
    ("(a:Reviewed)-[ab:PAYS]->(b) WHERE a.seen % 2 = ab.amount % 2", 'id_property = "name"'),
]


def test_under_every_option_a_followed_tag_is_what_a_single_run_would_write(cypher, tmp_path):
    """That includes which relationships each match uses, why the others are missing, and their values."""
    rng, names, path = random.Random(ROUNDS), list("abcdefghijklmn"), tmp_path / "job.toml"
    open_accounts(cypher, names)
    steps = (
        f'[[steps]]\nquery = "match"\npattern = "{pattern}"\nunknown_names = "absent"\n'
        f'tag = "t{at}"\n{more}\n'
        for at, (pattern, more) in enumerate(STEPS)
    )
    path.write_text("format = 1\n" + "".join(steps))
    job, changed = read_job(path), set()
    with start_job(job, dry_run=False) as run:
        rounds = Rounds(run, job, choose_followed(job), lambda: False)
        for _ in range(10 * ROUNDS):
            for _ in range(3):
                for _ in range(rng.randint(1, 4)):
                    change_at_random(cypher, rng, names, names)
                changed |= {change.step for change in rounds.take() if change.change == "went"}
            for it in run_job(path, dry_run=True):
                assert (it.created, it.changed, it.removed) == (0, 0, 0), (STEPS[it.step - 1], it.examples)
    assert len(changed) == len(STEPS)
