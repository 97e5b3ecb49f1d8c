# Each target installs what it needs into .venv. The only requirement is Python 3.11 or later.
# `make lint` also needs Node 18.18 or later, with npm.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
# The tests that lean most on libraries. Every file in tests/io is among them.
LOWEST_TESTS ?= tests/io tests/test_lower_bounds.py tests/report/test_report_files.py \
	tests/web/test_web_store.py

.PHONY: demo test test-slow test-lowest lint docs derived wheel-test validation bench lock

demo: .venv/.run
	$(BIN)/headrace demo --out out/demo

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m slow

# With the oldest versions that pyproject.toml admits. Their numba gets a cache of its own.
test-lowest: $(LOWEST)/.installed
	HEADRACE_LOWEST=1 NUMBA_CACHE_DIR="$(abspath $(LOWEST))/numba" \
		PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/pytest --quiet -p no:cacheprovider \
		-m "not newest_only" $(LOWEST_TESTS)

lint: .venv/.dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

# Writes the manual to out/site. A broken link or anchor is an error.
docs: .venv/.dev
	$(BIN)/mkdocs build --strict

derived: .venv/.dev
	$(BIN)/python tests/results/column_docs.py
	$(BIN)/python docs/tools/note_codes.py
	$(BIN)/python docs/tools/unit_prices.py
	$(BIN)/python docs/tools/messages.py

wheel-test:
	PYTHON=$(PYTHON) sh tests/installed.sh

validation: test-slow
	$(BIN)/pip install --quiet --no-deps itur==0.4.0  # only for its monthly maps
	for figures in costs finance energy pairs plausibility figures hydrology water_balance artefacts courses \
		edges fetch glaciers planning villages inputs records switching; do \
		$(BIN)/python validation/$$figures.py || exit; \
	done

# BENCH="tujunga alps" runs only those of benchmarks/speed.py.
bench: .venv/.dev
	$(BIN)/python benchmarks/speed.py $(BENCH)
	$(if $(BENCH),,$(BIN)/python benchmarks/web.py)

lock: $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/.run

$(LOWEST)/.installed: pyproject.toml | .venv/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct \
		--only-binary :all: --no-binary headrace --requirements pyproject.toml --all-extras -e .
	touch $@

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
