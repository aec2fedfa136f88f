# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
SEED ?= 0

VENV := .venv
PINS := constraints.txt
BIN := $(VENV)/bin
CRM := $(BIN)/python -m crm_core
PYTEST := $(BIN)/python -m pytest
BEYOND := $(wildcard notebooks/beyond/*.ipynb notebooks/beyond/*/*.ipynb)
PAPER := $(wildcard notebooks/*.ipynb)
NBVAL := OPENBLAS_NUM_THREADS=$${OPENBLAS_NUM_THREADS:-1} $(PYTEST) -n 2 --dist loadfile \
	-p tests.nbval_ipc --nbval --nbval-kernel-name crm-core

.PHONY: help reproduce beyond replicate atlas test lint unit nbval test-install test-lowest site test-browser bench lab animation refresh
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

reproduce: $(VENV)/has-core ## Run the paper's notebooks, rewrite figures/, print a summary (SEED=3: in build/)
ifeq ($(SEED),0)
	$(CRM) reproduce --out build/reproduce --figures figures
else
	$(CRM) reproduce --out "build/seed-$$SEED" --seed "$$SEED"
endif

replicate: $(VENV)/has-core ## Run the replication study in build/, and rewrite its tables (resumable)
	$(CRM) replicate --out build/replicate --tables notebooks/beyond/replication

atlas: $(VENV)/has-core ## Run the contest's atlas in build/, and rewrite its table and picture (resumable)
	$(CRM) replicate --atlas --out build/replicate --tables notebooks/beyond/contest
	$(BIN)/python -m crm_studies.contest.picture docs/atlas.png

test: lint unit nbval ## Run lint, unit and nbval

lint: $(VENV)/has-test ## Check all code with ruff, and the source with mypy and import-linter
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

unit: $(VENV)/has-test ## Run pytest
	OPENBLAS_NUM_THREADS=1 $(PYTEST) -n 2 -m "not install"

nbval: $(VENV)/has-test ## Run the notebooks, and compare their outputs with the stored ones
	$(NBVAL) $(PAPER)
	$(NBVAL) --nbval-sanitize-with nbval.cfg $(BEYOND)

test-install: $(VENV)/has-test ## Install with pip, and run the manual's commands as they are printed
	CRM_PINS=$(PINS) $(PYTEST) -n 2 --dist loadfile -m install

test-lowest: build/lowest.txt ## Run unit, nbval and test-install on the lowest versions allowed (Python 3.11)
	$(MAKE) unit nbval test-install VENV=build/lowest PINS=$<

build/lowest.txt: pyproject.toml
	@mkdir -p build
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' $< | tr -d '"' | sed 's/>=/==/' | sort -u > $@

site: $(VENV)/has-site ## Build the notebooks, the manual and the API reference into build/site/
	$(BIN)/python -B docs/site/build.py . build/site

test-browser: site $(VENV)/has-lab $(VENV)/has-test $(VENV)/has-browser ## Check the site, JupyterLab and feedback in Chromium
	$(PYTEST) -n 2 --dist loadfile -m browser tests/browser

bench: $(VENV)/has-bench ## Time solve and nearest against other libraries (ONLY="halfspaces cone")
	$(BIN)/python -m benchmarks $(ONLY)

beyond: $(VENV)/has-beyond ## Run the notebooks that go beyond the paper, into build/beyond/
	$(CRM) run $(BEYOND) --out build/beyond

lab: $(VENV)/has-lab ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

animation: $(VENV)/has-core ## Redraw the README's animation, docs/crm.gif
	$(CRM) animation docs/crm.gif

refresh: $(VENV)/has-test ## Store fresh outputs in the notebooks
	$(CRM) refresh $(PAPER) $(BEYOND)

# Folders reach the shell through the environment, so that neither it nor make expands their names.
override CLASSROOM := $(value CLASSROOM)
override SUBMISSIONS := $(value SUBMISSIONS)
export CLASSROOM SUBMISSIONS
.PHONY: assignments grade

assignments: $(VENV)/has-classroom ## Write the handouts to ~/crm-classroom/handouts/
	$(CRM) assignments $${CLASSROOM:+--classroom="$$CLASSROOM"} $(OPTIONS)

grade: $(VENV)/has-classroom ## Grade SUBMISSIONS=ZIP or a folder into ~/crm-classroom/ (see docs/teaching.md)
	$(CRM) grade $${CLASSROOM:+--classroom="$$CLASSROOM"} $(OPTIONS) -- "$$SUBMISSIONS"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml $(PINS) | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -c $(PINS) -e ".$(if $(filter-out core,$*),[$*])"
	@touch $@
