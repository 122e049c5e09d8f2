import pytest

from support.doors import Cypher, Functions, Job, Methods, Shell


@pytest.fixture
def doors(db, cypher, capsys, tmp_path):
    """Every front door, on a bank in which each option changes some answer."""
    cypher("""
        UNWIND [['ann', 'x'], ['bob', 'x'], ['cat', 'x'], ['dan', 'y'], ['eve', 'y'], ['fay', 'y'],
                ['gus', 'z'], ['hal', 'z']] AS row
        CREATE (:Account {name: row[0], nick: toUpper(row[0]), team: row[1], kind: 'K' + size(row[0]) % 2})
    """)
    cypher("CREATE (:Shop {name: 'inn', nick: 'INN', team: 'z', kind: 'K0'})")
    cypher("""
        UNWIND [['ann', 'bob', 9], ['bob', 'cat', 9], ['cat', 'ann', 1], ['dan', 'eve', 9], ['eve', 'fay', 9],
                ['bob', 'ann', 5], ['gus', 'hal', 9], ['hal', 'inn', 9]] AS row
        MATCH (a {name: row[0]}), (b {name: row[1]}) CREATE (a)-[:PAYS {sum: row[2], way: 'card'}]->(b)
    """)
    cypher("MATCH (a {name: 'fay'}), (b {name: 'dan'}) CREATE (a)-[:REFUNDS {sum: 9, way: 'cash'}]->(b)")
    cypher("CALL nearmatch.setup()")
    return [Functions(db), Methods(db), Shell(capsys), Job(capsys, tmp_path), Cypher(cypher)]
