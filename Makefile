# Every target makes the virtual environment that it needs. `make demo PYTHON=python3.12` picks the Python.
PYTHON ?= python3
USER_ENV = .venv
DEV_ENV = .venv-dev
CLI = $(USER_ENV)/bin/copularisk

.PHONY: demo test lint bench clean

demo: $(USER_ENV)/.installed
	$(CLI) run configs/ftse_sp500.yaml

test: $(DEV_ENV)/.installed
	$(DEV_ENV)/bin/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(DEV_ENV)/.installed
	$(DEV_ENV)/bin/ruff check .
	$(DEV_ENV)/bin/ruff format --check .
	$(DEV_ENV)/bin/mypy

# `make bench ONLY="garch vine"` runs some of them.
bench: $(DEV_ENV)/.installed
	$(DEV_ENV)/bin/python -m benchmarks $(ONLY)

$(USER_ENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(USER_ENV)
	$(USER_ENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(DEV_ENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(DEV_ENV)
	$(DEV_ENV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@

clean:
	rm -rf $(USER_ENV) $(DEV_ENV) build dist
