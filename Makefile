PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo quick test lint docs pins

demo: $(VENV)/.product
	$(BIN)/plantkpi demo

quick: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

test: $(VENV)/.tools
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

# mypy cannot see an editable install of the folders under one namespace, so it checks a copy.
lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build && mkdir -p build/typed/plantkpi
	cp -R data flows reliability schemas transforms build/typed/plantkpi
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml

docs: $(VENV)/.product
	$(BIN)/python -m plantkpi.schemas.catalog.dictionary > docs/tables.md

pins:
	rm -rf build/pins && $(PYTHON) -m venv build/pins
	build/pins/bin/python -m pip install --quiet ".[dev]"
	build/pins/bin/python -m pip list --format freeze --exclude plantkpi --exclude pip \
		--exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two."
	$(INSTALL) $(CONSTRAINTS) --editable .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); this takes a few minutes."
	$(INSTALL) $(CONSTRAINTS) --editable ".[dev]"
	@touch $@ $(VENV)/.product
