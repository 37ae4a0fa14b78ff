name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Linux, os: ubuntu-latest, python: "3.11", extras: test-all }
          # The peers in test-all have no wheels for some of the following.
          - { name: macOS, os: macos-latest, python: "3.12", extras: "all,test" }
          - { name: Windows, os: windows-latest, python: "3.12", extras: "all,test" }
          - { name: Newest Python, os: ubuntu-latest, python: "3.x", extras: "io,plot,test" }
          - name: Development astropy
            os: ubuntu-latest
            python: "3.12"
            extras: "all,test"
            astropy: git+https://github.com/astropy/astropy
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[${{ matrix.extras }}]"
      - if: matrix.astropy
        run: python -m pip install --upgrade "astropy @ ${{ matrix.astropy }}"
      - run: python -m pytest -n 2
