"""Random commits to a small bank, for tests of what follows a database."""

import os
from itertools import count

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))

_ONE = "MATCH (n:Person) WITH n ORDER BY n.rank SKIP $i LIMIT 1"
_TWO = f"{_ONE} MATCH (m:Person) WITH n, m ORDER BY m.rank SKIP $j LIMIT 1"
_PAYMENT = "MATCH (n)-[r:PAYS|OWES]->(m) WITH n, r, m ORDER BY n.rank, m.rank, r.sum SKIP $i LIMIT 1"
_NEW = "CREATE (k:Person:Account {name: $name, rank: $rank, score: $sum})"
_CHANGES = {
    f"{_TWO} CREATE (n)-[:PAYS {{sum: $sum}}]->(m)": 10,
    f"{_TWO} CREATE (n)-[:OWES {{sum: $sum}}]->(m)": 1,
    f"{_TWO} {_NEW} CREATE (n)-[:PAYS {{sum: $sum}}]->(k)-[:PAYS]->(m)": 2,
    f"{_PAYMENT} DELETE r": 2,
    f"{_PAYMENT} SET r.sum = $sum": 2,
    f"{_PAYMENT} REMOVE r.sum": 1,
    f"{_ONE} DETACH DELETE n": 1,
    f"{_TWO} WITH * WHERE n <> m WITH *, n.name AS name DETACH DELETE n "
    f"{_NEW} SET k.name = name CREATE (k)-[:PAYS {{sum: $sum}}]->(m)": 1,
    f"{_TWO} WITH *, n.name AS a, m.name AS b SET n.name = b, m.name = a": 1,
    f"{_ONE} SET n.name = $name": 1,
    f"{_ONE} SET n.score = $sum": 2,
    f"{_ONE} REMOVE n:Account": 1,
    f"{_ONE} SET n:Account": 2,
}


class Churn:
    """Every node is a `Person` with a `name` of its own. Most are an `Account` too, and most pay."""

    def __init__(self, cypher, rng):
        self.cypher, self.rng, self.numbers = cypher, rng, count()
        first = [self._values() for _ in range(7)]
        cypher(f"UNWIND $rows AS row {_NEW.replace('$', 'row.')}", rows=first)
        cypher(
            "MATCH (n:Person), (m:Person) WHERE (n.rank * 3 + m.rank * 5) % 7 < 2 "
            "CREATE (n)-[:PAYS {sum: (n.rank + 3 * m.rank) % 10}]->(m) CREATE (m)-[:OWES]->(m)"
        )

    def __call__(self, statements=3):
        """Run a transaction of a few changes. One in six is rolled back."""
        with self.cypher.driver.session() as session, session.begin_transaction() as transaction:
            for change in self.rng.choices(list(_CHANGES), _CHANGES.values(), k=statements):
                transaction.run(change, self._values()).consume()
            if self.rng.random() < 1 / 6:
                transaction.rollback()

    def _values(self):
        rank, draw = next(self.numbers), self.rng.randrange
        return {"i": draw(7), "j": draw(7), "sum": draw(10), "rank": rank, "name": f"{draw(100):02}-{rank}"}
