name: Tests

on:
  push:
    branches: [main]
  pull_request:
  # New releases of the libraries can break an unchanged stemmap.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  systems:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest, ubuntu-latest]
        python: ["3.11", "3.14"]
        include:
          # The last numba with wheels for Intel Macs has none for Python 3.14.
          - system: macos-15-intel
            python: "3.13"
          - system: ubuntu-24.04-arm
            python: "3.13"
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install as a user, and run the commands
        run: PYTHON=python bash .ci/try-install .
      - run: python -m pip install --prefer-binary --editable ".[test]"
      - run: python -m pytest -n auto --maxprocesses 4 --dist loadgroup

  checks:
    strategy:
      fail-fast: false
      matrix:
        target: [lint, docs, wheels, test-lowest]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make ${{ matrix.target }}
