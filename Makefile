BIN := .venv/bin
CORES ?= 8
INSTALL := $(BIN)/python -m pip install --quiet --no-deps --no-compile
# The tests run side by side, so more BLAS threads would only contend.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4
LOCK := uv pip compile --quiet --python-version 3.11 --no-header --no-annotate pyproject.toml

# Nothing is compiled when it is installed, so Python must be free to cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test validate lint kernels collect setup dev manual lock

run: setup
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

test: setup
	$(MAKE) --no-print-directory -j2 kernels lint collect
	$(PYTEST) --dist loadfile

# Error rates over many seeds, and real studies. Ends with every rate that the manual states.
validate: dev kernels
	$(PYTEST) -m hypothesis --hypothesis-profile thorough
	$(PYTEST) tests/validation $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Compiles the solver while the linters install and run.
# Otherwise each test process would do so for itself.
kernels: kernels-newton kernels-dual kernels-large_scans

kernels-%: setup
	$(BIN)/python -c 'from cggm.solver.warm_up import warm_up; warm_up("$*")'

# Likewise, Python compiles what the tests import.
collect: dev
	$(BIN)/pytest --collect-only -qqq

setup: .venv/ready
dev: .venv/ready-dev

.venv/ready: envs/requirements.txt pyproject.toml
	@for python in "$(PYTHON)" python3 python3.14 python3.13 python3.12 python3.11 python \
			"$$HOME"/.pyenv/versions/3.*/bin/python; do \
		"$$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
			&& echo "Making .venv with $$("$$python" --version)" \
			&& exec "$$python" -m venv --clear .venv; \
	done; \
	echo "cggm needs Python 3.11 or later, with its venv module (on Debian: python3-venv)." >&2; \
	echo "Install one, then run: make PYTHON=/path/to/python3" >&2; exit 1
	$(INSTALL) -r envs/requirements.txt
	$(INSTALL) --no-build-isolation -e .
	touch $@

.venv/ready-dev: .venv/ready envs/requirements-dev.txt
	$(INSTALL) -r envs/requirements-dev.txt
	touch $@

# Rewrites the parts of the manual that follow from the declarations of settings and tables.
manual: setup
	$(BIN)/python -m cggm.settings.manual
	$(BIN)/python -m cggm.tables.manual

# Needs uv. Keeps the present pins where it can; ARGS=--upgrade moves them.
# The later lists are parts of the first. The last leaves out what only the Snakefile needs.
lock:
	$(LOCK) --universal --extra dev -o envs/requirements-dev.txt $(ARGS)
	$(LOCK) --universal --group editable -c envs/requirements-dev.txt -o envs/requirements.txt
	printf 'snakemake\njsonschema\n' | $(LOCK) --python-platform linux --excludes /dev/stdin \
		-c envs/requirements.txt -o envs/requirements-jobs.txt
	python3 envs/sync.py
