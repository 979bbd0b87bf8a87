PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: a1 install test lint

# Pretrain the A1, export it, and walk to three goals. Pass options on, as in: make a1 PRETRAIN="--seed 1"
a1: install
	$(BIN)/tldr-robot pretrain a1 $(PRETRAIN)
	$(BIN)/tldr-robot export
	$(BIN)/tldr-robot run --goal 3,2 --goal -2,4 --goal 0,0

# With PyBullet, in which export measures the readiness table.
install: .venv/installed

test: .venv/installed-all
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[pybullet]"
	touch $@

.venv/installed-all: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[all]"
	touch $@ .venv/installed
