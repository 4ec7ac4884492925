PYTHON ?= python3
BIN := .venv/bin
# The tests start Python hundreds of times, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test drills lint

run: .venv/.runtime
	$(BIN)/hfimaging serve --demo $(ARGS)

test: .venv/.development
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup -m "not slow" $(ARGS)

drills: .venv/.development
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile -m slow tests $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	HFIMAGING_DATA_DIR=.venv/lint-data $(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hfimaging needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

.venv/.development: requirements-dev.txt .venv/.runtime
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
