"""Folders of Parquet: one schema for all parts, and every row once."""

import gzip
from decimal import Decimal

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from support import SIX, assert_matches_oracle

import astropy_galext as gx
from astropy_galext.io.formats import open_reader

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

GAIA_ID = 5929246508730155393


def save(path, rows=1, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    sky = {"ra": pa.array([10.0] * rows, "f8"), "dec": pa.array([20.0] * rows, "f8")}
    parquet.write_table(pa.table(sky | columns), path)


def folder_of(tmp_path, *arrays, name="n"):
    """Return a folder with a part for each array; `None` is a part without one."""
    for place, array in enumerate(arrays):
        given = {} if array is None else {name: array}
        save(tmp_path / "in" / f"{place}.parquet", len(array) if given else 1, **given)
    return tmp_path / "in"


def kept(folder, suffix="parquet", name="n"):
    gx.transform_file(folder, out := folder.parent / f"out.{suffix}", "icrs", keep=name)
    return gx.read_table(out)[name].tolist()


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this system makes no links")


def hats(root, pixels, rows, kind="object"):
    for pixel in pixels:
        save(root / "dataset" / "Norder=1" / "Dir=0" / f"Npix={pixel}.parquet", 2)
    (root / "properties").write_text(f"dataproduct_type={kind}\nhats_nrows={rows}\n")
    return root


@pytest.fixture(params=["out.fits", "out/"])
def run(request, tmp_path):
    """Transform a folder to one file, or to a folder."""
    if request.param == "out/":
        pytest.importorskip("dask")
    return lambda folder: gx.transform_file(
        folder, f"{tmp_path}/{request.param}", "icrs"
    )


@pytest.mark.parametrize("suffix", ["vot", "fits", "ecsv", "csv", "parquet"])
def test_an_integer_keeps_its_value_beside_a_part_with_gaps(tmp_path, suffix):
    found = kept(folder_of(tmp_path, [7], [8.0, None], [9]), suffix)
    assert (found[0], found[1], found[3]) == (7, 8, 9)


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ([pa.array([1], "i1"), [70_000]], [1, 70_000]),
        ([[1], [2.5]], [1, 2.5]),
        ([[GAIA_ID], [8.0, np.nan]], [GAIA_ID, 8, None]),
        ([[1], pa.array([2**63 + 1], "u8")], [1, 2**63 + 1]),
        ([pa.array([0.5], "f4"), [0.1]], [0.5, 0.1]),
        ([[None], [GAIA_ID]], [None, GAIA_ID]),
        ([None, [3], None], [None, 3, None]),
        ([[np.nan], [True]], [None, True]),
        ([[np.nan], ["a"]], [None, "a"]),
        (
            [pa.array(["a"]).dictionary_encode(), pa.array(["bc"], "large_string")],
            ["a", "bc"],
        ),
        ([pa.array([], "string"), [1]], [1]),
    ],
)
def test_one_type_holds_all_the_parts(tmp_path, arrays, expected):
    assert gx.read_table(folder_of(tmp_path, *arrays))["n"].tolist() == expected


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ([[1], ["a"]], ["1", "a"]),
        ([[GAIA_ID], [0.5]], [str(GAIA_ID), "0.5"]),
        ([[Decimal("1.5")], [[1]]], ["1.5", "[1]"]),
    ],
)
def test_what_no_type_holds_is_text_with_a_warning(tmp_path, arrays, expected):
    with pytest.warns(AstropyUserWarning, match="type of 'n'.*text"):
        assert kept(folder_of(tmp_path, *arrays)) == expected


def test_rounded_ids_in_one_part_do_not_pass_for_exact(tmp_path):
    folder = folder_of(tmp_path, [GAIA_ID], [float(GAIA_ID), None], name="source_id")
    with pytest.warns(AstropyUserWarning):
        gx.transform_file(folder, tmp_path / "out.fits", "icrs")
    assert "source_id" not in Table.read(tmp_path / "out.fits").colnames


def test_a_velocity_that_the_first_part_lacks_is_used(tmp_path):
    folder = folder_of(tmp_path, None, [5.0], name="radial_velocity")
    with pytest.warns(AstropyUserWarning, match="absent from 1 of the parts"):
        gx.transform_file(folder, tmp_path / "out.fits", "icrs")
    assert Table.read(tmp_path / "out.fits")["radial_velocity"].tolist() == [None, 5]


def test_a_part_without_positions_is_refused(tmp_path):
    save(tmp_path / "a.parquet")
    parquet.write_table(pa.table({"note": [1]}), tmp_path / "b.parquet")
    with pytest.raises(ValueError, match="b.parquet.*lacks the column 'ra'"):
        gx.read_table(tmp_path)


def test_a_key_that_only_later_parts_have(tmp_path):
    save(tmp_path / "in" / "a.parquet")
    save(tmp_path / "in" / "n=4" / "a.parquet")
    assert kept(tmp_path / "in") == [None, 4]


def test_gaps_in_ids_that_only_one_output_has(tmp_path):
    for name, mask in (("a", False), ("b", True)):
        ids = np.ma.array([GAIA_ID], mask=[mask])
        Table({"source_id": ids, "ra": [1.0], "dec": [2.0]}).write(
            tmp_path / "t.ecsv", overwrite=True
        )
        gx.transform_file(tmp_path / "t.ecsv", tmp_path / f"{name}.parquet", "icrs")
    assert gx.read_table(tmp_path)["source_id"].tolist() == [GAIA_ID, None]


def test_small_parts_are_gathered_into_batches_of_bounded_size(tmp_path, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.parquet.folder.batch_rows", lambda _: 4)
    reader = open_reader(folder_of(tmp_path, *[[0, 1]] * 3, [2] * 5))
    batches = [batch["n"].tolist() for batch in reader.batches(["n"], {})]
    assert batches == [[0, 1, 0, 1], [0, 1], [2] * 4, [2]]


def test_parts_of_any_size_keep_their_order(tmp_path, table):
    for place, rows in enumerate(
        np.split(np.arange(40), [0, 1, 1, 2, 3, 5, 8, 13, 21, 22, 34])
    ):
        columns = {name: np.asarray(table[name])[rows] for name in ("source_id", *SIX)}
        save(tmp_path / f"part.{place}.parquet", **columns)
    assert_matches_oracle(gx.transform_table(gx.read_table(tmp_path)), table)


def test_parts_without_rows(tmp_path, run):
    save(tmp_path / "in" / "a.parquet", 0)
    assert run(tmp_path / "in").rows == 0


def test_a_compressed_part(tmp_path):
    part = folder_of(tmp_path, [1], [2]) / "1.parquet"
    part.write_bytes(gzip.compress(part.read_bytes()))
    assert kept(part.parent) == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1\x15\0", "truncated"),
        (b"", "empty"),
        (b"<html>", "web page"),
        (b"a,b", "not Parquet"),
    ],
)
def test_a_bad_part_is_named(tmp_path, run, content, message):
    (folder_of(tmp_path, [1], [2]) / "1.parquet").write_bytes(content)
    with pytest.raises(ValueError, match=f"1.parquet.*({message}|ra)"):
        run(tmp_path / "in")


def test_a_linked_partition_is_read(tmp_path, run):
    save(tmp_path / "in" / "n=1" / "a.parquet")
    save(tmp_path / "disk2" / "a.parquet", 2)
    link(tmp_path / "in" / "n=2", tmp_path / "disk2")
    assert run(tmp_path / "in").rows == 3


@pytest.mark.parametrize(
    ("name", "target"), [("last", "n=1"), ("a.pq", "n=1/a.parquet")]
)
def test_a_link_to_a_part_doubles_no_star(tmp_path, run, name, target):
    save(tmp_path / "in" / "n=1" / "a.parquet")
    link(tmp_path / "in" / name, tmp_path / "in" / target)
    with pytest.warns(AstropyUserWarning, match=f"{name} is a link"):
        assert run(tmp_path / "in").rows == 1


@pytest.mark.parametrize("target", ["in", "."])
def test_a_link_back_up_adds_nothing(tmp_path, run, target):
    save(tmp_path / "in" / "a.parquet")
    save(tmp_path / "neighbour.parquet")
    link(tmp_path / "in" / "up", tmp_path / target)
    assert run(tmp_path / "in").rows == 1


@pytest.mark.parametrize("name", ["n=2", "b.parquet"])
def test_a_broken_link_is_refused(tmp_path, run, name):
    save(tmp_path / "in" / "a.parquet")
    link(tmp_path / "in" / name, tmp_path / "unmounted")
    with pytest.raises(FileNotFoundError, match=f"{name} is a link"):
        run(tmp_path / "in")


@pytest.mark.parametrize("name", ["b.parquet.gzip", "000001_0", "part-1.csv"])
def test_a_part_under_another_name_is_told(tmp_path, run, name):
    save(tmp_path / "in" / "a.parquet")
    save(tmp_path / "in" / name)
    with pytest.warns(AstropyUserWarning, match=f"left out: '{name}'"):
        run(tmp_path / "in")


@pytest.mark.parametrize("kind", ["margin", "index"])
def test_a_margin_cache_beside_its_catalogue_is_left_out(tmp_path, run, kind):
    hats(tmp_path / "in" / "gaia", [4, 5], 4)
    hats(tmp_path / "in" / "gaia_10arcs", [4], 2, kind)
    summary = run(tmp_path / "in")
    assert (summary.rows, "gaia_10arcs" in str(summary)) == (4, True)


def test_a_margin_cache_is_read_when_it_is_named(tmp_path, run):
    assert run(hats(tmp_path / "in", [4], 2, "margin")).rows == 2


def test_two_catalogues_in_one_folder_are_told(tmp_path, run):
    hats(tmp_path / "in" / "objects", [4], 2)
    hats(tmp_path / "in" / "sources", [4], 2, "source")
    with pytest.warns(AstropyUserWarning, match="several HATS catalogues"):
        run(tmp_path / "in")


def test_a_missing_pixel_is_told(tmp_path, run):
    with pytest.warns(AstropyUserWarning, match="hats_nrows is 6. 2 rows are missing"):
        run(hats(tmp_path / "in", [4, 5], 6))


def test_a_stray_pixel_is_refused(tmp_path, run):
    with pytest.raises(ValueError, match="4 rows, but hats_nrows is 2"):
        run(hats(tmp_path / "in", [4, 5], 2))


def outputs(folder, **options):
    pytest.importorskip("dask")
    summary = gx.transform_file(folder, folder.parent / "tree", "icrs", **options)
    # read_table of pyarrow 22 would add the keys in the path as columns.
    return [parquet.ParquetFile(name).read() for name in summary.written]


def test_outputs_in_a_folder_have_one_type_for_a_kept_column(tmp_path):
    found = outputs(folder_of(tmp_path, [7], [8.5], None), keep="n")
    assert pa.concat_tables(found)["n"].to_pylist() == [7, 8.5, None]


def test_outputs_in_a_folder_can_keep_a_key(tmp_path):
    save(tmp_path / "in" / "n=4" / "a.parquet")
    assert outputs(tmp_path / "in", keep="n")[0]["n"].to_pylist() == [4]


def test_unrelated_files_in_a_folder_keep_their_own_names(tmp_path):
    save(tmp_path / "in" / "a.parquet", parallax=[1.0])
    save(tmp_path / "in" / "b.parquet", plx=[0.5])
    with pytest.warns(AstropyUserWarning, match="ra as ra_input"):
        found = outputs(tmp_path / "in", keep="all")
    assert [each["distance"][0].as_py() for each in found] == pytest.approx([1, 2])


def test_outputs_in_a_folder_use_the_position_that_hats_names(tmp_path):
    (pixels := tmp_path / "in" / "dataset" / "Norder=0").mkdir(parents=True)
    parquet.write_table(pa.table({"p": [99.0], "q": [2.0]}), pixels / "Npix=1.parquet")
    (tmp_path / "in" / "properties").write_text("hats_col_ra=p\nhats_col_dec=q\n")
    assert outputs(tmp_path / "in")[0]["dec"][0].as_py() == pytest.approx(2)


def test_a_part_that_is_a_link_to_a_blob_beside_it_is_read(tmp_path):
    folder = folder_of(tmp_path, [1])
    save(folder / "blobs" / "abc123", n=[2])
    link(folder / "1.parquet", folder / "blobs" / "abc123")
    assert kept(folder) == [1, 2]


def test_floats_that_have_lost_digits_do_not_join_integers():
    from astropy_galext.io.parquet.parts import holds

    assert holds(pa.int64(), pa.array([8.0], "f4"))
    assert not holds(pa.int64(), pa.array([123456789.0], "f4"))


def test_a_part_without_a_suffix_is_named_in_a_warning(tmp_path):
    folder = folder_of(tmp_path, [1])
    save(folder / "second", n=[2])
    with pytest.warns(AstropyUserWarning, match="left out: 'second'"):
        gx.read_table(folder)
