name: Test and bundle

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python run.py lint

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python run.py test

  bundle:
    strategy:
      fail-fast: false
      matrix:
        # A Linux app runs only on systems as new as the one that built it, so this one is old.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    env:
      DEBLUR_GNU_LICENCES: ${{ github.workspace }}/build/gnu
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
          cache: pip
      - name: Fetch the licence texts that Qt's wheels lack
        run: |
          curl --fail --retry 5 --create-dirs -o build/gnu/LGPL-3 https://www.gnu.org/licenses/lgpl-3.0.txt
          curl --fail --retry 5 -o build/gnu/GPL-3 https://www.gnu.org/licenses/gpl-3.0.txt
      - run: python run.py bundle
      - uses: actions/upload-artifact@v4
        with:
          name: kaczmarz-deblur-${{ runner.os }}
          path: |
            dist/*.tar.xz
            dist/*.zip
          compression-level: 0
          if-no-files-found: error
