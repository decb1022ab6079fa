PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: paper test lint benchmark docs reference

paper: $(VENV)/.installed
	$(BIN)/mcsim paper

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[benchmark]'
	$(BIN)/python -m benchmarks

docs: $(VENV)/.installed
	$(BIN)/python docs/make_api.py > docs/api.md
	$(BIN)/mcsim schema > docs/mcsim.schema.json

# Rewrites the committed outputs.
reference: $(VENV)/.installed
	rm -rf build/reference
	$(BIN)/mcsim paper --out build/reference > /dev/null
	cd build/reference && cp paper.md *.csv *.png ../../results/reference/
	for name in p_values power rivals searches sparse wrong_model; do \
		$(BIN)/mcsim run configs/$$name.yaml --out build/reference/$$name > /dev/null && \
		$(BIN)/mcsim report build/reference/$$name --out results/reference/$$name.md || exit 1; \
	done
	$(BIN)/mcsim report build/reference/rivals --figures build/reference/rivals/figures > /dev/null
	cp build/reference/rivals/figures/size.png results/reference/rivals.png

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
