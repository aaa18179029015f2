# Each target makes its own environment in .venv, at the versions in requirements.lock.
ifeq ($(OS),Windows_NT)
PYTHON ?= py -3
IN_VENV := Scripts/python.exe
else
PYTHON ?= $(shell command -v python3.11 || command -v python3)
IN_VENV := bin/python
endif
PY := ".venv/$(IN_VENV)"
# Windows may have no `touch`.
TOUCH := $(PY) -c "import pathlib, sys; [pathlib.Path(name).touch() for name in sys.argv[1:]]"

LOWEST ?= .venv/lowest
# Between them, these use every dependency, and open the dashboard in Chromium if there is one.
LOWEST_TESTS ?= tests/cli tests/radio tests/report tests/files/test_cases.py tests/files/test_mixed_forms.py \
	tests/test_compiling.py tests/studies tests/dashboard/test_leaving.py tests/dashboard/test_browser.py \
	tests/test_install.py tests/research/test_env.py

.PHONY: dashboard install test lint lock lowest

dashboard: install
	$(PY) -m netalloc dashboard

install: .venv/.installed
	$(PY) -m netalloc compile

# The tests start many processes, and each would otherwise parse the source anew where Python keeps no bytecode.
test: .venv/.installed-dev
	$(PY) -m compileall -q netalloc
	$(PY) -m pytest -n auto --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

# Needs uv. Checks the lower bounds in pyproject.toml, in an environment of its own.
lowest:
	uv venv --quiet --clear --python 3.11 "$(LOWEST)"
	uv pip compile pyproject.toml --extra cluster --extra gym --resolution lowest-direct --python "$(LOWEST)" \
		--quiet --output-file "$(LOWEST)/lowest.txt"
	uv pip install --quiet --python "$(LOWEST)" --requirement "$(LOWEST)/lowest.txt" --editable . \
		hatchling hypothesis playwright pytest xlwt
	"$(LOWEST)/$(IN_VENV)" -m netalloc compile
	"$(LOWEST)/$(IN_VENV)" -m netalloc run --check
	"$(LOWEST)/$(IN_VENV)" -m pytest $(LOWEST_TESTS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	$(PY) -m pip install --quiet --constraint requirements.lock --editable .
	$(TOUCH) $@

.venv/.installed-dev: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	$(PY) -m pip install --quiet --constraint requirements.lock --editable ".[dev]"
	$(TOUCH) $@ .venv/.installed
