# Every target sets up .venv first. PYTHON=python3.12 chooses the interpreter for it.
PYTHON ?= python3
BIN := .venv/bin
SIMREPRO := $(BIN)/simrepro
PAPER := fig1 fig2 fig3
STUDIES := starvation pg_steps sensitivity beyond phase_bits joint layers hardware imperfections fairness an2023
GALLERY := $(basename $(notdir $(wildcard examples/gallery/*.yaml)))
# A BLAS held to an older CPU would flatter us.
BENCH := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m

.PHONY: help setup preview figures studies pictures gallery test lint regression baseline wheel lowest bench docs
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

setup: .venv/.tools ## Create .venv with simrepro and the development tools

.venv/.ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "simrepro needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tools: .venv/.ready
	$(BIN)/python -m pip install --quiet --editable '.[dev,cluster]'
	touch $@

preview: .venv/.ready ## Draw the paper's three figures from a few trials, under results/
	$(SIMREPRO) run configs/fig1.yaml
	$(SIMREPRO) run configs/fig2.yaml --trials 5
	$(SIMREPRO) run configs/fig3.yaml --trials 5

figures: $(PAPER:%=publish-%) ## Run the paper's three figures in full, into figures/

studies: $(STUDIES:%=publish-%) joint-on-fig2 joint-on-fig3 pictures ## Run the other experiments in full, into figures/studies/

publish-%: OUT = figures$(if $(filter $*,$(PAPER)),,/studies)
publish-%: .venv/.ready
	$(SIMREPRO) run configs/$*.yaml --no-plot
	$(SIMREPRO) plot results/$* --out $(OUT)
	cp results/$*/summary.csv $(OUT)/$*-summary.csv
	if [ -f results/$*/claims.csv ]; then cp results/$*/claims.csv $(OUT)/$*-claims.csv; fi

# Starts from a copy of the paper's run, so that only the jobs of `joint` are left to solve.
joint-on-%: publish-%
	[ -d results/$*-joint ] || cp -R results/$* results/$*-joint
	$(SIMREPRO) run configs/$*.yaml --no-plot --out results/$*-joint \
		--set 'schemes=[iterative-theta-first, joint]' --set 'claims=[]'
	cp results/$*-joint/summary.csv figures/studies/$*-joint-summary.csv

# The first trial at the paper's point, under its two iterative schemes.
pictures: .venv/.ready
	$(SIMREPRO) run configs/fig1.yaml --no-plot
	for scheme in iterative-theta-first iterative-w-first; do \
		$(SIMREPRO) replay results/fig1 $$(grep ",$$scheme," results/fig1/trials.csv | cut -d, -f1) \
			--out figures/studies/$$scheme.png || exit; \
	done

gallery: .venv/.ready ## Draw the figures of docs/gallery.md again
	$(BIN)/python examples/gallery/learned.py examples/gallery/learned.npy
	for name in $(GALLERY); do \
		plugin=$$(find examples/gallery -name $$name.py | sed 's/^/--plugin /'); \
		$(SIMREPRO) run examples/gallery/$$name.yaml $$plugin --no-plot --out results/gallery/$$name && \
		$(SIMREPRO) plot results/gallery/$$name --format png --out figures/gallery || exit; \
	done

test: setup ## Run the tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: setup ## Check style, types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

regression: setup ## Solve the headline points, and compare them with the committed baseline
	$(BIN)/python -m tests.regression.check

baseline: setup ## Measure tests/regression/baseline.json again
	$(BIN)/python -m tests.regression.baseline

wheel: setup ## Build the wheel, and run it outside the checkout
	.ci/check-wheel

lowest: setup ## Install the lowest declared versions, and run a small experiment on them
	.ci/check-lowest

bench: setup ## Measure speed, also beside the last release; keep the machine idle meanwhile
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BENCH) benchmarks.step
	$(BENCH) benchmarks.maximize
	$(BENCH) benchmarks.released
	$(BENCH) benchmarks.joint

docs: setup ## Rewrite the schema and the generated tables in the docs
	$(BIN)/python -m docs.generate
