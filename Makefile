# A target that needs an environment makes it in .venv, with the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PLATFORM ?= windows
FOR_PYTHON ?= 3.12

.PHONY: demo test test-windows offline lint generated pictures benchmark

demo: .venv/installed
	$(BIN)/registry-surv demo

test: .venv/installed-dev
	$(BIN)/python -m compileall -q registry_surv
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

test-windows:
	PYTHON=$(PYTHON) tools/test_windows.sh $(TESTS)

offline:
	$(PYTHON) tools/offline.py --platform $(PLATFORM) --python $(FOR_PYTHON)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

generated: .venv/installed
	$(BIN)/python -m registry_surv.api.generated
	$(BIN)/python -m registry_surv.catalogues.generated

pictures: .venv/installed-dev
	$(BIN)/python -m docs.images.draw

benchmark: .venv/installed
	$(BIN)/python -m benchmarks.speed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@echo > $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	@echo > $@
