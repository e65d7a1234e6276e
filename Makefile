# Every target sets up .venv first. PYTHON=python3.12 chooses the interpreter for it.
PYTHON ?= python3
BIN := .venv/bin
SIMREPRO := $(BIN)/simrepro
PAPER := fig1 fig2 fig3
STUDIES := starvation sensitivity beyond phase_bits joint
# A BLAS held to an older CPU would flatter us.
BENCH := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m

.PHONY: help setup preview figures studies test lint regression baseline wheel bench docs
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

setup: .venv/.ready ## Create .venv with simrepro and the development tools

.venv/.ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "simrepro needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev,cluster]'
	touch $@

preview: setup ## Draw the paper's three figures from a few trials, under results/
	$(SIMREPRO) run configs/fig1.yaml
	$(SIMREPRO) run configs/fig2.yaml --trials 5
	$(SIMREPRO) run configs/fig3.yaml --trials 5

figures: $(PAPER:%=publish-%) ## Run the paper's three figures in full, into figures/

studies: $(STUDIES:%=publish-%) joint-on-fig2 joint-on-fig3 ## Run the other experiments in full, into figures/

publish-%: setup
	$(SIMREPRO) run configs/$*.yaml --no-plot
	$(SIMREPRO) plot results/$* --out figures
	cp results/$*/summary.csv figures/$*-summary.csv
	if [ -f results/$*/claims.csv ]; then cp results/$*/claims.csv figures/$*-claims.csv; fi

# Starts from a copy of the paper's run, so that only the jobs of `joint` are left to solve.
joint-on-%: publish-%
	[ -d results/$*-joint ] || cp -R results/$* results/$*-joint
	$(SIMREPRO) run configs/$*.yaml --no-plot --out results/$*-joint \
		--set 'schemes=[iterative-theta-first, joint]' --set 'claims=[]'
	cp results/$*-joint/summary.csv figures/$*-joint-summary.csv

test: setup ## Run the tests
	$(BIN)/python -m pytest -q

lint: setup ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

regression: setup ## Solve the headline points, and compare them with the committed baseline
	$(BIN)/python -m regression.check

baseline: setup ## Measure regression/baseline.json again
	$(BIN)/python -m regression.baseline

wheel: setup ## Build the wheel, and run it outside the checkout
	.ci/check-wheel

bench: setup ## Measure speed and memory; keep the machine idle meanwhile
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BENCH) benchmarks.step
	$(BENCH) benchmarks.runs
	$(BENCH) benchmarks.bookkeeping

docs: setup ## Rewrite the schema and the generated tables in the docs
	$(BIN)/python -m docs.generate
