# Each target sets up what it needs in .venv. That takes Python 3.11+ and a C++ compiler, not root.
# The environment is conda-forge's if CONDA is found, and pip's with `make CONDA=` or a PYTHON given.
ifndef PYTHON
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))))
endif
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
PLAIN := build/plain-pip
PLAIN_TESTS := tests/mpecopt/engine tests/mpecopt/nlp tests/mpecopt/casadi tests/mpecopt_cli/solve/test_answers.py

export PATH := $(abspath $(VENV))/bin:$(PATH)
# Compiling the sources anew at every start would take longer than a small solve.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(VENV)/bin/python -m pip --disable-pip-version-check --quiet
BUILD_INPUTS := pyproject.toml build_hook/pynumero_library.py

.PHONY: demo test lint types unit plain-pip benchmark keywords clean
.NOTPARALLEL:

demo: $(VENV)/.solver
	$(VENV)/bin/mpecopt-models write build/demo bard1
	$(VENV)/bin/mpecopt build/demo/bard1.nl

test: lint types unit

lint: $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports --no-cache

types: $(VENV)/.tools
	$(VENV)/bin/mypy

unit: $(VENV)/.tools
	$(VENV)/bin/pytest -n $(JOBS) --dist worksteal

plain-pip: $(VENV)/.solver
	rm -rf $(PLAIN)
	sh build_hook/make_venv.sh "$(PYTHON)" $(PLAIN)
	$(PLAIN)/bin/python -m pip --disable-pip-version-check --quiet install . pytest hypothesis psutil
	PATH="$(abspath $(PLAIN))/bin:$$PATH" $(PLAIN)/bin/pytest $(PLAIN_TESTS)

benchmark: $(VENV)/.tools
	$(VENV)/bin/python -m benchmarks $(ARGS)

keywords: $(VENV)/.solver
	$(VENV)/bin/python -m mpecopt_cli.solve.reference docs/keywords.md

clean:
	rm -rf "$(VENV)" build dist ampl_driver/native

$(VENV)/.made:
	sh build_hook/make_venv.sh "$(PYTHON)" "$(VENV)" "$(CONDA)"
	touch $@

$(VENV)/.solver: $(VENV)/.made $(BUILD_INPUTS)
	$(PIP) install --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.made $(BUILD_INPUTS)
	$(PIP) install --editable '.[dev]'
	touch $(VENV)/.solver $@
