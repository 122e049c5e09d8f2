# docs/containers.md describes these targets and variables.
.PHONY: image prepare-containers test-containers test-image-from-source test-servers

ENGINE ?= $(shell command -v docker >/dev/null && echo docker || echo podman)
NEO4J ?= 5.26
BASE ?= neo4j:$(NEO4J)-trixie
VERSION = $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' plugin/__init__.py)
# nearmatch.testing looks for the first name, and the compose file for the second.
IMAGES ?= nearmatch:$(VERSION)-neo4j$(NEO4J) nearmatch:latest
PODMAN_TESTS = PYTHONPATH=tests $(BIN)/python -m containers.podman

image:
	@command -v $(firstword $(ENGINE)) >/dev/null || { echo "make image needs Docker or Podman."; exit 1; }
	$(ENGINE) build --file docker/Dockerfile $(addprefix --tag ,$(IMAGES)) --build-arg BASE=$(BASE) \
		$(if $(RUST),--build-arg RUST=$(RUST)) $(if $(WHEEL),--build-context wheel=$(WHEEL)) $(BUILD_FLAGS) .

prepare-containers: setup
	$(PODMAN_TESTS) prepare

test-containers: wheel
	WHEEL=build/wheel $(PODMAN_TESTS) build
	$(PODMAN_TESTS) test $(wildcard tests/containers/slow_*.py)

test-image-from-source: setup
	WHEEL= $(PODMAN_TESTS) build
	$(PODMAN_TESTS) test tests/containers/slow_image.py

# `make test` runs most of these on the long-term release. On this one the default language is Cypher 25.
test-servers: setup
	NEARMATCH_NEO4J_VERSION=2026 $(BIN)/pytest $(wildcard tests/database/runners/*_*.py) tests/examples \
		tests/containers/test_reporting_off.py $(addprefix tests/loaders/cypher/test_,surroundings.py type_mismatches.py refresh.py) \
		$(addprefix tests/plugin/procedures/test_,journal.py watches.py)
