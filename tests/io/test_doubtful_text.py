"""What might change a number or a row is honoured, or else told."""

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

import astropy_galext as gx


@pytest.fixture
def transform(tmp_path):
    def transform(*lines, **options):
        (path := tmp_path / "in.txt").write_text("\n".join(lines) + "\n")
        gx.transform_file(path, out := tmp_path / "out.ecsv", "icrs", **options)
        return Table.read(out)

    return transform


@pytest.mark.parametrize("sign", ["DE.", "DE-_1", "Dec_sign", "DEsgn", "sign"])
def test_an_unread_sign_of_a_split_angle_warns(transform, sign):
    with pytest.warns(AstropyUserWarning, match="may hold the sign of"):
        transform(f"RAh,RAm,RAs,{sign},DEd,DEm,DEs", "2,2,0,-,10,30,0")


@pytest.mark.parametrize("names", ["RAdeg,DE-,DEdeg,RV", "ra,RV-,dec,RV"])
def test_an_unread_sign_of_a_number_warns(transform, names):
    with pytest.warns(AstropyUserWarning, match="may hold the sign of"):
        transform(names, "30.5,-,10.5,20")


def test_the_sign_of_unread_parts_draws_no_warning(transform):
    result = transform("RAdeg,DEdeg,DE-,DEd,DEm", "30.5,-10.5,-,10,30")
    assert_allclose(result["dec"], -10.5)


@pytest.mark.parametrize("delimiter", ",\t ")
def test_units_in_a_comment_under_the_names_count(transform, delimiter):
    lines = "ra,dec,parallax", "#deg,deg,arcsec", "30,10,2"
    result = transform(*(line.replace(",", delimiter) for line in lines))
    assert_allclose(result["distance"], 0.0005)


@pytest.mark.parametrize(
    "lines",
    [
        ("deg,deg,arcsec", "ra,dec,parallax", "30,10,2"),
        ("# deg,deg,arcsec", "ra,dec,parallax", "30,10,2"),
        ("# name ra dec parallax", "#    deg deg arcsec", "a 30 10 2"),
    ],
)
def test_units_that_are_not_read_warn(transform, lines):
    with pytest.warns(AstropyUserWarning, match="these units are not read"):
        transform(*lines)


@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("row", ["{0},1,{1},x", "{0},1,x,{1}"])
def test_ditto_marks_swallow_no_row(transform, delimiter, row):
    marks = ["M67", '"', "M44", '"', '"', '"']
    rows = [row.format(30 + i, mark) for i, mark in enumerate(marks)]
    result = transform(*(r.replace(",", delimiter) for r in ["ra,dec,p,q", *rows]))
    assert_allclose(result["ra"], np.arange(30, 36))


def test_a_row_that_may_be_commented_out_warns(transform):
    with pytest.warns(AstropyUserWarning, match="line 3: this begins with '#'"):
        transform("name,ra,dec", "A,30,1", "#B old,31,2", "B,31,2.5")


@pytest.mark.parametrize("unit", ["d:m:s", "deg"])
def test_hours_under_a_unit_of_arc_warn(transform, unit):
    with pytest.warns(AstropyUserWarning, match="is read as hours"):
        transform("ra,dec", f"{unit},{unit}", "10:30:00,-00:30:00")


def test_a_comma_that_may_separate_thousands_warns(transform):
    with pytest.warns(AstropyUserWarning, match="read as a decimal mark"):
        transform("ra;dec;pmra;pmdec", "30;10;1,500;1", "31;11;-250;1")


def test_sodium_is_kept_as_text(transform):
    assert transform("el,ra,dec", "Na,30,1", keep="el")["el"].tolist() == ["Na"]


def test_a_closing_rule_with_corners_is_no_row(transform):
    rule = "+----+-----+"
    result = transform(rule, "| ra | dec |", rule, "| 30 | 1.5 |", rule)
    assert_allclose(result["dec"], [1.5])


def test_latex_is_refused_by_name(transform):
    with pytest.raises(ValueError, match="a LaTeX table"):
        transform(r"\begin{table}", r"\begin{tabular}{cc}", r"ra & dec \\")


def test_a_kept_number_that_overruns_its_column_warns(transform):
    with pytest.warns(AstropyUserWarning, match="overruns column 'k'"):
        transform("|ra  |dec |k   |", "|real|real|real|", " 30.0  1  -20.0 ", keep="k")


@pytest.mark.parametrize("label", ["Total", '"Mean"', "SUM"])
def test_a_line_of_totals_warns(transform, label):
    with pytest.warns(AstropyUserWarning, match="is read as a star"):
        transform("name,ra,dec", "A,30,1", "B,31,2", f"{label},61,3")


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_an_indented_row_that_may_be_commented_out_warns(transform, delimiter):
    lines = ["name,ra,dec", "A,30,1", "  #B,31,2", "B,31,2.5"]
    with pytest.warns(AstropyUserWarning, match="line 3: this begins with '#'"):
        transform(*(line.replace(",", delimiter) for line in lines))


IPAC = ("|name  |ra  |dec |", "|char  |real|real|", " A      30.0 1.0  ")


@pytest.mark.parametrize("name", ["#B  ", " #B ", "# B "])
def test_a_row_of_fixed_width_that_may_be_commented_out_warns(transform, name):
    with pytest.warns(AstropyUserWarning, match="line 4: this begins with '#'"):
        transform(*IPAC, f"{name}    31.0 2.0  ")


def test_a_star_of_fixed_width_that_is_numbered_draws_no_warning(transform):
    assert_allclose(transform(*IPAC, " #12    31.0 2.0  ")["ra"], [30, 31])


def test_a_line_of_totals_of_fixed_width_warns(transform):
    with pytest.warns(AstropyUserWarning, match="'Mean' is read as a star"):
        transform(*IPAC, " Mean   30.0 1.0  ")
