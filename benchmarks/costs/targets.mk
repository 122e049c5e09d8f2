# ARGS selects parts: see `--help`.
.PHONY: bench-costs

bench-costs: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.costs $(ARGS)
