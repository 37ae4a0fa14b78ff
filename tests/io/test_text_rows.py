"""Delimited text: which lines are rows, what separates cells, and what is no value."""

import re

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import values

import astropy_galext as gx
from astropy_galext.cli import main


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "stars.txt").write_text(text, encoding="utf-8")
        return tmp_path / "stars.txt"

    return save


def summary_of(path, **options):
    return str(gx.transform_file(path, path.with_name("out.ecsv"), "icrs", **options))


@pytest.mark.parametrize(
    "text",
    [
        "H|1.5|2.5|A|V\nH|3.5|4.5|L|B\nH|5.5|6.5|C|V\n",
        "ra,dec,1.5,2.5\nx,y,3.5,4.5\nu,v,5.5,6.5\n",
        "Vega 18:36:56 +38:47:01\nSirius 06:45:09 -16:42:58\nMira 02:19:21 -02:58:39\n",
        "Vega,--,--\nSirius,1.5,2.5\nMira,3.5,4.5\n",
        "a,b;1.5;2.5\nc,d;3.5;4.5\ne,f;5.5;6.5\n",
        "# ra and dec\n1.5 9 2.5\n3.5 9 4.5\n5.5 9 6.5\n",
    ],
)
def test_a_line_that_looks_like_the_rows_is_a_row(save, text):
    found = gx.read_table(save(text))
    assert (len(found), found.colnames[0]) == (3, "col1")


def test_columns_may_have_numbers_as_names(save):
    found = gx.read_table(save("ra,dec,2019,2020,2021\n1.5,2.5,7,8,9\n"))
    assert found.colnames == ["ra", "dec", "2019", "2020", "2021"]


def test_a_damaged_first_row_is_not_taken_for_a_title(save):
    with pytest.raises(ValueError, match="line 1: this row has 2 cells"):
        gx.read_table(save("1,2\n3,4,5\n6,7,8\n9,1,2\n"))


def test_a_title_above_rows_without_names_is_told(save):
    with pytest.warns(AstropyUserWarning, match="line 1.*skipped"):
        assert len(gx.read_table(save("My stars\n1,2,3\n4,5,6\n"))) == 2


def test_rows_above_the_names_are_told(save):
    with pytest.warns(AstropyUserWarning, match="line 1: this looks like a row"):
        gx.read_table(save("5.5,6.5\nra,dec\n1.5,2.5\n"))


def test_the_summary_counts_skipped_lines(save, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.text.chunks.BATCH_BYTES", 200)
    rows = "1.5,2.5,a\n" * 50
    path = save(f"# one\nStars\nra,dec,name\n{rows}#3,4\n,,\n{rows}# two\n-----\n")
    assert (
        "6 lines skipped: 1 above the table, 3 marked as a comment, 1 with only empty "
        "cells, 1 with only a rule."
    ) in summary_of(path, keep="name")


def test_a_clean_file_has_no_skipped_lines(save):
    assert "skipped" not in summary_of(save("ra,dec\n1.5,2.5\n\n"))


def test_a_star_whose_name_begins_like_a_comment_is_a_row(save):
    found = gx.read_table(save("name,ra,dec\na,1,2\n#12,3,4\n# one, two, three\n"))
    assert found["name"].tolist() == ["a", "#12"]


def test_a_comment_does_not_end_a_table_in_viziers_layout(save):
    path = save("ra;dec\ndeg;deg\n---;---\n1;2\n\n# the south\n3;-4\n")
    assert gx.read_table(path)["dec"].tolist() == [2, -4]


def test_names_and_units_are_found_above_other_comments(save):
    text = "# ra dec parallax\n# checked\n# deg deg arcsec\n# twice\n1.5 2.5 0.1\n"
    assert gx.read_table(save(text))["parallax"].unit == "arcsec"


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        ("1,5;2,5\n3,5;4,5\n", [1.5, 2.5]),
        ("1,5 2,5\n3,5 4,5\n", [1.5, 2.5]),
        ("NGC 1, 1.5, 2.5\nNGC 2, 3.5, 4.5\n", ["NGC 1", 1.5, 2.5]),
        ("NGC 1\t1.5\t2.5\nNGC 2\t3.5\t4.5\n", ["NGC 1", 1.5, 2.5]),
        ("p;;q;;\n1;a,b;2;c;d\n3;e,f;4;g;h\n", [1, "a,b", 2, "c", "d"]),
    ],
)
def test_the_delimiter_is_the_one_that_gives_even_rows(save, text, first_row):
    assert list(gx.read_table(save(text))[0]) == first_row


@pytest.mark.parametrize(("given", "mark"), [("&", "&"), ("tab", "\t"), ("space", " ")])
def test_a_given_delimiter_is_used(save, given, mark):
    path = save(f"ra{mark}dec\n1.5{mark}2.5\n")
    assert list(gx.read_table(path, delimiter=given)[0]) == [1.5, 2.5]
    assert summary_of(path, delimiter=given).startswith("1 row read")


def test_inspect_passes_the_delimiter_on(save, capsys):
    main(["inspect", str(save("ra&dec\n100.5&2.5\n")), "--delimiter", "&"])
    assert re.search("transform .* --delimiter .&", capsys.readouterr().out)


@pytest.mark.parametrize("delimiter", ["", ";;", ".", "a", '"', "\n", 5])
def test_an_impossible_delimiter_is_refused(save, delimiter):
    with pytest.raises(ValueError, match="delimiter= must be"):
        gx.read_table(save("ra,dec\n1,2\n"), delimiter=delimiter)


@pytest.mark.parametrize("name", ["fits", "votable", "ascii.ipac", "ascii.ecsv"])
def test_other_formats_refuse_a_delimiter(tmp_path, name):
    Table({"ra": [1.0], "dec": [2.0]}).write(tmp_path / "t", format=name)
    with pytest.raises(ValueError, match="delimiter="):
        gx.read_table(tmp_path / "t", delimiter=";")


@pytest.mark.parametrize("gap", ["*", "****", "----", "-" * 40, "\N{EM DASH}" * 2])
def test_dashes_and_stars_are_no_value(save, gap):
    found = gx.read_table(save(f"ra,dec,pmra,g\n1,2,{gap},{gap}\n3,4,5,6\n"))
    assert [found[name].tolist() for name in ("pmra", "g")] == [[None, 5], [None, 6]]
    in_memory = gx.transform_table({"ra": [gap, "3"], "dec": [2, 4]}, "icrs")
    assert np.isnan(values(in_memory["ra"])[0])


def test_a_column_of_stars_alone_is_a_flag(save):
    path = save("ra,dec,flag\n" + "1,2,\n" * 300 + "3,4,*\n")
    assert gx.read_table(path)["flag"][-1] == "*"


def test_an_ecsv_column_without_a_datatype_is_named(save):
    text = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra}\nra\n1\n"
    with pytest.raises(ValueError, match="'ra' no datatype"):
        gx.read_table(save(text))


def test_hipparcos_has_all_its_rows(real):
    found = gx.read_table(real("hip_main.dat.gz"))
    assert (len(found), found.colnames[-1]) == (9933, "col78")


def test_the_command_proposed_for_atnfs_pulsars_runs(
    real, capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "atnf.gz").write_bytes(real("atnf_psrcat.txt.gz").read_bytes())
    main(["inspect", "atnf.gz"])
    assert main(capsys.readouterr().out.splitlines()[-1].split()[1:]) == 0
    assert capsys.readouterr().out.startswith("4303 rows read")


def test_atnfs_units_are_read(real):
    found = gx.read_table(real("atnf_psrcat.txt.gz"))
    assert_allclose(found["PX"].quantity[0].to_value("mas"), 0.6)
