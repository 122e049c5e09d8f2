# ARGS selects parts: see `--help`.
.PHONY: bench-conditions check-patterns

bench-conditions: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.conditions $(ARGS)

# The oracle, the fuzzers and the comparison with Neo4j, twenty times as long as in `make test`.
check-patterns: setup
	NEARMATCH_ROUNDS=20 $(BIN)/python -m pytest tests/queries/patterns tests/queries/matching/test_paths_and_options.py
