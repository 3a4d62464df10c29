PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= all
ARGS ?=
BIN := .venv/bin

.PHONY: results test lint test-slurm test-install defaults pins

results: .venv/ready
	$(BIN)/python -m snakemake --cores $(CORES) $(ARGS)

test: .venv/ready
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -ra $(ARGS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

test-slurm: .venv/ready
	$(BIN)/python -m pytest -m slurm -ra $(ARGS)

test-install: .venv/ready
	$(BIN)/python -m pytest -m install -ra $(ARGS)

defaults: .venv/ready
	$(BIN)/python -m geomixed.pipeline.defaults > config/config.yaml

# Needs uv.
pins:
	uv pip compile pyproject.toml --extra dev --python-version 3.11 --no-header --no-annotate \
		--output-file envs/requirements.txt

.venv/ready: envs/requirements.txt pyproject.toml
	"$(PYTHON)" -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
