# Each target sets up .venv itself. All that is needed is Python 3.11 or newer, on Linux or macOS.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed

.PHONY: demo test compiled lint mutants bench install pins wheels fixtures reference

demo: $(RUNNABLE)
	$(BIN)/altplan run --service examples/capacitor.yaml

# More processes than a small machine has cores: the service's tests spend much of their time waiting.
test: compiled
	$(BIN)/pytest -n 3 --dist loadgroup $(PYTEST_ARGS)

# Modules and kernels are compiled first, so that the many processes of the tests do not each compile them.
compiled: $(INSTALLED)
	$(BIN)/python -m compileall -q planning migrations db workers services
	$(BIN)/python -c "import altplan.studies; altplan.studies.warm()"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# How many one-line changes to the statistics the tests notice. For another sample: MUTANT_ARGS="--seed 7".
mutants: $(INSTALLED)
	$(BIN)/python -m tests.mutation $(MUTANT_ARGS)

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

# Writes docs/python-reference.md from the docstrings.
reference: $(RUNNABLE)
	$(BIN)/python -m docs.make_reference

install: $(INSTALLED)

$(RUNNABLE): pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt
	$(PIP) --no-deps -e .
	touch $@

$(INSTALLED): $(RUNNABLE) requirements-dev.txt
	$(PIP) -r requirements-dev.txt
	touch $@

# Pins the newest versions that pyproject.toml allows. The lock file is not kept: it holds download addresses.
EXPORT := $(BIN)/uv export --quiet --no-emit-project --no-hashes --no-header --no-annotate
pins:
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(PIP) uv
	$(EXPORT) --no-dev --output-file requirements.txt
	$(EXPORT) --output-file requirements-dev.txt
	rm -f uv.lock

# Fails if, on one of these systems, a requirement has no wheel and would have to be built.
wheels: $(RUNNABLE)
	test -x $(BIN)/uv || $(PIP) uv
	for system in x86_64-pc-windows-msvc aarch64-apple-darwin aarch64-unknown-linux-gnu; do for python in 3.11 3.13; do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip install --quiet --dry-run --target .venv/wheels --only-binary :all: \
			--python-platform $$system --python-version $$python -r requirements.txt || exit; \
	done; done

# Records today's database schema and API beside those released. Later changes are tested against them.
fixtures: $(INSTALLED)
	$(BIN)/python -m tests.service.released
