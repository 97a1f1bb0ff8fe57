# Every target sets up what it needs in .venv. Only Python 3.11 or newer has to be there.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Each test process compiles its own kernels, so more of them gain little.
TEST_JOBS ?= 2

# Without bytecode, every start of `isp` would spend a third of a second parsing its source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint benchmark wheel-check clean

help:
	@echo "make demo         simulate, render and retune a capture, into demo/"
	@echo "make test         run the tests (ARGS='-k batch' picks some; ISP_DATA=FOLDER adds the real data)"
	@echo "make lint         check style, types and the direction of imports"
	@echo "make benchmark    measure speed and memory against LibRaw, Halide and OpenCV"
	@echo "make wheel-check  build the wheel and run it in a clean environment"
	@echo "make clean        remove .venv and everything built"

demo: $(VENV)/.has-base
	$(BIN)/isp demo demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses $(TEST_JOBS) --dist loadfile $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python -m tools.benchmark $(ARGS)

wheel-check: $(VENV)/.has-lint
	.ci/check-wheel $(BIN)/python

clean:
	rm -rf $(VENV) build dist demo

EXTRAS_test := [all,test]
EXTRAS_lint := [lint]
EXTRAS_benchmark := [benchmark]

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV), which takes a minute or two the first time."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS_$*)"
	@$(BIN)/python -m compileall -q isp stages fixedpoint
	@touch $@
