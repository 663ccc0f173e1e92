PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
export ORT_DISABLE_TELEMETRY := 1

# Each is a module of benchmarks/. `make benchmark BENCHMARKS=daemon` runs one.
BENCHMARKS ?= decoder daemon selections help speller onsets outputs stop clock_fit misalignment files reading_memory memd analysis

.PHONY: demo test lint catalogue benchmark endurance mutation system-test arm64-test tools

demo: $(VENV)/.demo
	$(BIN)/sabci demo
	@echo; echo "To watch a listener answer on the page for caregivers: $(BIN)/sabci demo --live"

# Tests that run against the wall clock mostly wait, but must not compete with those that compute.
test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto --dist loadfile -m "not realtime"
	$(BIN)/pytest --quiet --numprocesses 4 --maxschedchunk 1 -m realtime

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	shellcheck -x .ci/run tests/*.sh tests/system/*.sh systemd/*.sh

# Brings sabci/languages/*.po up to date with the source. `make catalogue NEW=fr` begins a language.
catalogue: $(VENV)/.dev
	$(BIN)/python -m tests.rigs.catalogue $(NEW)

benchmark: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --no-deps toeplitzlda==0.4.1 blockmatrix==0.3.0
	@for name in $(BENCHMARKS); do echo "## $$name"; $(BIN)/python -m benchmarks.$$name || exit; done

endurance: $(VENV)/.dev
	$(BIN)/python -m benchmarks.ward_help
	$(BIN)/python -m benchmarks.idle_trials
	$(BIN)/python -m benchmarks.idle
	$(BIN)/python -m benchmarks.endurance
	$(BIN)/python -m benchmarks.faults
	$(BIN)/python -m benchmarks.learning.first_day
	$(BIN)/python -m benchmarks.learning.fortnight

# Takes hours in all. `mutmut show NAME` prints a survivor.
mutation: $(VENV)/.dev
	$(INSTALL) '.[mutation]'
	$(BIN)/mutmut run $(if $(MUTANTS),'$(MUTANTS)')
	$(BIN)/mutmut results

system-test: $(VENV)/.dev
	tests/system/run.sh

arm64-test: $(VENV)/.dev
	tests/system/arm64.sh

tools:
	@tests/install-tools.sh

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[train]'
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | tools $(BIN)/python
	$(INSTALL) '.[box,train,voice,lsl,screen,peers,dev]'
	@touch $@ $(VENV)/.demo
