"""The files under `users` in NEARMATCH_DATA, with their published nodes, relationships and graphs."""

COUNTS = {
    "amlsim": (20_000, 117_805, 1),
    "amlsim/nodes.csv.gz": (20_000, 0, 1),
    "air-routes": (3_749, 57_645, 1),
    "herm_full_edgelist.csv": (448, 7_379, 1),
    "apoc/movies.graphml": (8, 7, 1),
    "apoc/nodes-foo.graphml": (3, 0, 1),
    "apoc/nodes-foo.graphml apoc/nodes-bar.graphml apoc/relationships.graphml": (6, 3, 1),
    "yed-shopping-cart.graphml": (7, 11, 1),
    "cytoscape-coexpression.graphml": (41, 118, 1),
    "topology-zoo-airtel.gml": (16, 37, 1),
    "arrows-pets.json": (5, 6, 1),
    "ldbc": (9_415, 9_409, 1),
    "nci/first_5K.smi": (81_986, 84_317, 4_991),
    "nci/first_200.props.sdf.gz": (3_123, 3_231, 200),
}
