"""CDS's, the journals' and IPAC's tables, by their standards."""

import io
import tempfile

import astropy.units as u
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

import astropy_galext as gx

RULE = "-" * 80
POSITION = "  1-  5 F5.1 deg RAdeg Longitude\n  7- 11 F5.1 deg DEdeg Latitude\n"
ROWS = "100.5 -20.5\n200.5  30.5\n"


def described(columns=POSITION, title="Byte-by-byte Description of file: t.dat"):
    heading = " Bytes Format Units Label Explanations"
    return f"{title}\n{RULE}\n{heading}\n{RULE}\n{columns}{RULE}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, readme=None, name="t.dat"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        if readme is not None:
            (tmp_path / "ReadMe").write_text(readme)
        return gx.read_table(tmp_path / name)

    return read


@pytest.mark.parametrize(
    "checks",
    [
        "?=-99.9",
        "*?=-99.9",
        "*[-99/99]?=-99.9",
        "]0,]?=-99.9+",
        "?=-9.99e1",
        "?=-99.9,",
    ],
)
def test_a_cds_null_is_a_number(read, checks):
    header = described(f"  1-  6 F6.2 km/s HRV {checks} Velocity\n")
    assert read(f"{header}-99.90\n 12.00\n")["HRV"].tolist() == [None, 12]


def test_an_ipac_null_is_a_number(read):
    text = "|     v|   n|\n|double| int|\n|      |    |\n|   -99|-1.0|\n -99.00   -1\n"
    assert [column.tolist() for column in read(text).itercols()] == [[None], [None]]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("doub", "f"), ("D", "f"), ("r", "f"), ("inte", "i"), ("l", "i"), ("da", "U")],
)
def test_ipacs_types_may_be_cut_short(read, name, kind):
    assert read(f"|   a|\n|{name:>4}|\n   12\n")["a"].dtype.kind == kind


@pytest.mark.parametrize(
    ("form", "cell", "expected"),
    [("D7.1", "1.5D+02", 150), ("E7.1", "1.5e+02", 150), ("3I2", "101112", "101112")],
)
def test_cds_formats(read, form, cell, expected):
    header = described(f"  1-  7 {form} --- a Anything\n")
    assert read(f"{header}{cell}\n")["a"][0] == expected


def test_a_sign_under_a_bar_is_not_lost(read):
    with pytest.raises(ValueError, match="line 3: column 'dec'"):
        read("|  ra| dec|\n|real|real|\n 10.5-20.5\n")


@pytest.mark.parametrize(
    "title",
    [
        "Byte-by-byte Description of file: a.dat, t.dat",
        "Byte-by-byte Description of files: a.dat\n      t.dat b.dat",
        "Byte-by-byte Description of file: t.dat\nByte-by-byte Description of file: b",
        "Byte-per-byte Description of: [st].dat",
        "Byte-by-byte Description of file (#): t.dat.gz",
    ],
)
def test_a_readme_lists_its_files_in_many_ways(read, title):
    assert read(ROWS, described(title=title)).colnames == ["RAdeg", "DEdeg"]


def test_a_files_own_description_beats_a_wildcard(read):
    other = described("  1- 11 A11 --- a Text\n", "Byte-by-byte Description of file: *")
    assert read(ROWS, other + described()).colnames == ["RAdeg", "DEdeg"]


def test_fewer_rows_than_the_readme_lists_are_told(read):
    with pytest.warns(AstropyUserWarning, match="2 rows, but its ReadMe lists 3"):
        read(ROWS, f"t.dat  11  3  Stars\n{described()}")


def test_rules_among_the_rows_lose_none(read):
    notes = f"Note (1): One.\n{RULE}\n"
    assert len(read(f"{described()}{notes}{ROWS}{RULE}\n{ROWS}{RULE}\n")) == 4


def test_standard_input_has_no_readme(tmp_path, monkeypatch):
    (tmp_path / "ReadMe").write_text(described(title="Byte-by-byte Description of: *"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("sys.stdin", io.StringIO(ROWS))
    assert gx.read_table("-").colnames == ["col1", "col2"]


def test_a_readme_opens_none_of_the_files_that_it_lists(read, tmp_path):
    (tmp_path / "t.dat").write_text(ROWS)
    with pytest.raises(ValueError, match="this is a ReadMe"):
        read(f"{described()}(End)\n", name="ReadMe")


def test_the_view_for_the_screen_is_refused_by_name(read):
    with pytest.raises(ValueError, match="for the screen.*ReadMe"):
        read(f"#Table: J/X/1/t.dat\n{RULE}\n ra| dec\n---|----\n1.5| 2.5\n{RULE}\n")


def parts(**changed):
    usual = {"RAh": 1 * u.h, "RAm": 2 * u.min, "DEd": 10 * u.deg, "DEm": 30 * u.arcmin}
    return Table({name: cell[None] for name, cell in (usual | changed).items()})


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({"RAds": 240 * u.Unit("0.1s")}, (15.6, 10.5)),
        ({"RAs": 240 * u.Unit("0.1s")}, (15.6, 10.5)),
        ({"DEds": 360 * u.Unit("0.1arcsec")}, (15.5, 10.51)),
        ({"DEm": 306 * u.Unit("0.1arcmin")}, (15.5, 10.51)),
        ({"RAh": 100 * u.deg, "RAm": 30 * u.arcmin}, (100.5, 10.5)),
        ({"RAm": 2 * u.m, "DEd": 10 * u.d, "DEs": 36 * u.s}, (15.5, 10.51)),
        ({"RAs": float("nan") * u.s}, (15.5, 10.5)),
    ],
)
def test_split_angles_honour_their_units(changed, expected):
    found = gx.to_skycoord(parts(**changed))
    assert_allclose([found.ra.deg[0], found.dec.deg[0]], expected)


@pytest.mark.parametrize(
    "changed", [{"RAm": 2 * u.arcmin}, {"DEm": 2 * u.kg}, {"RAds": 240 * u.one}]
)
def test_doubtful_units_of_split_angles_are_refused(changed):
    with pytest.raises(ValueError, match=next(iter(changed))):
        gx.to_skycoord(parts(**changed))


def test_blank_seconds_of_an_x_ray_binary_are_zero(real):
    table = gx.read_table(real("cds_hmxb") / "hmxbcat.dat")
    found = gx.to_skycoord(table[table["Name"] == "J0054-720"]).galactic
    assert_allclose([found.l.deg[0], found.b.deg[0]], [302.587, -45.059], atol=1e-3)


def test_irsas_moving_objects(real):
    assert gx.read_table(real("ipac_irsa_most.tbl"))["vmag"].dtype.kind == "f"
