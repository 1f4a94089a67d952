PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

# pip compiles nothing here, so Python must keep what it compiles, or each Ray process does it anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-clusters test-ray test-lowest lint wheel bench

install: $(VENV)/.installed

# The paper's experiment: 100, 90 and 80% load on a grid of 2,736 buses.
demo: install
	$(BIN)/oaopf run cases/paper.toml --out results-demo
	$(BIN)/oaopf verify results-demo
	$(BIN)/oaopf report results-demo

test: lint wheel
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

# Slurm and SSH clusters, launched in namespaces of this machine. It needs root, and from Debian:
#   apt-get install slurm-wlm munge openssh-server rsync python3-venv strace iproute2
test-clusters: $(VENV)/.test-clusters
	$(BIN)/pytest -q tests/clusters

# The runner's tests on another Ray, as in `make test-ray RAY=2.52.0`. It needs root, strace and ip.
test-ray: $(VENV)/.test
	$(BIN)/python -m tests.check_ray $(RAY)

# The starter study, with the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(VENV)/.test
	$(BIN)/python tests/check_wheel.py --lowest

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

$(VENV)/.test $(VENV)/.test-clusters $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[$*]"
	touch $@
