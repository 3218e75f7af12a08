PYTHON ?= python3
BIN := .venv/bin

.PHONY: docs verify test examples stress lint bench sweep mutants notebooks

verify: .venv/run
	$(BIN)/hssm-verify

# The docstrings' examples compile the kernels on the core that lint leaves idle.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/dev
	$(MAKE) --no-print-directory -j 2 lint examples
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not long" tests proofs_check

examples: .venv/dev
	$(BIN)/pytest -q hssm_exact

stress: export OPENBLAS_NUM_THREADS = 1
stress: .venv/dev
	STRESS_ROUNDS=40 $(BIN)/pytest -q -n auto tests/properties
	$(BIN)/pytest -q -n auto --dist worksteal -m long tests

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/run
	$(BIN)/python -m benchmarks --write

sweep: .venv/run
	$(BIN)/python -m benchmarks.sweep

SEED ?= 0
mutants: .venv/mutants
	$(BIN)/python -m mutants printed
	$(BIN)/python -m mutants library --seed $(SEED)

docs: .venv/docs
	$(BIN)/sphinx-build -q -W -E -c manual . site/html

notebooks: .venv/notebooks
	$(BIN)/jupyter lab notebooks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/run

.venv/mutants: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev,mutants]"
	touch $@ .venv/dev .venv/run

.venv/docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[docs]"
	touch $@ .venv/run

.venv/notebooks: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[notebooks]"
	touch $@ .venv/run
