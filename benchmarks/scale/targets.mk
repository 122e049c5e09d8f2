# REFERENCE is the path of the reference counter's source. ARGS selects parts: see `--help`.
.PHONY: bench-scale

bench-scale: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.scale $(if $(REFERENCE),--reference $(REFERENCE)) $(ARGS)
