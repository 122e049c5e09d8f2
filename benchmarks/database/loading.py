"""Loading a graph, beside a bare read of its relationships' ids."""

import numpy as np

import nearmatch as nm
from benchmarks.database.timing import against, best_of
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids

BARE = "MATCH (a)-[r:LINK]->(b) RETURN collect(id(r)), collect(id(a)), collect(id(b))"


def random_graph(relationships):
    nodes = relationships // 5
    return nm.Graph.build(
        Nodes(Ids(range(nodes)), Interned.constant(frozenset(["Thing"]), nodes)),
        Relationships(Ids(range(relationships)), Interned.constant("LINK", relationships)),
        *np.random.default_rng(0).integers(nodes, size=(2, relationships)),
        directed=True,
    )


def run(server, driver, db, options):
    count = options.relationships
    db.import_graph(random_graph(count), id_property=None)

    def bare():
        return driver.execute_query(BARE, routing_="r").records[0]

    columns = np.array(list(bare()))
    columns = columns[:, np.argsort(columns[0])]

    def is_the_graph(graph):
        ends = graph.nodes.stored.ids[np.array(graph.adjacency.endpoints())]
        return np.array_equal(graph.relationships.ids.values, columns[0]) and np.array_equal(
            ends, columns[1:]
        )

    baseline = "Bare read of the three id columns"
    contenders = {
        baseline: (bare, lambda record: len(record[0]) == count),
        "`db.load_graph`": (lambda: db.load_graph("Thing", "LINK"), is_the_graph),
    }
    return against(best_of(server, 7, contenders), baseline, f"{count:,} relationships, {count // 5:,} nodes")
