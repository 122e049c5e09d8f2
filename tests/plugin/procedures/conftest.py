import time

import neo4j
import psutil
import pytest


class Engine:
    """The engine of the shared server."""

    def __init__(self, plain, folder):
        self.cypher, self.settings = plain, folder / "plugins" / "nearmatch.conf"
        self.original = self.settings.read_text()

    @property
    def status(self):
        return self.cypher("CALL nearmatch.status()")[0]

    @property
    def process(self):
        return psutil.Process(self.status["pid"])

    def wait_for(self, **wanted):
        deadline = time.monotonic() + 60
        while (status := self.status) | wanted != status:
            assert time.monotonic() < deadline, status
            time.sleep(0.02)

    def kill(self):
        process = self.process
        process.kill()
        process.wait(60)

    def restart(self, **settings):
        self.kill()
        self.settings.write_text(self.original + "".join(f"{k}={v}\n" for k, v in settings.items()))


@pytest.fixture
def engine(server, cypher):
    """After each test, the engine must have no call left, and no memory in use but for what it keeps."""
    found = Engine(cypher, server.folder)
    yield found
    is_changed = found.settings.read_text() != found.original
    found.settings.write_text(found.original)
    cypher("CALL nearmatch.watch.list() YIELD name CALL nearmatch.watch.stop(name) YIELD bytes RETURN 1")
    if is_changed:
        found.kill()
    else:
        cypher("CALL nearmatch.graph.list() YIELD name CALL nearmatch.graph.drop(name) YIELD bytes RETURN 1")
        found.wait_for(calls=0, usedBytes=0)


@pytest.fixture
def call(cypher, engine):
    """`call("match.count", pattern, unique=True)` returns rows with the driver's nodes in them."""

    def run(procedure, *arguments, **config):
        values = {f"p{i}": value for i, value in enumerate([*arguments, config] if config else arguments)}
        query = f"CALL nearmatch.{procedure}({', '.join('$' + name for name in values)})"
        with cypher.driver.session() as session:
            return [dict(row) for row in session.run(query, values)]

    return run


@pytest.fixture
def refusal(call):
    """The same for a call that must fail. Returns the last word of its status code, and its message."""

    def run(*arguments, **config):
        with pytest.raises(neo4j.exceptions.Neo4jError) as caught:
            call(*arguments, **config)
        return f"{caught.value.code.rpartition('.')[2]}: {caught.value.message}"

    return run


@pytest.fixture
def bank(cypher):
    """A ring ann, bob, cat, and a path dan, eve, fay. Returns the pattern of a ring."""
    cypher("""
        CREATE (ann:Account {name: 'ann'})-[:PAYS {sum: 9}]->(:Account {name: 'bob'})-[:PAYS {sum: 9}]->
            (:Account {name: 'cat'})-[:PAYS {sum: 1}]->(ann),
            (:Account {name: 'dan'})-[:PAYS {sum: 9}]->(:Account {name: 'eve'})-[:PAYS {sum: 9}]->
            (:Account {name: 'fay'}), (:Shop {name: 'inn'})
    """)
    return "(a:Account)-[ab:PAYS]->(b:Account)-[bc:PAYS]->(c:Account)-[ca:PAYS]->(a)"
