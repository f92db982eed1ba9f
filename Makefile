PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NODE_CLIENT := tests/opcua/node_client

.PHONY: demo test lint install

demo: install
	$(BIN)/shopsim run scenarios/demo.yaml --policy rolling:freeze=30 --out runs/demo

# Many tests start the command. Where Python may not keep bytecode, each would compile the package anew.
test: $(VENV)/.has-test $(NODE_CLIENT)/node_modules
	$(BIN)/python -m compileall -q shopsim
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.has-lint $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

# Without npm, the tests that need it are skipped.
$(NODE_CLIENT)/node_modules: $(NODE_CLIENT)/package.json
	-if command -v npm >/dev/null; then cd $(NODE_CLIENT) && npm install --silent --no-package-lock && touch node_modules; fi

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
