PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := cook2001 santana2004 smith_taylor2001 thunarf2009 santana2009
PAPERS := $(notdir $(wildcard studies/papers/*))
# Extra options for `bootstudy run`, as in: make santana2004/A.1 OPTIONS="--jobs 1 --fresh"
OPTIONS ?=
FIGURES := $(filter $(addsuffix /figure-%,$(SOURCES)),$(MAKECMDGOALS))
# These tables come from no simulation study, and have rules of their own.
OTHERS := cook2001/example_4.6 santana2009/5.30 thunarf2009/2.2
TABLES := $(filter-out $(FIGURES) $(OTHERS),$(filter $(addsuffix /%,$(SOURCES)),$(MAKECMDGOALS)))

.PHONY: help install run test slow packages lint docs thesis papers examples questions record bench wheel lowest $(SOURCES) $(TABLES) $(FIGURES) $(OTHERS) $(PAPERS)

help:  ## List the targets
	@awk -F':.*## ' '/^[a-z]+:.*## / {printf "  make %-16s %s\n", $$1, $$2}' Makefile
	@printf '  make %-16s %s\n' SOURCE "Run and compare one of: $(SOURCES)" SOURCE/TABLE "The same for one table, such as santana2004/A.1" SOURCE/figure-ID "Draw one figure, such as thunarf2009/figure-B.1" PAPER "Run and compare one of: $(PAPERS)"

install: $(VENV)/.installed  ## Build the virtual environment

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("bootstudy needs Python 3.11 or later, and $(PYTHON) is %d.%d. Install a newer one, and name it as in: make run PYTHON=python3.13" % sys.version_info[:2])'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

run: install  ## Run a small study and print its coverage table
	$(BIN)/bootstudy run studies/examples/starter.yaml $(OPTIONS)

# The tests start many processes. Where PYTHONDONTWRITEBYTECODE is set, each would compile the source anew.
test: install  ## Run the tests, without the few slow ones
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not slow and not other_packages'

slow: install  ## Run the slow tests
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

# lifelines needs an older pandas than the other tests use.
packages:  ## Test the readers of lifelines, linearmodels, pyfixest and pingouin
	$(PYTHON) -m venv $(VENV)/packages
	$(VENV)/packages/bin/python -m pip install --quiet --editable '.[test]' lifelines linearmodels pingouin pyfixest
	$(VENV)/packages/bin/pytest --numprocesses 2 -m other_packages tests/user_code/test_packages.py

lint: install  ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: install  ## Build the manual as a searchable site, in site/
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

$(SOURCES): install
	$(BIN)/bootstudy run studies/$@ $(OPTIONS)
	$(BIN)/bootstudy compare results/$@ --all

# A table is printed once, with the published values. One that has none, as it is lost in the scan, is printed alone.
$(TABLES): install
	@if cut -d, -f1 studies/$(@D)/published*.csv | grep -qxF '$(@F)'; then \
		$(BIN)/bootstudy run studies/$(@D) --table $(@F) $(OPTIONS) > /dev/null && \
		$(BIN)/bootstudy compare results/$(@D) --table $(@F) --all; \
	else \
		$(BIN)/bootstudy run studies/$(@D) --table $(@F) $(OPTIONS); \
	fi

$(FIGURES): install
	$(BIN)/bootstudy run studies/$(@D) --figure $(patsubst figure-%,%,$(@F)) $(OPTIONS)

cook2001/example_4.6: install
	$(BIN)/bootstudy apply studies/cook2001/stopping_distance.csv --column speed --column distance --statistic slope --interval t --interval percentile --seed 2001

santana2009/5.30: install
	$(BIN)/python -m benchmarks rules

thunarf2009/2.2: install
	$(BIN)/python scripts/chi_square_classes.py

thesis: install  ## Run every table and figure of the five sources at full size, then compare them all
	for source in $(SOURCES); do $(BIN)/bootstudy run studies/$$source $(OPTIONS) || exit; done
	$(MAKE) --no-print-directory $(OTHERS)
	status=0; for source in $(SOURCES); do $(BIN)/bootstudy compare results/$$source --all || status=1; done; exit $$status

$(PAPERS): install
	$(BIN)/bootstudy run studies/papers/$@ --out results/papers/$@ $(OPTIONS)
	$(BIN)/bootstudy compare results/papers/$@ --all

# A paper that is refused, as one is that needs R where there is none, does not keep the others from running.
papers: install  ## Run every study under studies/papers at full size, then compare them all
	status=0; \
	for paper in $(PAPERS); do $(BIN)/bootstudy run studies/papers/$$paper --out results/papers/$$paper $(OPTIONS) || \
		{ [ $$? -eq 2 ] || exit; status=1; }; done; \
	for paper in $(PAPERS); do $(BIN)/bootstudy compare results/papers/$$paper --all || status=1; done; exit $$status

examples: install  ## Run the examples and the recipes
	$(BIN)/bootstudy run studies/examples $(OPTIONS)
	@if command -v "$${BOOTSTUDY_RSCRIPT:-Rscript}" > /dev/null; then $(BIN)/bootstudy run studies/with_r $(OPTIONS); \
	else echo 'R is not installed, so studies/with_r was not run'; fi

questions: install  ## Run the studies of the sources' open questions
	$(BIN)/bootstudy run studies/questions $(OPTIONS)

record: install  ## Copy finished full-size runs to results/record and refresh the docs
	$(BIN)/python scripts/record.py
	$(BIN)/python scripts/refresh_docs.py

bench: install  ## Time whole studies against other tools
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks

wheel: install  ## Build a wheel, and try it and a git install in fresh environments
	$(BIN)/python scripts/check_install.py

lowest:  ## Run the tests on the oldest versions that pyproject.toml allows
	$(PYTHON) scripts/check_lowest.py
