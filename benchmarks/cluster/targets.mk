# ARGS selects parts: see `--help`.
.PHONY: bench-cluster

bench-cluster: setup
	$(BIN)/python -m benchmarks.cluster $(ARGS)
