# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
SEED ?= 0

BIN := .venv/bin
CRM := $(BIN)/python -m crm_core
PYTEST := $(BIN)/python -m pytest
BEYOND := $(wildcard notebooks/beyond/*.ipynb notebooks/beyond/*/*.ipynb)
NOTEBOOKS := $(wildcard notebooks/*.ipynb) $(BEYOND)

.PHONY: help reproduce beyond replicate test lint unit nbval test-install site test-browser bench lab animation refresh
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

reproduce: .venv/has-core ## Run the paper's notebooks, rewrite figures/, print a summary (SEED=3: in build/)
ifeq ($(SEED),0)
	$(CRM) reproduce --out build/reproduce --figures figures
else
	$(CRM) reproduce --out "build/seed-$$SEED" --seed "$$SEED"
endif

replicate: .venv/has-core ## Run the replication study in build/, and rewrite its tables (resumable)
	$(CRM) replicate --out build/replicate --tables notebooks/beyond/replication

test: lint unit nbval ## Run lint, unit and nbval

lint: .venv/has-test ## Check all code with ruff, and the source with mypy and import-linter
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

unit: .venv/has-test ## Run pytest
	OPENBLAS_NUM_THREADS=1 $(PYTEST) -n 2 -m "not install"

nbval: .venv/has-test ## Run the notebooks, and compare their outputs with the stored ones
	OPENBLAS_NUM_THREADS=$${OPENBLAS_NUM_THREADS:-1} $(PYTEST) -n 2 --dist loadfile \
		--nbval --nbval-kernel-name crm-core --nbval-sanitize-with nbval.cfg $(NOTEBOOKS)

test-install: .venv/has-test ## Install from a wheel and from a git URL, and reproduce the committed figures
	$(PYTEST) -m install

site: .venv/has-site ## Build the notebooks, the manual and the API reference into build/site/
	$(BIN)/python -B docs/site/build.py . build/site

test-browser: site .venv/has-lab .venv/has-classroom .venv/has-browser ## Check the site, the playground and feedback in Chromium
	$(PYTEST) -m browser tests/browser

bench: .venv/has-bench ## Time solve and nearest against other libraries (ONLY="suppy cone")
	$(BIN)/python -m benchmarks $(ONLY)

beyond: .venv/has-beyond ## Run the notebooks that go beyond the paper, into build/beyond/
	$(CRM) run $(BEYOND) --out build/beyond

lab: .venv/has-lab ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

animation: .venv/has-core ## Redraw the README's animation, docs/crm.gif
	$(CRM) animation docs/crm.gif

refresh: .venv/has-test ## Store fresh outputs in the notebooks
	$(CRM) refresh $(NOTEBOOKS)

# Folders reach the shell through the environment, so that neither it nor make expands their names.
CLASSROOM ?= build/classroom
override CLASSROOM := $(value CLASSROOM)
override SUBMISSIONS := $(value SUBMISSIONS)
export CLASSROOM SUBMISSIONS
.PHONY: assignments grade

assignments: .venv/has-classroom ## Write the handouts to build/classroom/handouts/
	$(CRM) assignments --classroom="$$CLASSROOM" $(OPTIONS)

grade: .venv/has-classroom ## Grade SUBMISSIONS=ZIP or a folder into build/classroom/ (see docs/teaching.md)
	$(CRM) grade --classroom="$$CLASSROOM" $(OPTIONS) -- "$$SUBMISSIONS"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(filter-out core,$*),[$*])"
	@touch $@
