PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt

.PHONY: a1 install test lint docs

# Pretrain the A1, export it, and walk to three goals. Pass options on, as in: make a1 PRETRAIN="--seed 1"
a1: install
	$(BIN)/tldr-robot pretrain a1 $(PRETRAIN)
	$(BIN)/tldr-robot export
	$(BIN)/tldr-robot run --goal 3,2 --goal -2,4 --goal 0,0
	@echo 'That was the default ground, a flat floor, unless you named another. For stairs: make a1 PRETRAIN="--ground rough"'

install: .venv/installed

test: .venv/installed-all
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as site/index.html. A broken link fails the build.
docs: .venv/installed-all
	$(BIN)/zensical build --strict

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[view]"
	touch $@

.venv/installed-all: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[all]"
	$(PIP) --no-deps dm_control  # Only its models are used, and one of its dependencies has no wheel after Python 3.12.
	touch $@ .venv/installed
