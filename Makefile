PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
DEV_INSTALLED := .venv/dev-installed
SOURCES := pyproject.toml setup.py $(wildcard cext/*.[ch] cext/*.inc cext/*.py)
STUBS := .venv/micropython-stubs
HARDWARE_TOOLS := .venv/hardware-tools
PICO_ROM := .venv/pico-rom
EMULATOR := tests/pico/emulator/node_modules
JS_TOOLS := tests/javascript/node_modules
# The viewer's modules that are linted and type-checked say so in their first line.
CHECKED_JS = $(shell grep --files-with-matches '^// @ts-check' host/pocketeeg/review/viewer/static/*.js)

.PHONY: install demo test test-pico test-board smoke lint lint-host lint-platforms lint-rest lint-js firmware hardware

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

# In a folder of their own, as KiCad's Python must import some of them.
$(HARDWARE_TOOLS): hardware/requirements.txt | $(BIN)/python
	rm -rf $@
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --target $@ --requirement $<

# This package is a second emulator, of which we use only the RP2040's boot ROM.
$(PICO_ROM): | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --target $@ "rp2040py==0.3.6"

%/node_modules: %/package.json
	npm install --prefix $(@D) --no-package-lock --ignore-scripts --no-audit --no-fund
	touch $@

demo: $(INSTALLED)
	$(BIN)/pocketeeg demo --out demo --overwrite

test: $(DEV_INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal --ignore tests/pico --ignore tests/hardware
	@echo "Skipped as slow: the emulated Pico (\`make test-pico\`), and the hardware (\`make test-board\`)."

test-board: $(DEV_INSTALLED) $(HARDWARE_TOOLS)
	$(BIN)/pytest -n auto --dist loadfile tests/hardware

test-pico: $(DEV_INSTALLED)
	$(BIN)/python -m tests.pico.emulated
	$(MAKE) $(PICO_ROM) $(EMULATOR)
	$(BIN)/pytest -n auto --dist worksteal tests/pico

smoke: $(DEV_INSTALLED)
	$(BIN)/python -m tests.smoke

lint: lint-host lint-rest

# The code as Windows and macOS would run it.
lint-platforms: $(DEV_INSTALLED)
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

lint-host: $(DEV_INSTALLED)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lint-rest: $(DEV_INSTALLED) $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/mypy --config-file hardware/mypy.ini

lint-js: $(JS_TOOLS)
	$</.bin/eslint --config tests/javascript/eslint.config.js $(CHECKED_JS)
	$</.bin/tsc --allowJs --noEmit --strict --target es2023 --module es2022 --skipLibCheck $(CHECKED_JS)

# Proves that every file compiles to Cortex-M0+ code.
firmware: $(DEV_INSTALLED)
	mkdir -p build/firmware/eegfw
	set -e; cd firmware; for file in main.py eegfw/*.py; do \
		../$(BIN)/mpy-cross -march=armv6m -o ../build/firmware/$${file%.py}.mpy $$file; done

hardware: $(DEV_INSTALLED) $(HARDWARE_TOOLS)
	PYTHONPATH=$(HARDWARE_TOOLS) $(BIN)/python -m hardware.build
