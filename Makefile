PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet --prefer-binary
LOWEST ?= $(or $(TMPDIR),/tmp)/stemmap-lowest
TESTS ?= -n auto --maxprocesses 4 --dist loadgroup

.PHONY: app demo test lint docs wheels test-lowest clean

demo: $(VENV)/.has-stemmap
	$(BIN)/stemmap evaluate lansing -o demo

app: $(VENV)/.has-stemmap
	$(BIN)/stemmap app

test: $(VENV)/.has-test
	$(BIN)/pytest $(TESTS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/python scripts/build_docs.py

wheels: $(VENV)/.has-dev
	$(BIN)/python scripts/check_wheels.py test

test-lowest: $(VENV)/.has-dev
	$(BIN)/uv venv --quiet --clear --python 3.11 $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra test
	$(BIN)/uv pip install --quiet --python $(LOWEST) --no-deps --editable .
	$(LOWEST)/bin/pytest $(TESTS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"stemmap needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing stemmap and its libraries into $(VENV). This takes a minute or two."
	$(INSTALL) --editable '.$(if $(filter stemmap,$*),,[$*])'
	@touch $@

clean:
	rm -rf $(VENV) build dist
