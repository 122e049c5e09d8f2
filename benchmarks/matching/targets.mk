# DAF and REFERENCE are the paths of the native peers. ARGS selects parts: see `--help`.
.PHONY: bench-matching bench-matching-papers

bench-matching: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.matching $(if $(DAF),--daf $(DAF)) $(if $(REFERENCE),--reference $(REFERENCE)) $(ARGS)

bench-matching-papers: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.matching.papers $(ARGS)
