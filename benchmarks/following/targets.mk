.PHONY: bench-following

# Needs no data. It rewrites docs/benchmarks/following.md.
bench-following: setup
	$(BIN)/python -m benchmarks.following $(ARGS)
