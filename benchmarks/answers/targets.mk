.PHONY: bench-answers

bench-answers: setup
	$(BIN)/python -m benchmarks.answers.tallies
