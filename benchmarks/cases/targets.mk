.PHONY: bench-cases

bench-cases: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.cases
