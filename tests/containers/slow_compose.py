"""docker/compose.yaml, as docs/containers.md uses it."""

import json
import os
import secrets
import shutil
import subprocess
import time
from pathlib import Path

import neo4j
import pytest

import nearmatch as nm
from nearmatch.database.local.server import free_port

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker" / "compose.yaml"
PROGRAM = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]


@pytest.fixture
def variables(image):
    ports = {name: str(free_port()) for name in ("BOLT_PORT", "HTTP_PORT")}
    return {"NEARMATCH_IMAGE": image, "NEO4J_PASSWORD": secrets.token_hex(8), **ports}


@pytest.fixture
def compose(variables):
    project = f"nearmatch-test-{secrets.token_hex(4)}"

    def run(*arguments, codes=(0,), given="", **changes):
        command = [*PROGRAM, "--file", FILE, "--project-name", project, *arguments]
        environment = os.environ | variables | changes
        done = subprocess.run(command, env=environment, input=given, capture_output=True, text=True)
        assert done.returncode in codes, done.stdout + done.stderr
        return done

    yield run
    run("--profile", "follow", "down", "--volumes", "--timeout", "0")


def connected(uri, auth):
    deadline = time.monotonic() + 300
    while True:
        try:
            return nm.connect(uri, auth=auth)
        except nm.DatabaseError:
            assert time.monotonic() < deadline
            time.sleep(0.5)


def test_the_server_the_job_and_the_follower(compose, variables):
    assert "Set NEO4J_PASSWORD" in compose("config", codes=range(1, 256), NEO4J_PASSWORD="").stderr

    compose("up", "--detach")
    assert len(compose("ps", "--quiet").stdout.split()) == 1  # the job and the follower wait to be asked
    for inner, outer in [("7687", "BOLT_PORT"), ("7474", "HTTP_PORT")]:
        assert compose("port", "neo4j", inner).stdout.strip() == f"127.0.0.1:{variables[outer]}"

    uri, auth = f"neo4j://127.0.0.1:{variables['BOLT_PORT']}", ("neo4j", variables["NEO4J_PASSWORD"])
    with connected(uri, auth), neo4j.GraphDatabase.driver(uri, auth=auth) as driver:
        script = (ROOT / "examples" / "rings.cypher").read_text()
        compose("exec", "-T", "neo4j", "cypher-shell", "-u", auth[0], "-p", auth[1], given=script)
        job = compose("run", "--rm", "-T", "job")
        assert json.loads(job.stdout).items() >= {"created": 2, "complete": True}.items()
        assert auth[1] not in job.stdout + job.stderr
        rows = driver.execute_query("CALL nearmatch.tags.read('nightly-rings')").records
        assert [row["distance"] for row in rows] == [0, 1]

        compose("up", "--detach", "follow")
        driver.execute_query(
            "CREATE (:Wallet {name: 'x'})-[:SENT]->(:Wallet {name: 'y'})-[:SENT]->(:Wallet {name: 'z'})"
        )
        deadline = time.monotonic() + 120
        while '"change": "appeared"' not in compose("logs", "follow").stdout:
            assert time.monotonic() < deadline
        compose("stop", "follow")
        assert compose("logs", "follow").stdout.rstrip().endswith("Stopped.")
        assert len(driver.execute_query("CALL nearmatch.tags.read('nightly-rings')").records) == 3
    compose("run", "--rm", "-T", "job", "run", "/jobs/absent.toml", codes=[2])
