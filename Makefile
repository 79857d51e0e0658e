PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test quick lint bench coverage reference keys oldest

demo: $(READY)
	$(BIN)/mse run pelletier-laurec --out results/demo

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

quick: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

oldest: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct --editable '.[dask]'
	$(BIN)/uv pip install --quiet --python .venv/oldest pytest pytest-xdist hatchling ipykernel jsonschema nbclient playwright
	OPENBLAS_NUM_THREADS=1 .venv/oldest/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

bench: $(READY)
	$(BIN)/python benchmarks/loop_speed.py
	$(BIN)/python benchmarks/loop_profile.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/tuning_speed.py
	$(BIN)/python benchmarks/risk_speed.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/refpts_speed.py
	$(BIN)/python benchmarks/sam_speed.py

coverage: $(READY)
	$(BIN)/pytest benchmarks/test_stated_risks.py
	$(BIN)/python benchmarks/interval_coverage.py
	$(BIN)/python benchmarks/sam_coverage.py

reference: $(READY)
	$(BIN)/mse run pelletier-laurec --out results/for-reference --overwrite
	rm -rf results/reference
	mkdir -p results/reference
	cp results/for-reference/criteria.csv results/for-reference/events.csv results/reference
	cd results/for-reference/figures && cp hairpins-*.png pareto.png targets.png transitions-1-*.png ../../reference

keys: $(READY)
	$(BIN)/python scripts/key_reference.py

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
