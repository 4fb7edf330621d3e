PYTHON ?= python3
BIN := .venv/bin
PLUGINS := $(wildcard plugins/seqspace-*)
PACKAGES := $(patsubst %/py.typed,%,$(wildcard plugins/*/*/py.typed))

.PHONY: solve test lint docs notebooks install

solve: install
	$(BIN)/seqspace solve olg

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy seqspace $(PACKAGES) benchmarks docs/site

# Writes site/index.html. A broken link or anchor is an error.
docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Runs the notebooks at their full size, and saves their outputs in them.
notebooks: install
	OMP_NUM_THREADS=1 $(BIN)/python docs/site/notebooks.py notebooks/*.ipynb

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt $(PLUGINS:%=%/pyproject.toml)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("seqspace needs Python 3.11 or newer; run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt torch
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev,docs]' $(PLUGINS:%=-e %)
	touch $@
