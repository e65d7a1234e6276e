name: CI

on:
  push:
    branches: [main]
  pull_request:
  # We use inner parts of cloudpickle and numba, which any of their releases may change.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: bash .ci/run

  plugins:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.12", "3.13", "3.15"]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e . pytest hypothesis
      - run: python -m pytest -q tests/plugins

  # pyproject.toml bounds numba by the series that CI has run. This tries the one beyond it.
  newest:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: python -m pip install -e . pytest hypothesis
      - run: python -m pip install --upgrade numba
      - run: python -m pytest -q tests/kernels tests/schemes tests/plugins

  # The README's two commands, as they stand.
  readme:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: windows-latest, shell: cmd, python: "3.11"}
          - {os: windows-latest, shell: powershell, python: "3.13"}
          - {os: windows-latest, shell: powershell, python: "3.15"}
          - {os: macos-latest, shell: sh, python: "3.12"}
          - {os: ubuntu-latest, shell: sh, python: "3.14"}
          - {os: ubuntu-latest, shell: sh, python: "3.15"}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: ${{ matrix.shell }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python make.py preview
      - run: python make.py test
