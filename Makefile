PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test lint bench chaos image

install: $(VENV)/has-product

demo: $(VENV)/has-product
	$(BIN)/relaysched demo

# The tests start hundreds of processes, which would each compile the source where Python writes no bytecode.
test: $(VENV)/has-dev
	$(BIN)/python -m compileall -q relaysched harness
	$(BIN)/python -c "from relaysched.scheduler.search.warmup import compile_search; compile_search()"
	$(BIN)/pytest -q -n 3

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

chaos: $(VENV)/has-dev
	$(BIN)/python -m harness.chaos --faults 200

# ENGINE may name docker, podman or buildah, and BUILD_FLAGS are passed to its build.
image:
	deploy/try-image.sh $(BUILD_FLAGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[$*]"
	touch $@
