# `make TASK` is `python make.py TASK`. PYTHON=python3.12 chooses the interpreter for .venv.
PYTHON ?= python3
TASKS := $(or $(MAKECMDGOALS),help)

.PHONY: $(TASKS)
.NOTPARALLEL:

$(TASKS):
	@$(PYTHON) make.py $@
