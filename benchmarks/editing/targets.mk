# ASTAR is the path of the `ged` binary of AStar-BMao and AStar-LSa. ARGS selects parts: see `--help`.
.PHONY: bench-editing

bench-editing: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.editing $(if $(ASTAR),--astar $(ASTAR)) $(ARGS)
