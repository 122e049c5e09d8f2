# ARGS selects parts of the benchmark: see `--help`.
.PHONY: bench-database check-install

bench-database: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.database $(ARGS)

check-install: prerequisites
	benchmarks/database/check_install.sh $(PYTHON)
