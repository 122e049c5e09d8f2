# Builds a wheel for each platform, puts the jar in it, and runs the demo from it. Nothing is published.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Update Rust
        if: runner.os != 'Linux' # there, the manylinux container installs its own
        run: rustup toolchain install stable --profile minimal --no-self-update && rustup default stable
      - name: Build the wheel
        run: |
          python -m pip install 'cibuildwheel>=4.4,<5' wheel
          python -m cibuildwheel --output-dir wheelhouse
      - name: Add the jar
        run: |
          python -m pip install "$(echo wheelhouse/*.whl)[local]"
          python packaging/add_jar.py wheelhouse
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.os }}
          path: wheelhouse/*.whl
      - name: Run the demo from the wheel
        run: python packaging/check_install.py wheelhouse
