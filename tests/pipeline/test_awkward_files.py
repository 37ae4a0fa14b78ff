"""Files with repeated names, arrays or a renamed ReadMe, through the command."""

import shlex

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_array_equal

import astropy_galext as gx
from astropy_galext.cli import main

TWICE = "ra,dec,ra,dec,parallax\n120.5,-30.25,121,-31,2.5\n200.1,15.5,201,16,4.0\n"


def test_the_command_that_is_proposed_for_repeated_names_runs(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(TWICE)
    assert main(["inspect", "in.csv"]) == 0
    _, *command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command, "--frame", "icrs"]) == 0
    assert list(Table.read("in_transformed.fits")["ra"]) == pytest.approx(
        [120.5, 200.1]
    )


def test_the_second_of_two_like_named_columns_can_be_named(tmp_path):
    (path := tmp_path / "in.csv").write_text(TWICE)
    columns = {"ra": "ra_1", "dec": "dec_1"}
    gx.transform_file(path, tmp_path / "out.fits", "icrs", columns=columns)
    assert list(Table.read(tmp_path / "out.fits")["ra"]) == pytest.approx([121, 201])


@pytest.fixture
def survey(table, tmp_path):
    rng = np.random.default_rng(0)
    table["elements"] = rng.normal(size=(len(table), 5)).astype("f4")
    table["covariance"] = rng.normal(size=(len(table), 2, 3))
    counts = rng.integers(0, 9, (len(table), 4))
    table["visits"] = MaskedColumn(counts, mask=counts == 0)
    table["flags"], table["labels"] = counts > 4, np.char.add("n", counts.astype(str))
    table.write(tmp_path / "in.fits")
    return tmp_path / "in.fits"


ARRAYS = ["elements", "covariance", "visits", "flags", "labels"]


def test_fits_keeps_arrays(table, survey, tmp_path, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.fits.reader.BATCH_ROWS", 7)
    gx.transform_file(survey, tmp_path / "out.fits", keep="all")
    # astropy 7.0 masks no cell of an array, so the input is read in the same way.
    found, given = (Table.read(path) for path in (tmp_path / "out.fits", survey))
    for name in ARRAYS:
        assert found[name].tolist() == given[name].tolist()
    assert_array_equal(found["x"], gx.transform_table(table)["x"])


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "vot"])
def test_other_formats_leave_arrays_out_of_all(survey, tmp_path, suffix):
    with pytest.warns(AstropyUserWarning, match="left out: 'elements', 'cov") as told:
        gx.transform_file(survey, tmp_path / f"out.{suffix}", keep="all")
    names = gx.read_table(tmp_path / f"out.{suffix}").colnames
    assert (len(told), "parallax" in names, set(names) & {*ARRAYS}) == (1, True, set())


def test_an_array_that_is_asked_for_by_name_is_refused(survey, tmp_path):
    with pytest.raises(ValueError, match="'elements' holds arrays"):
        gx.transform_file(survey, tmp_path / "out.csv", keep=["elements"])


def test_a_readme_may_end_in_txt(tmp_path):
    rule = "-" * 40
    (tmp_path / "ReadMe.txt").write_text(
        f"Byte-by-byte Description of file: t.dat\n{rule}\n Bytes Format Units Label"
        f"\n{rule}\n 1- 4 F4.1 deg RAdeg\n 5- 8 F4.1 deg DEdeg\n{rule}\n"
    )
    (tmp_path / "t.dat").write_text("30.010.5\n")
    assert list(gx.read_table(tmp_path / "t.dat")[0]) == [30, 10.5]
