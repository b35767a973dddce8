PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: atlas test quick lint docs gallery bench

atlas: $(VENV)/has-product
	$(BIN)/remanatlas atlas

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --maxprocesses 4

quick: $(VENV)/has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow"

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs
	$(BIN)/python docs/write_reference.py
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky docs site

gallery: $(VENV)/has-test
	$(BIN)/python docs/draw_gallery.py

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".$(if $(filter product,$*),,[$*])"
	touch $@
