"""Journals' and simulations' formats, folders, pipes, and the formats' own rules."""

import csv
import io
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import SIX, assert_matches_oracle, values

import astropy_galext as gx

RULE = "-" * 80
DESCRIPTION = f"""Byte-by-byte Description of file: stars.dat
{RULE}
   Bytes Format Units   Label  Explanations
{RULE}
   1-  5 A5     ---     Name   Name
   7- 12 F6.2   deg     RAdeg  Right ascension (J2000)
  14- 19 F6.2   deg     DEdeg  Declination (J2000)
  21- 26 F6.1   m/s     HRV    ?=-1.0 Heliocentric velocity
{RULE}
"""
ROWS = "a b    10.50  -0.25 2000.0\nc     350.00  45.00   -1.0\n"
TEXTS = {
    "mrt": f"Title: T\nAuthors: A\nTable: T\n{'=' * 80}\n{DESCRIPTION}{ROWS}",
    "ipac": "\\a = 1\n|Name|ra    |dec   |HRV   |\n|char|double|double|double|\n"
    "|    |deg   |deg   |m/s   |\n|null|null  |null  |null  |\n"
    " a b   10.50  -0.25 2000.0 \n c    350.00  45.00   null \n",
    "dashes": "Name      ra    dec    HRV\n----- ------ ------ ------\n"
    "a b    10.50  -0.25    2.0\nc     350.00  45.00\n",
    "dashes, units": "Name      ra    dec    HRV\n         deg    deg  m / s\n"
    "----- ------ ------ ------\na b    10.50  -0.25 2000.0\n"
    "c     350.00  45.00     --\n",
    "comments": "# 1 2 3 4\n# Name ra dec HRV\n# - (deg) (deg) (m/s)\n"
    '"a b" 10.5 -0.25 2000\nc 350 45 -\n',
    "simbad": "C.D.S.  -  SIMBAD4 rel 1.8\n\nquery\n-----\n\nNumber of objects : 2\n\n"
    "#|Name|coord1 (ICRS,J2000/2000)|HRV\n-|----|-----|---\n"
    f"1|a b |00 42 00 -00 15 00|2\n2|c   |23 20 00 +45 00 00| ~ \n{'=' * 80}\n",
}
TEXTS["simbad from a spreadsheet"] = TEXTS["simbad"].rstrip() + "|||\n"
TEXTS["simbad with an empty cell"] = TEXTS["simbad"].rstrip() + "|\n"


def both_ways(path, frame="icrs", **options):
    gx.transform_file(
        path, output := path.parent / "out.ecsv", frame, overwrite=True, **options
    )
    reading = {name: options.pop(name) for name in ("table",) if name in options}
    return Table.read(output), gx.transform_table(
        gx.read_table(path, **reading), frame, **options
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", [*TEXTS, "readme"])
def test_tables_as_journals_and_services_print_them(tmp_path, kind, ending):
    (tmp_path / "stars.dat").write_text(TEXTS.get(kind, ROWS), newline=ending)
    if kind == "readme":
        other = DESCRIPTION.replace("stars.dat", "other.dat").replace("m/s ", "km/s")
        (tmp_path / "ReadMe").write_text(
            f"A paper\n{other}\n{DESCRIPTION}Note\n{RULE}\n"
        )
    for found in both_ways(tmp_path / "stars.dat", keep="Name"):
        assert found["Name"].tolist() == ["a b", "c"]
        numbers = [values(found[name]) for name in ("ra", "dec", "radial_velocity")]
        assert_allclose(numbers, [[10.5, 350], [-0.25, 45], [2, np.nan]])


@pytest.mark.parametrize("kind", ["mrt", "ipac"])
def test_fixed_widths_that_are_cut_short(tmp_path, kind):
    (tmp_path / "t").write_text(TEXTS[kind][:-11])
    with pytest.raises(ValueError, match="truncated"):
        gx.read_table(tmp_path / "t")


def test_no_header_at_all(tmp_path):
    (path := tmp_path / "t").write_text("# my first run\n10.5 -0.25\n350 45\n")
    assert gx.read_table(path).colnames == ["col1", "col2"]
    for found in both_ways(path, columns={"ra": "col1", "dec": "col2"}):
        assert_allclose(found["ra"], [10.5, 350])
    with pytest.raises(ValueError, match="(?s)no line of column names.*inspect"):
        both_ways(path)


def test_viziers_text_with_every_cell_quoted(tmp_path):
    rows = [
        ["RA_ICRS", "DE_ICRS", "Plx"],
        ["deg", "deg", "arcsec"],
        ["---"] * 3,
        [1, 2, 0.5],
    ]
    with (tmp_path / "t").open("w", newline="") as stream:
        csv.writer(stream, delimiter=";", quoting=csv.QUOTE_ALL).writerows(rows)
    for found in both_ways(tmp_path / "t"):
        assert_allclose(list(found[0]), [1, 2, 0.002])


def test_plain_hdf5(tmp_path, table, monkeypatch):
    h5py = pytest.importorskip("h5py")
    monkeypatch.setattr("astropy_galext.io.hdf5.BATCH_ROWS", 16)
    with h5py.File(path := tmp_path / "t.h5", "w") as file:
        for name in SIX:
            file[f"run/a/{name}"], file[f"run/b/{name}"] = table[name][:3], table[name]
        file["run/b/radial_velocity"][:] *= 1000
        file["run/b/radial_velocity"].attrs["units"] = "m/s"
        file["run/b/name"] = ["ω"] * len(table)
    for found in both_ways(path, None, table="/run/b", keep="name"):
        assert_matches_oracle(found, table)
        assert found["name"][-1] == "ω"
    summary = gx.transform_file(path, tmp_path / "first.fits")
    assert (summary.rows, "Left out: 'run/b'" in str(summary)) == (3, True)


def test_an_hdu_by_name_or_number(tmp_path, table):
    hdus = [
        fits.BinTableHDU(part, name=name)
        for name, part in (("A", table[:2]), ("B", table))
    ]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path := tmp_path / "t.fits")
    assert [len(gx.read_table(path, table=t)) for t in (1, "b", "2")] == [2, 40, 40]
    assert "Left out: 'B'" in str(gx.transform_file(path, tmp_path / "out.fits"))
    table.write(tmp_path / "t.csv")
    with pytest.raises(ValueError, match="is for FITS"):
        gx.read_table(tmp_path / "t.csv", table=1)


def fits_of(path, *columns, kind=fits.BinTableHDU, **cards):
    number = "D" if kind is fits.BinTableHDU else "F8.3"
    sky = [fits.Column(name, number, array=[1.0, 2, 3]) for name in ("ra", "dec")]
    hdu = kind.from_columns([*sky, *columns])
    hdu.writeto(path)
    content = path.read_bytes()
    header = fits.Header.fromstring(content[2880:5760])
    header.update(cards)
    path.write_bytes(content[:2880] + header.tostring().encode() + content[5760:])
    return path


@pytest.mark.parametrize(
    ("stored", "cards", "expected"),
    [
        ([-32768, 150, 0], {"TSCAL3": 0.01, "TNULL3": -32768}, [np.nan, 1.5, 0]),
        ([0, -5, 1], {"TZERO3": 5.0, "TNULL3": 0}, [np.nan, 0, 6]),
        ([32767, -1, -32768], {"TZERO3": 32768, "TNULL3": 32767}, [np.nan, 32767, 0]),
    ],
)
def test_tnull_is_the_stored_value(tmp_path, stored, cards, expected):
    path = fits_of(tmp_path / "t.fits", fits.Column("RV", "I", array=stored), **cards)
    for found in both_ways(path):
        assert_allclose(values(found["radial_velocity"]), expected)


def test_unsigned_integers_as_astropy_masks_them(tmp_path):
    table = Table(
        {
            "ra": [1.0, 2],
            "dec": [1.0, 2],
            "n": MaskedColumn([1, 2], dtype="u2", mask=[0, 1]),
        }
    )
    table.write(tmp_path / "t.fits")
    assert gx.read_table(tmp_path / "t.fits")["n"].tolist() == [1, None]


def test_nulls_of_text_tables_and_of_logicals(tmp_path):
    columns = (
        fits.Column("RV", "F8.2", array=[1.5, 7.77, 8.88]),
        fits.Column("n", "I4", array=[1, 777, 0]),
    )
    path = fits_of(
        tmp_path / "t.fits", *columns, kind=fits.TableHDU, TNULL3="NULL", TNULL4="    "
    )
    path.write_bytes(
        path.read_bytes()
        .replace(b"7.77", b"NULL")
        .replace(b"8.88", b"    ")
        .replace(b" 777", b"    ")
    )
    for found in both_ways(path, keep="n"):
        assert_array_equal(values(found["radial_velocity"]), [1.5, np.nan, np.nan])
        assert found["n"].tolist() == [1, None, 0]
    path = fits_of(
        tmp_path / "l.fits", fits.Column("ok", "L", array=[True, False, False])
    )
    content = bytearray(path.read_bytes())
    content[5760 + 3 * 17 - 1] = 0
    path.write_bytes(content)
    for found in both_ways(path, keep="ok"):
        assert found["ok"].tolist() == [True, False, None]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["x" * 69], "68 characters"),
        (["é"], "ASCII"),
        ([f"c{i}" for i in range(998)], "999"),
    ],
)
def test_what_fits_cannot_hold(tmp_path, names, message):
    (tmp_path / "in.csv").write_text(
        f"ra,dec,{','.join(names)}\n1,2{',3' * len(names)}\n", "utf-8"
    )
    with pytest.raises(ValueError, match=message):
        gx.transform_file(
            tmp_path / "in.csv", tmp_path / "out.fits", "icrs", keep=names
        )
    assert not (tmp_path / "out.fits").exists()


def test_parquet_keeps_a_column_exactly_or_refuses_it(tmp_path, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    import pyarrow as pa

    monkeypatch.chdir(tmp_path)
    big = 2**62 + 1
    nested = {
        "struct": [{"id": big, "t": "a"}, {"id": None, "t": None}, None],
        "list": [[big, None], [], None],
        "square": [[[1, 2], [3, None]]] * 3,
        "map": pa.array([[("a", big)], [], None], pa.map_(pa.string(), pa.int64())),
        "time": pa.array([big, None, 1], pa.timestamp("ns")),
    }
    given = pa.table({"ra": [1.0] * 3, "dec": [2.0] * 3} | nested)
    name = "a.parquet" if sys.platform == "win32" else "run:1.parquet"
    parquet.write_table(given, tmp_path / name)
    gx.transform_file(name, "out.parquet", "icrs", keep=list(nested))
    found = parquet.read_table("out.parquet")
    assert all(found[name].to_pylist() == given[name].to_pylist() for name in nested)
    assert (
        gx.read_table(name)["list"][0]
        == gx.transform_table(given, "icrs", keep="list")["list"][0]
        == [big, None]
    )
    with pytest.raises(ValueError, match="'struct' holds arrays or objects"):
        gx.transform_file(name, "out.fits", "icrs", keep="struct")


def test_cells_of_several_dimensions_are_read_but_not_kept(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.chdir(tmp_path)
    square = Table({"ra": [1.0], "dec": [2.0], "m": np.arange(4.0).reshape(1, 2, 2)})
    for source in ("square.fits", "square.parquet"):
        square.write(source)
        assert_array_equal(gx.read_table(source)["m"], square["m"])
        with pytest.raises(ValueError, match="'m' has cells of several dimensions"):
            gx.transform_file(source, "new.parquet", "icrs", keep="m")


@pytest.mark.parametrize("door", ["arrow", "dask", "dask's folder"])
def test_the_units_of_pandas_survive(tmp_path, table, door):
    dd, pa = pytest.importorskip("dask.dataframe"), pytest.importorskip("pyarrow")
    frame = table.to_pandas()
    frame["ra"], frame.attrs["units"] = np.radians(frame["ra"]), {"ra": "rad"}
    if door == "arrow":
        found = gx.transform_table(pa.Table.from_pandas(frame))
    elif door == "dask":
        frame.to_parquet(tmp_path / "t.parquet")
        found = gx.transform_table(dd.read_parquet(tmp_path / "t.parquet")).compute(
            scheduler="sync"
        )
    else:
        dd.from_pandas(frame, npartitions=12).to_parquet(tmp_path / "t")
        found = gx.transform_table(gx.read_table(tmp_path / "t"))
    assert_matches_oracle(found, table)


@pytest.mark.parametrize("layout", ["hive", "hats", "collection"])
def test_a_folder_of_parquet(tmp_path, table, layout):
    parquet = pytest.importorskip("pyarrow.parquet")
    pytest.importorskip("dask")
    import pyarrow as pa

    source = root = tmp_path / "in"
    table["Npix"] = np.arange(40) // 4 + 5
    arrow = pa.table(
        {name: np.asarray(table[name]) for name in ("source_id", *SIX, "Npix")}
    )
    if layout == "hive":
        parquet.write_to_dataset(
            arrow, root, partition_cols=["Npix"], basename_template="p{i}.parquet"
        )
    else:
        root = source / "main" if layout == "collection" else source
        (pixels := root / "dataset" / "Norder=1" / "Dir=0").mkdir(parents=True)
        for i in range(10):
            parquet.write_table(
                arrow.drop(["Npix"])[4 * i : 4 * i + 4],
                pixels / f"Npix={i + 5}.parquet",
            )
        for name in ("data_thumbnail.parquet", "_metadata"):
            parquet.write_table(arrow, root / "dataset" / name)
    if layout == "collection":
        (source / "collection.properties").write_text("hats_primary_table_url=main\n")
        (margin := source / "margin" / "dataset").mkdir(parents=True)
        parquet.write_table(arrow, margin / "Npix=5.parquet")
    for found in both_ways(source, None, keep="Npix"):
        assert_matches_oracle(found, table)
        assert found["Npix"].tolist() == table["Npix"].tolist()
    summary = gx.transform_file(source, tmp_path / "tree")
    assert (
        len(summary.written)
        == len(gx.transform_file(source, tmp_path / "tree").skipped)
        == 10
    )
    assert all(
        (source / name.partition("tree")[2][1:]).exists() for name in summary.written
    )
    assert_matches_oracle(gx.read_table(tmp_path / "tree"), table)
    with pytest.raises(ValueError, match="lies within the input"):
        gx.transform_file(source, source / "all.parquet")


def test_parts_that_differ(tmp_path, table):
    pytest.importorskip("pyarrow")
    table.write(tmp_path / "a.parquet")
    table["ra"].unit = u.rad
    table.write(tmp_path / "b.parquet")
    with pytest.raises(ValueError, match="b.parquet.*'ra'.*another unit"):
        gx.read_table(tmp_path)


@pytest.mark.thorough
def test_one_star_is_piped_in():
    command = [sys.executable, "-m", "astropy_galext", "transform", "-", "-"]
    star = "ra dec plx pmra pmdec rv\n30 10 0.5 3 -2 15\n"
    done = subprocess.run(
        command, input=star, capture_output=True, text=True, check=True
    )
    assert Table.read(done.stdout, format="ascii.csv")["v_y"][0] == pytest.approx(
        205.96, abs=0.005
    )
    done = subprocess.run(command, input="", capture_output=True, text=True)
    assert "standard input: the file is empty" in done.stderr


@pytest.mark.parametrize("with_pyarrow", [True, False])
def test_text_stays_text_in_a_spreadsheet(tmp_path, monkeypatch, with_pyarrow):
    if not with_pyarrow:
        monkeypatch.setattr("astropy_galext.io.text.writer.installed", lambda _: False)
    formulas = ["=1+1", "@SUM(A1)", "+A1", "-2+3", "-cmd|x"]
    harmless = ["-1.5e-3", "+45 22 40.2", "-00:30:00", "-10d20m", "--", "-", "a=b"]
    cells = formulas + harmless
    Table({"ra": [1.0] * 12, "dec": [2.0] * 12, "t": cells}).write(tmp_path / "in.fits")
    with pytest.warns(AstropyUserWarning, match="^5 cells"):
        gx.transform_file(tmp_path / "in.fits", tmp_path / "out.csv", "icrs", keep="t")
    found = [
        row["t"]
        for row in csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
    ]
    assert found == [f"'{cell}" for cell in formulas] + harmless
    assert both_ways(tmp_path / "in.fits", keep="t")[0]["t"].tolist() == cells


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            lambda: "ra,dec" + "".join(f",c{i}" for i in range(20_000)),
            "limit of 10,000",
        ),
        (lambda: "ra,dec\n1," + "2" * (5 << 20) + "\n", "line 2.*limit of 4 MB"),
        (
            lambda: "ra,dec\n" + "1,2\n" * 300 + "2" * (20 << 20),
            "line 302.*limit of 4 MB",
        ),
    ],
)
def test_limits(tmp_path, content, message):
    (tmp_path / "t").write_text(content())
    with pytest.raises(ValueError, match=message):
        gx.read_table(tmp_path / "t")


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "vot", "parquet", "fits"])
def test_one_long_cell_bloats_no_other(tmp_path, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    source, output = tmp_path / "in.csv", tmp_path / f"out.{suffix}"
    source.write_text("ra,dec,t\n" + "1,2,a\n" * 2000 + f"1,2,{'x' * 20_000}\n")
    assert gx.read_table(source)["t"].nbytes < 1e5
    if suffix == "fits":
        with pytest.raises(ValueError, match="'t' has a cell of 20,000 characters"):
            gx.transform_file(source, output, "icrs", keep="t")
        return
    gx.transform_file(source, output, "icrs", keep="t")
    assert list(map(len, gx.read_table(output)["t"][-2:])) == [1, 20_000]
