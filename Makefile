PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-fast lint schemas faults bench

demo: .venv/installed
	$(BIN)/bandwatch demo

test: .venv/installed-for-development
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-fast: .venv/installed-for-development
	$(BIN)/pytest -m "not slow" --numprocesses auto --maxprocesses 4

lint: .venv/installed-for-development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: .venv/installed
	$(BIN)/python -m bandwatch.records.schemas schemas
	$(BIN)/python -m bandwatch.console.api.routes schemas/openapi.json
	$(BIN)/python -m bandwatch.markets.constants_page > docs/rules/constants.md

# The long fault run. FAULTS and SEED may be given.
faults: .venv/installed-for-development
	BANDWATCH_TEST_FAULTS=$(or $(FAULTS),300) BANDWATCH_TEST_SEED=$(or $(SEED),1) \
		$(BIN)/pytest --timeout 0 -s tests/faults/test_random_faults.py

# ONLY may name some of them. Some are also run for the commit BANDWATCH_BENCH_RELEASE, unless that is empty.
BANDWATCH_BENCH_RELEASE ?= 609a54b
bench: .venv/installed-for-development .peers/installed
	BANDWATCH_BENCH_RELEASE=$(BANDWATCH_BENCH_RELEASE) $(BIN)/python -m benchmarks $(ONLY)

.peers/installed: benchmarks/peers/requirements.txt benchmarks/peers/pom.xml
	$(PYTHON) -m venv .peers/venv
	.peers/venv/bin/pip install --quiet --requirement benchmarks/peers/requirements.txt
	mvn --batch-mode --quiet --file benchmarks/peers/pom.xml \
		org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies -DoutputDirectory="$(CURDIR)/.peers/jars"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-for-development: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@ .venv/installed
