PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
DEV_INSTALLED := .venv/dev-installed
SOURCES := pyproject.toml setup.py $(wildcard cext/*.[ch] cext/*.inc cext/*.py)
STUBS := .venv/micropython-stubs
HARDWARE_TOOLS := .venv/hardware-tools

.PHONY: install demo test lint lint-host lint-rest firmware hardware

install: $(DEV_INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The demo does not wait for the tests' packages, which take minutes to install.
$(INSTALLED): $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(DEV_INSTALLED): $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(INSTALLED)

# Kept off the import path: these stubs would shadow CPython's own modules.
$(STUBS): | $(DEV_INSTALLED)
	$(BIN)/python -m pip install --quiet --target $@ "micropython-rp2-stubs==1.25.*"

# Apart from the package's own dependencies, which `make hardware` does not need.
$(HARDWARE_TOOLS): hardware/requirements.txt | $(BIN)/python
	rm -rf $@
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --target $@ --requirement $<

demo: $(INSTALLED)
	$(BIN)/pocketeeg demo --out demo --overwrite

test: $(DEV_INSTALLED) $(HARDWARE_TOOLS)
	$(BIN)/pytest -n auto --dist worksteal

lint: lint-host lint-rest

lint-host: $(DEV_INSTALLED)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lint-rest: $(DEV_INSTALLED) $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/mypy --config-file hardware/mypy.ini

# Proves that every file compiles to Cortex-M0+ code.
firmware: $(DEV_INSTALLED)
	mkdir -p build/firmware/eegfw
	set -e; cd firmware; for file in main.py eegfw/*.py; do \
		../$(BIN)/mpy-cross -march=armv6m -o ../build/firmware/$${file%.py}.mpy $$file; done

hardware: $(HARDWARE_TOOLS)
	PYTHONPATH=$(HARDWARE_TOOLS) $(BIN)/python -m hardware.build
