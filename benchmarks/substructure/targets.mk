# REFERENCE is the path of the reference program. ARGS selects parts: see `--help`.
.PHONY: bench-substructure test-collection-papers

bench-substructure: setup $(VENV)/.peers
	$(BIN)/python -m benchmarks.substructure $(if $(REFERENCE),--reference $(REFERENCE)) $(ARGS)

# Every expected answer by GrafD and by Pars, whose indexes take too long for `make test`.
test-collection-papers: setup
	@test -n "$$NEARMATCH_DATA" || { echo "Set NEARMATCH_DATA to the folder of the data sets."; exit 1; }
	$(BIN)/pytest --durations=0 tests/engine/containment/slow_expected.py tests/engine/editing/pars/slow_expected.py $(ARGS)
