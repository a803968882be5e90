PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: run test quick dist lint openapi lock

run: .venv/runtime  ## Start the service, schedule the example day and keep serving
	$(BIN)/chargeplan serve --demo

test: .venv/dev  ## Run the tests
	$(BIN)/pytest --numprocesses 3 --dist loadfile  # more than the cores of a small machine, since many tests wait

quick: .venv/dev  ## Run the tests that start no service, for use while editing
	$(BIN)/pytest --numprocesses 2 --dist loadfile --ignore tests/integration -m "not slow"

dist: .venv/dev  ## Build the sdist, and from it the wheel, in dist/
	$(UV) build --quiet --no-build-isolation --python $(BIN)/python --clear

lint: .venv/dev  ## Check style, types, imports and the container files
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

openapi: .venv/runtime  ## Write openapi/openapi.json from the routes
	$(BIN)/chargeplan openapi > openapi/openapi.json

lock: $(UV)  ## Bring the lock files in line with pyproject.toml
	$(COMPILE) pyproject.toml --group dev --output-file requirements/dev.txt
	$(COMPILE) pyproject.toml --constraint requirements/dev.txt --output-file requirements/runtime.txt

$(UV):
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("chargeplan needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv==0.13.15

.venv/runtime .venv/dev: .venv/%: requirements/%.txt pyproject.toml | $(UV)
	$(UV) pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes --requirement $<
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@
