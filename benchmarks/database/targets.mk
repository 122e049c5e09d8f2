# ARGS selects parts of the benchmark: see `--help`.
.PHONY: bench-database bench-through test-faults

bench-database: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.database $(ARGS)

bench-through: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.database.through $(ARGS)

# The long run of tags under faults. It prints the figures of docs/tags.md.
test-faults: setup
	$(BIN)/pytest --capture=no tests/plugin/jobs/slow_faults.py
