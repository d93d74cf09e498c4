# Each target sets up its own virtual environment in .venv. Choose the interpreter with: make PYTHON=...
PYTHON ?= $(shell python3.11 -c "" 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint clean

demo: .venv/installed
	$(BIN)/epiloom demo --out demo --force

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -ra $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv demo dist build

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Epiloom into .venv"
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing Epiloom and its development tools into .venv"
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed
