PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: atlas test quick lint bench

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

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".$(if $(filter product,$*),,[$*])"
	touch $@
