PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS := chem,dask,excel,local,matrix,pandas,parquet,py2neo,testing
# The tests start Python hundreds of times, and each would compile nearmatch again.
unexport PYTHONDONTWRITEBYTECODE
CARGO := --manifest-path kernel/Cargo.toml
PYTEST_ON_TWO := $(BIN)/pytest --numprocesses 2 --dist loadfile
# The manual's examples, the command line, jobs and their following, the comparison of the front doors, and the demo.
DOOR_TESTS := tests/test_docs.py tests/parity tests/plugin/cli tests/plugin/jobs tests/following \
	tests/plugin/procedures/test_demo.py

LAYERS := plugin queries loaders writers engine database model
SOURCES := $(shell find $(LAYERS) -type f ! -name '*.pyc' ! -name '*.so' | sort)
KERNEL := $(shell find kernel -path kernel/target -prune -o \( -name '*.rs' -o -name Cargo.toml \) -print)
# The development install links each file, so it is redone when the list of files changes.
INSTALLED := $(VENV)/.installed-$(firstword $(shell echo $(SOURCES) | cksum))

.PHONY: setup prerequisites demo test test-doors test-long test-following test-files lint format clean

setup: $(INSTALLED)

prerequisites:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || \
		{ echo "nearmatch needs Python 3.11 or later: install it, or run make with PYTHON=/path/to/python."; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		{ echo "nearmatch needs Python's venv module: on Debian or Ubuntu, run: apt install python3-venv"; exit 1; }
	@cargo --version 2>/dev/null | awk '{ split($$2, v, "."); ok = v[1] > 1 || v[2] >= 89 } END { exit !ok }' || \
		{ echo "nearmatch needs Rust 1.89 or later: install it from https://rustup.rs, or run: rustup update"; exit 1; }
	@command -v cc >/dev/null || \
		{ echo "Rust needs a C linker: run 'apt install gcc' on Debian or Ubuntu, 'xcode-select --install' on macOS."; exit 1; }

$(VENV)/.tools: pyproject.toml | prerequisites
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'pip>=25.1'
	$(BIN)/pip install --quiet --group build --group test
	touch $@

$(INSTALLED): $(VENV)/.tools $(KERNEL)
	@echo 'Building nearmatch. The first time, this takes a few minutes.'
	rm -f engine/*.so
	PYTHONWARNINGS=ignore $(BIN)/pip install --quiet --no-build-isolation \
		--config-settings editable_mode=strict --editable '.[$(EXTRAS)]'
	rm -f $(VENV)/.installed-*
	touch $@

$(VENV)/.linters: $(VENV)/.tools
	$(BIN)/pip install --quiet --group lint
	touch $@

$(VENV)/.peers: $(VENV)/.tools
	$(BIN)/pip install --quiet --group bench
	touch $@

demo: setup
	$(BIN)/nearmatch demo

test: setup
	cargo test --quiet $(CARGO) --workspace --exclude nearmatch-kernel
	$(PYTEST_ON_TWO) $(addprefix --ignore ,$(DOOR_TESTS))

test-doors: setup
	$(PYTEST_ON_TWO) $(DOOR_TESTS)

test-long: setup
	$(BIN)/pytest -m long

# Followed tags under four writers and every fault, on both lines of Neo4j.
test-following: setup
	$(BIN)/pytest -s tests/following/slow_churn.py

# Every public file in NEARMATCH_DATA, through `nearmatch import`.
test-files: setup
	$(BIN)/pytest tests/loaders/formats/slow_import.py

lint: setup $(VENV)/.linters
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy -p nearmatch
	$(BIN)/python -m mypy.stubtest nearmatch.engine._kernel
	$(BIN)/lint-imports
	cargo fmt $(CARGO) --all --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --quiet $(CARGO) --workspace --all-targets -- -D warnings

format: $(VENV)/.linters
	$(BIN)/ruff format
	$(BIN)/ruff check --fix
	cargo fmt $(CARGO) --all

clean:
	rm -rf $(VENV) build dist kernel/target engine/*.so *.egg-info

# Each benchmark brings its own targets, as do the image, the wheel and the manual.
include $(wildcard */targets.mk benchmarks/*/targets.mk)
