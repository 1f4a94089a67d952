PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install demo test lint wheel bench

install: $(VENV)/.installed

# The paper's experiment: 100, 90 and 80% load on a grid of 2,736 buses.
demo: install
	$(BIN)/oaopf run cases/paper.toml --out results-demo
	$(BIN)/oaopf verify results-demo
	$(BIN)/oaopf report results-demo

test: lint wheel
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The wheel, with no extra, in a new environment outside the checkout.
wheel: $(VENV)/.test
	$(BIN)/python tests/check_wheel.py

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed --jobs 2

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[pglib]"
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[$*]"
	touch $@
