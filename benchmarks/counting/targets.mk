# ESCAPE, SCOPE and GRAPHPI are the paths of the native peers. ARGS selects parts: see `--help`.
.PHONY: bench-counting

bench-counting: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.counting $(if $(ESCAPE),--escape $(ESCAPE)) $(if $(SCOPE),--scope $(SCOPE)) \
		$(if $(GRAPHPI),--graphpi $(GRAPHPI)) $(ARGS)
