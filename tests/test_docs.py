"""The shell examples of the manual. Its Python examples are doctests."""

import re
import shlex
from pathlib import Path

import pytest

import astropy_galext as gx
from astropy_galext.cli import main

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("page", ["tutorial.rst", "files.rst"])
@pytest.mark.filterwarnings("ignore:.*(negative parallax|was fitted to)")
def test_commands_run(page, tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    gx.mock_catalog(200).write("stars.fits")
    commands = re.findall(
        r"^ +\$ astropy-galext (.*)", (DOCS / page).read_text("utf-8"), re.M
    )
    assert len(commands) >= 2
    assert [main(shlex.split(command)) for command in commands] == [0] * len(commands)


def test_every_public_name_is_in_the_api_page():
    listed = re.findall(r":: (\w+)$", (DOCS / "api.rst").read_text("utf-8"), re.M)
    assert set(gx.__all__) <= set(listed)


def test_the_tutorials_query_gives_all_that_errors_need():
    query = re.search(
        r"SELECT(.*?)FROM", (DOCS / "tutorial.rst").read_text("utf-8"), re.S
    )
    stars = gx.mock_catalog(4)[re.findall(r"\w+", query[1])]
    both = ["Lindegren2021", "CantatGaudin2021"]
    result = gx.transform_table(stars, errors="linear", corrections=both)
    assert {"v_x_v_y_corr", "parallax_zero_point"} <= set(result.colnames)
