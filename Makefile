# The pins have wheels for these. A name proves nothing about a version, so each Python is asked.
SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null
PYTHON ?= $(shell for each in python3.11 python3.12 python3.13 python3 python; do \
	$$each $(SUPPORTED) && echo $$each && break; done)
CORES ?= all
ARGS ?=
BIN := .venv/bin

.PHONY: results test lint docs test-slurm test-install test-floors mutants defaults pins

results: .venv/ready
	$(BIN)/geomixed run --cores $(CORES) $(ARGS)

test: .venv/ready
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -ra $(ARGS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

docs: .venv/ready
	$(BIN)/mkdocs build --strict

test-slurm: .venv/ready
	$(BIN)/python -m pytest -m slurm -ra $(ARGS)

test-install: .venv/ready
	$(BIN)/python -m pytest -m install -ra $(ARGS)

# Needs uv. The readers' tests, with every dependency at the lowest version that is declared.
FLOORS := .venv-floors
test-floors:
	uv venv --clear --python 3.11 $(FLOORS)
	uv pip install --python $(FLOORS) --resolution lowest-direct --editable . "pytest>=8" "pip>=24"
	$(FLOORS)/bin/python -m pytest -ra $(ARGS) $(patsubst %,tests/test_%.py,cell_values dates \
		odd_files own_tables readers rows_and_labels table_formats typed_files)

mutants: .venv/ready
	nice $(BIN)/python tests/mutants/run.py $(ARGS)

defaults: .venv/ready
	$(BIN)/python -m geomixed.pipeline.defaults > config/config.yaml

# Needs uv.
pins:
	uv pip compile pyproject.toml --extra dev --python-version 3.11 --no-header --no-annotate \
		--no-strip-markers --output-file envs/requirements.txt
	sed -i.old '/- pip:/q' envs/environment.yaml && rm envs/environment.yaml.old
	sed 's/.*/      - "&"/' envs/requirements.txt >> envs/environment.yaml

.venv/ready: envs/requirements.txt pyproject.toml
	@"$(PYTHON)" $(SUPPORTED) || { \
		echo "This needs Python 3.11, 3.12 or 3.13. Install one, or name it: make PYTHON=PATH" >&2; \
		exit 1; }
	"$(PYTHON)" -m venv $(if $(wildcard $@),,--clear) .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
