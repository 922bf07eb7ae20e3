PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
TOOLS := .venv/.tools
GOLDEN := paper autopilot pumping
OUR_C := $(shell find c_runtime $(wildcard kitegen/*/c) fuzz -name '*.[ch]')

.PHONY: all tools test quick lowest lint manual format golden bench mutants clean

all: golden ## Build the paper's controller with both backends, and verify each.
	$(BIN)/kitegen verify generated/paper
	$(BIN)/kitegen build paper --backend acados -o generated/paper-acados
	$(BIN)/kitegen verify generated/paper-acados

golden: $(INSTALLED) ## Refresh the committed copies of the generated C, and the manual's tables.
	for preset in $(GOLDEN); do \
		$(BIN)/kitegen build $$preset --backend standalone -o generated/$$preset || exit; \
	done
	$(BIN)/python -m kitegen.contract.manual docs

tools: $(TOOLS)

# Work stealing keeps a file's tests on one worker, where they share builds and vectors.
test: $(TOOLS)
	$(BIN)/pytest -n auto --dist worksteal

quick: $(TOOLS) ## For work between commits: all but the slow tests.
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

lowest: $(TOOLS) ## The README's route at the lowest versions that pyproject.toml admits.
	UV=$(abspath $(BIN)/uv) PYTHON=$(PYTHON) .ci/lowest

bench: $(TOOLS)
	$(BIN)/kitegen bench

mutants: $(INSTALLED) ## How many one-token bugs verify catches. It takes some minutes.
	$(BIN)/python benchmarks/mutants.py paper
	$(BIN)/python benchmarks/mutants.py autopilot
	$(BIN)/python benchmarks/mutants.py pumping --seed 2702

# cppcheck reads a build, since the runtime is not complete C without a spec's header.
lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/clang-format --dry-run --Werror $(OUR_C)
	$(BIN)/kitegen build paper --backend acados -o generated/paper-acados
	cppcheck --quiet --error-exitcode=1 --std=c99 --enable=warning,style,performance,portability \
		--inline-suppr --suppressions-list=.ci/cppcheck-suppressions -I generated/paper \
		generated/paper generated/pumping generated/paper-acados/paper_solver.c \
		$(filter-out kitegen/verify/c,$(wildcard kitegen/*/c)) kitegen/verify/c/selftest

manual: $(TOOLS) ## Open site/index.html afterwards.
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

format: $(TOOLS)
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	$(BIN)/clang-format -i $(OUR_C)

clean:
	rm -rf .venv site kitegen/_acados generated/paper-acados generated/*/lib*.so*

$(INSTALLED): pyproject.toml hatch_build.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(TOOLS): pyproject.toml hatch_build.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev,bench,dask,manual]'
	touch $(INSTALLED) $@
