# This workflow has not been run yet. So far vmargo has been tested on Linux alone, by .ci/run.
name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      # The tests read their own files in the default encoding. The quick study runs without this, as a user's does.
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          # Some tests run the code of earlier releases.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Quick study
        run: python scripts/quickstart.py
        env:
          PYTHONUTF8: "0"
      - name: Tests
        run: python scripts/test.py -q

  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -c constraints.txt -e ".[test]"
      - run: ruff check . && ruff format --check . && mypy && lint-imports && biome ci --error-on-warnings .
