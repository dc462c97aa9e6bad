PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-long test-lowest lint docs reports bench

demo: $(READY)
	$(BIN)/tnep run scenarios/azerbaijan/study.yaml

test: $(READY)
	$(BIN)/$(PYTEST) -m "not long"

test-long: $(READY)
	$(BIN)/$(PYTEST) -m long

# All the tests with the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python .ci/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt --editable '.[dev]'
	.venv-lowest/bin/$(PYTEST)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/make_reference.py
	pdftoppm -png -r 75 -f 1 -l 1 -singlefile reports/azerbaijan/report.pdf docs/first-page

reports: $(READY)
	for study in scenarios/*/study.yaml; do $(BIN)/tnep run $$study || exit; done

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit("tnep needs Python 3.11 or later." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
