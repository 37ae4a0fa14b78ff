"""Run each page's examples in a folder of their own, without a network or a screen."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from astropy.utils import iers

iers.conf.auto_download = False
os.environ["MPLBACKEND"] = "agg"

_NEEDS = {
    "tutorial.rst": "matplotlib",
    "streams.rst": "matplotlib",
    "pictures.rst": "matplotlib",
}
collect_ignore = [page for page, name in _NEEDS.items() if not find_spec(name)]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).with_name("clusters.txt"), tmp_path)
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
