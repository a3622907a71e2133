# `make validate` is not here: it is long, and needs real studies that the repository lacks.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 5 * * 1" # a dependency's new release can break cggm with no change here
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.dependencies }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        # Python 3.11 has numpy 1 and pandas-plink; 3.13 and later have numpy 2 and pandas 3.
        # 3.14 is the newest for which cvxpy, which the tests need, has wheels. macos-latest is ARM.
        include:
          - { os: ubuntu-latest, python: "3.11", dependencies: locked }
          - { os: ubuntu-latest, python: "3.14", dependencies: locked }
          - { os: macos-latest, python: "3.11", dependencies: locked }
          - { os: macos-latest, python: "3.14", dependencies: locked }
          - { os: ubuntu-latest, python: "3.11", dependencies: lowest-direct }
          - { os: ubuntu-latest, python: "3.14", dependencies: highest }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false

      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}

      # The browser tests use the runner's own Chromium.
      - name: Install plink2, which some tests compare with
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends plink2

      - name: Allow the user namespaces that Chromium's sandbox needs
        if: runner.os == 'Linux'
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0

      - name: Lint and test with the locked dependencies
        if: matrix.dependencies == 'locked'
        run: make test PYTHON=python

      # cggm's own dependencies are resolved first and alone, because the test tools have no lower
      # bounds and must not move them. The tools then take the newest versions that fit.
      - name: Install the oldest or newest dependencies allowed
        if: matrix.dependencies != 'locked'
        env:
          RESOLUTION: ${{ matrix.dependencies }}
        run: |
          python -m pip install uv
          uv venv --python python .venv
          uv pip compile --resolution "$RESOLUTION" pyproject.toml -o "$RUNNER_TEMP/resolved.txt"
          uv pip install -r "$RUNNER_TEMP/resolved.txt" -e ".[dev]"

      # Not `make test`, which would install the lock. The linters' verdicts depend on their versions.
      - name: Test with those dependencies
        if: matrix.dependencies != 'locked'
        env:
          CGGM_UNLOCKED: "1" # skips the test that compares what is installed with the lock
          OPENBLAS_NUM_THREADS: "1"
        run: .venv/bin/pytest -n auto --maxprocesses 4 --dist loadfile
