"""The sample `20K_cycle200` of IBM's AMLSim (Apache-2.0): 20,000 accounts and their transfers."""

import networkx as nx
import pandas as pd

RING = (
    "(a:Account)-[:TRANSFER]->(b:Account)-[:TRANSFER]->(c:Account)-[:TRANSFER]->(d:Account)-[:TRANSFER]->(a)"
)
RINGS = [3_422, 12_984_716]
"""How many rings there are up to rotation: whole, and with one transfer missing."""
FLAGGED_RINGS = [162, 18_471]


def read_amlsim(data):
    folder = data / "users" / "amlsim"
    graph = nx.MultiDiGraph()
    for row in pd.read_csv(folder / "nodes.csv.gz").itertuples():
        graph.add_node(row.nodeid, label="Account", isFraud=row.isFraud)
    for row in pd.read_csv(folder / "transactions.csv.gz").itertuples():
        graph.add_edge(row.sourceNodeId, row.targetNodeId, label="TRANSFER")
    return graph
