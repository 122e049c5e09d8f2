# docs/installing.md describes these targets.
.PHONY: wheel check-wheel check-install test-lowest

LOWEST := build/lowest
UV := $(BIN)/uv

$(VENV)/.wheel-tools: $(VENV)/.tools
	$(BIN)/pip install --quiet --group wheel
	touch $@

# Cargo finds the kernel that `make setup` compiled. auditwheel reads the tag off the symbols that it uses.
wheel: setup $(VENV)/.wheel-tools
	rm -rf build/lib* build/bdist* build/wheel build/plain-wheel
	DIST_EXTRA_CONFIG=packaging/wheel.cfg PYTHONWARNINGS=ignore \
		$(BIN)/pip wheel --quiet --no-build-isolation --no-deps --wheel-dir build/plain-wheel .
ifeq ($(shell uname),Linux)
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir build/wheel build/plain-wheel/*.whl
	rm -r build/plain-wheel
else
	mv build/plain-wheel build/wheel
endif
	$(BIN)/python packaging/add_jar.py build/wheel

check-wheel: wheel
	$(PYTHON) packaging/check_install.py build/wheel

# This compiles the last commit afresh. Older pips need the URL's host.
check-install: check-wheel
	$(PYTHON) packaging/check_install.py "git+file://localhost$(CURDIR)@$$(git rev-parse HEAD)"

# The test tools are not held to their lowest versions, but may raise no other package's. ARGS goes to pytest.
test-lowest: wheel
	$(BIN)/pip install --quiet --group lowest
	$(UV) venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile --quiet --python $(LOWEST) --resolution lowest-direct --all-extras pyproject.toml \
		>$(LOWEST)/versions.txt
	$(UV) pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/versions.txt --group test build/wheel/*.whl
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile $(ARGS)
