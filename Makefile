PYTHON ?= python3
BIN := .venv/bin
# Some tests import ONNX Runtime themselves, which by default reports its use.
export ORT_DISABLE_TELEMETRY := 1
TESTS ?= -n auto --maxprocesses 4 --dist worksteal
# Old libraries warn of what their own, newer dependencies will drop.
OLDEST_WARNINGS := -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning

.PHONY: demo test types-here types-on-windows test-oldest fuzz check-wheels docs samples bench error-rates

demo: .venv/.core
	@sh scripts/system_packages.sh pango
	$(BIN)/validator demo --force

test: .venv/.test
	@sh scripts/system_packages.sh pango
	@sh scripts/system_packages.sh java || echo "Without Java the PMML tests are skipped."
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j2 types-here types-on-windows
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

types-here:
	$(BIN)/mypy

types-on-windows:
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

# The lowest versions that pyproject.toml allows. Not all have wheels for a Python later than 3.11.
test-oldest: .venv-oldest/.oldest
	@BIN=.venv-oldest/bin sh scripts/system_packages.sh pango
	@sh scripts/system_packages.sh java || echo "Without Java the PMML tests are skipped."
	.venv-oldest/bin/python -m pytest -q $(OLDEST_WARNINGS) $(TESTS)

fuzz: .venv/.test
	$(BIN)/python -m tests.fuzzing --inputs 500 --seed 0

check-wheels: .venv/.core
	$(BIN)/python -m scripts.check_wheels

docs: .venv/.core
	$(BIN)/python -m scripts.reference_pages

samples: .venv/.core
	$(BIN)/python -m scripts.samples sample_submissions

# The peers pin older libraries, so they get an environment of their own.
# A benchmark that fails, or misses its budget on a busy machine, does not stop the rest.
bench: .venv/.core .venv-peers/.peers
	failed=0; \
	.venv-peers/bin/python -m benchmarks.peers || failed=1; \
	$(BIN)/python -m benchmarks.read_csv || failed=1; \
	$(BIN)/python -m benchmarks.survival || failed=1; \
	$(BIN)/python -m benchmarks.joint_model || failed=1; \
	$(BIN)/python -m benchmarks.joint_posterior || failed=1; \
	$(BIN)/python -m benchmarks.snapshots || failed=1; \
	$(BIN)/python -m benchmarks.whole_runs $(if $(AGAINST),--against $(AGAINST)) $(if $(SUBMISSION),--submission $(SUBMISSION)) || failed=1; \
	$(BIN)/python -m benchmarks.batch --challengers none --format xlsx || failed=1; \
	$(if $(SUBMISSION),$(BIN)/python -m benchmarks.study $(SUBMISSION) || failed=1;) \
	exit $$failed

error-rates: .venv/.core
	$(BIN)/python -m benchmarks.error_rates

%/bin/python:
	$(PYTHON) -m venv $*

.venv/.core: pyproject.toml | .venv/bin/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test: pyproject.toml | .venv/bin/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[test]"
	touch .venv/.core $@

.venv-peers/.peers: benchmarks/peers.txt | .venv-peers/bin/python
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/peers.txt
	touch $@

.venv-oldest/.oldest: pyproject.toml scripts/oldest_pins.py | .venv-oldest/bin/python
	.venv-oldest/bin/python scripts/oldest_pins.py > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/pins.txt -e ".[test]"
	touch $@
