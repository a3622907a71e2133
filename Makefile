BIN := .venv/bin
CORES ?= 8

.PHONY: run test lint setup lock

run: setup
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

setup: .venv/ready

# The pinned numpy has wheels only for Python 3.11 and 3.12. PYTHON=... names one that is not found.
.venv/ready: envs/requirements.txt pyproject.toml
	@for python in $(PYTHON) python3 python3.12 python3.11 python \
			"$$HOME"/.pyenv/versions/3.1[12]*/bin/python; do \
		"$$python" -c 'import ensurepip, sys; assert sys.version_info[:2] in ((3, 11), (3, 12))' \
			2>/dev/null && exec "$$python" -m venv --clear .venv; \
	done; \
	echo "cggm needs Python 3.11 or 3.12, with its venv module (on Debian: python3-venv)." >&2; \
	echo "Install one, then run: make PYTHON=/path/to/python3.12" >&2; exit 1
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

# Needs uv. Keeps the present pins where it can; ARGS=--upgrade moves them.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o envs/requirements.txt $(ARGS)
	$(MAKE) setup
	$(BIN)/python envs/sync.py
