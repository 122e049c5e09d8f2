"""Edit-distance search beside AStar-BMao, AStar-LSa and networkx."""
