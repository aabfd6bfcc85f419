PYTHON ?= python3
BIN := .venv/bin
LOWEST := .cache/lowest
LOWEST_KERNELS := NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/kernels
# Between them, these use every dependency.
LOWEST_TESTS := tests/api tests/benchmarks tests/commands/test_link.py \
	tests/commands/test_readers.py tests/config tests/deploy/test_files.py \
	tests/engine/test_dask_workers.py tests/inputs/test_readers.py tests/library \
	tests/project/test_other_machines.py tests/report tests/runtime tests/store/test_formats.py \
	tests/store/test_objects.py tests/wire tests/service/test_end_to_end.py \
	$$(grep -rlE --include='test_*.py' 'arviz|rapidfuzz' tests/engine)
COMPILE := -c "import gc; gc.set_threshold(50_000); \
	from linkstream.engine import compile_kernels; compile_kernels()"
BY_FILE := --dist loadfile --no-loadscope-reorder

# Tests start hundreds of Python processes, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo tools quick test bounds lowest lint faults

install: .venv/.installed
	@echo "Compiling kernels: the first time, this takes about two minutes."
	@$(BIN)/python $(COMPILE)

demo: install
	@$(BIN)/linkstream demo

tools: .cache/tools/bin/weed

# Three workers for two cores, since many tests wait on their servers.
test: .venv/.installed-dev install
	$(BIN)/pytest --numprocesses 3 $(BY_FILE) --durations 20

quick: install .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 $(BY_FILE) -m "not server and not slow"

bounds: .venv/.installed-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/.cache/bounds \
		$(BIN)/pytest -p no:cacheprovider -m "bounds or not slow" tests/engine

lowest: .venv/.installed-dev
	$(BIN)/uv venv --quiet --allow-existing --python 3.11 $(LOWEST)
	$(BIN)/python -m tests.project.lowest_versions > $(LOWEST)/pins.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/pins.txt --editable .
	$(LOWEST_KERNELS) $(LOWEST)/bin/python $(COMPILE)
	$(LOWEST_KERNELS) $(LOWEST)/bin/pytest -p no:cacheprovider $(LOWEST_TESTS) \
		-k 'not restarted_or_not and not test_the_demo'

faults: install tools .venv/.installed-dev
	$(BIN)/python -m tests.service.random_kills

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.cache/tools/bin/weed:
	@command -v micromamba >/dev/null || { echo "Install micromamba, which fetches SeaweedFS and Docker Compose from conda-forge."; exit 1; }
	micromamba create --quiet --yes --prefix $(CURDIR)/.cache/tools --override-channels \
		--channel conda-forge 'seaweedfs>=4.18' 'docker-compose>=2'

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('linkstream needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[api]"
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
