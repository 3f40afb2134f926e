# Each target first sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: figures lab test bench

figures: .venv/has-base
	$(BIN)/ameskit figures

lab: .venv/has-base
	$(BIN)/jupyter lab

test: .venv/has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder

bench: .venv/has-bench
	$(BIN)/python tests/benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit('ameskit needs Python 3.11+' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv --clear .venv || (rm -r .venv; exit 1)

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	@echo "Compiling the market, which happens once."
	$(BIN)/python -W ignore -m ameskit run five_bus --days 1 > /dev/null
	touch $@
