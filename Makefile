PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-oldest lint manual reference tutorial bench clean

demo: $(VENV)/.installed
	$(BIN)/python -m bibench

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# Leaves out the tests that start processes or browsers, and those on real data.
test-quick: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

# pip cannot pick the lowest versions, so the lower bounds become pins. Needs Python 3.11.
test-oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/python -m pip install --quiet -c $(VENV)-oldest/pins.txt --editable ".[dev]" "sqlalchemy<2.1"
	$(VENV)-oldest/bin/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Refreshes all that is generated in docs/.
manual: reference tutorial

reference: $(VENV)/.installed
	$(BIN)/python -m tools.reference

tutorial: $(VENV)/.installed
	$(BIN)/python -m tools.tutorial

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) $(VENV)-oldest

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Compiling all modules of all libraries would double the time, and few of them are ever loaded.
$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.installed
