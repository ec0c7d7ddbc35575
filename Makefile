# Each target sets up .venv itself. All that is needed is Python 3.11 or newer, on Linux or macOS.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint bench install pins fixtures

demo: $(INSTALLED)
	$(BIN)/altplan run examples/adhesive-bond.yaml

# The kernels are compiled first, so that the test processes do not all compile them at once.
test: $(INSTALLED)
	$(BIN)/python -c "import altplan.studies; altplan.studies.warm()"
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup $(PYTEST_ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements-dev.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@

# Pins the newest versions that pyproject.toml allows. The lock file is not kept: it holds download addresses.
EXPORT := $(BIN)/uv export --quiet --no-emit-project --no-hashes --no-header --no-annotate
pins:
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(EXPORT) --no-dev --output-file requirements.txt
	$(EXPORT) --output-file requirements-dev.txt
	rm -f uv.lock

# Records today's database schema and API as released. Later changes are tested against them.
fixtures: $(INSTALLED)
	$(BIN)/python -m tests.service.released
