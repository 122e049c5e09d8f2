# The manual as a site with search. A broken link or anchor fails the build.
.PHONY: docs

$(VENV)/.sphinx: $(VENV)/.tools
	$(BIN)/pip install --quiet --group docs
	touch $@

docs: setup $(VENV)/.sphinx
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	@echo 'Open build/site/index.html in a browser.'
