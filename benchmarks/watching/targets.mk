# ARGS selects parts and names the peer: see `--help`.
.PHONY: bench-watching check-watching

bench-watching: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.watching $(ARGS)

# Random streams against fresh searches and the brute force, twenty times as many as in `make test`.
check-watching: setup
	NEARMATCH_ROUNDS=20 $(BIN)/python -m pytest tests/queries/watching
