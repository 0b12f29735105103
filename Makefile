# Every target sets up what it needs, in .venv. Choose another interpreter with: make test PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-thorough lint install-check bench docs constraints

demo: .venv/installed
	$(BIN)/stauwerk demo demo

test: .venv/installed
	$(PYTEST) -m "not thorough"

test-thorough: .venv/installed
	$(PYTEST) -m thorough

lint: .venv/linters-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check: .venv/installed
	$(BIN)/python .ci/install_check.py

bench: .venv/installed
	$(BIN)/python benchmarks/smoothing.py
	$(BIN)/python benchmarks/runs.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/large_export.py
	$(BIN)/python benchmarks/faults.py
	$(BIN)/python benchmarks/monte_carlo.py
	$(BIN)/python benchmarks/work_zones.py
	$(BIN)/python benchmarks/junctions.py
	$(BIN)/python benchmarks/camera_truth.py
	$(BIN)/python benchmarks/true_loss.py

docs: .venv/installed
	$(BIN)/python docs/generate.py

constraints: .venv/installed
	$(PIP) install uv
	$(BIN)/uv pip compile --quiet --universal --all-extras --no-header --no-annotate --python-version 3.11 \
		pyproject.toml --output-file constraints.txt

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stauwerk needs Python 3.11 or later.")'
	@echo "Installing into .venv. This takes a minute or two, once."
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) install --constraint constraints.txt --editable '.[test]'
	touch $@

.venv/linters-installed: .venv/installed
	$(PIP) install --constraint constraints.txt --editable '.[lint]'
	touch $@
