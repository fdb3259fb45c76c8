# Every target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := CMakeLists.txt $(shell find asyncfsm/kernel -name '*.[ch]pp')
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
EDITABLE := --no-build-isolation --config-settings=build-dir=$(VENV)/build $(BUILD_FLAGS) --editable

.PHONY: build dev test lint

build: $(VENV)/.built

dev: $(VENV)/.dev build

test: dev
	$(BIN)/pytest $(TESTS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) 'pip>=23.1' scikit-build-core nanobind cmake ninja
	touch $@

$(VENV)/.built: $(VENV)/.tools pyproject.toml $(KERNEL)
	PATH="$(abspath $(BIN)):$$PATH" $(INSTALL) $(EDITABLE) .
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/.built
	PATH="$(abspath $(BIN)):$$PATH" $(INSTALL) $(EDITABLE) '.[dev]'
	touch $@
