PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint faults

install: .venv/.installed
	@echo "Compiling kernels: the first time, this takes a minute or two."
	@$(BIN)/python -c "from linkstream.engine import compile_kernels; compile_kernels()"

demo: install
	@$(BIN)/linkstream demo

test: install .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

faults: install .venv/.installed-dev
	$(BIN)/python -m tests.service.random_kills

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('linkstream needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
