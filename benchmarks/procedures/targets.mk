.PHONY: bench-procedures

bench-procedures: setup
	$(BIN)/python -m benchmarks.procedures $(ARGS)
