import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
from support import assert_same_table, random_stars, run_python, values

import astropy_galext as gx
from astropy_galext.io.formats import WRITERS


@pytest.fixture(params=["ecsv", "csv", "fits", "vot", "parquet"])
def output(request, tmp_path):
    if request.param == "parquet":
        pytest.importorskip("pyarrow")
    return tmp_path / f"out.{request.param}"


@pytest.fixture
def source(tmp_path, table):
    table.write(tmp_path / "in.fits")
    return tmp_path / "in.fits"


@pytest.mark.every_case
@pytest.mark.parametrize("with_pyarrow", [True, False])
def test_everything_comes_back_exactly(
    tmp_path, monkeypatch, table, output, with_pyarrow
):
    monkeypatch.setattr("astropy_galext.io.base_reader.BATCH_ROWS", 16)
    if not with_pyarrow:
        monkeypatch.setattr("astropy_galext.io.text.writer.installed", lambda _: False)
    late = np.arange(40) == 37
    table["radial_velocity"][2] = np.nan
    table["source_id"] = MaskedColumn(table["source_id"], mask=late)
    table["name"] = [
        "a",
        "NA",
        "007",
        "#1",
        'b,"c"',
        "<&>",
        "Béta",
        "null",
        *["x"] * 31,
        "a much longer text",
    ]
    table["count"] = MaskedColumn(np.arange(40, dtype="i2"), mask=late)
    table["flag"], table["BP-RP"] = (
        np.arange(40) % 2 == 0,
        np.linspace(0, 1, 40, dtype="f4") * u.mag,
    )
    table["small"] = np.arange(200, 240, dtype="u1")
    table.write(tmp_path / "in.vot", format="votable")
    options = {
        "cylindrical": True,
        "errors": "linear",
        "keep": ["name", "count", "flag", "BP-RP", "small"],
    }
    expected = gx.transform_table(table, **options)
    summary = gx.transform_file(tmp_path / "in.vot", output, **options)
    assert (summary.rows, summary.with_positions, summary.with_velocities) == (
        40,
        40,
        39,
    )

    for read in (Table.read, gx.read_table):
        found = read(output)
        if output.suffix == ".csv":  # it holds no types
            found["BP-RP"] = found["BP-RP"].astype("f4")
            found["flag"] = [str(flag) == "True" for flag in found["flag"]]
        else:
            assert [c.unit for c in found.itercols()] == [
                c.unit for c in expected.itercols()
            ]
            assert "2019A&A...625L..10G" in str(found.meta)
        found.convert_bytestring_to_unicode()
        assert values(found["count"]).tolist()[:37] == list(range(37))
        assert np.isnan(values(found["count"])[37])
        found["count"] = expected["count"]
        assert_same_table(found, expected)
    if output.suffix != ".csv":
        assert {key: found.meta[key] for key in expected.meta} == expected.meta


@pytest.mark.thorough
def test_opens_without_this_package(source, output):
    gx.transform_file(source, output, "sagittarius")
    code = f"""
        import os, sys, warnings
        sys.modules["astropy_galext"] = None
        from astropy.table import Table
        warnings.simplefilter("error")
        print(Table.read({str(output)!r}).colnames[1], flush=True)
        # After Table.read of any Parquet file, pyarrow can abort Python's own shutdown.
        os._exit(0)
    """
    assert run_python(code) == "Lambda"


def test_no_rows(tmp_path, output):
    (tmp_path / "in.csv").write_text("source_id,ra,dec,parallax\n")
    assert gx.transform_file(tmp_path / "in.csv", output).rows == 0
    gx.read_table(output)
    found = Table.read(output)
    assert (len(found), found.colnames) == (0, ["source_id", "x", "y", "z"])


def test_arrow_types_pass_from_parquet_to_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    import pyarrow as pa

    extra = {
        "list": pa.array([[1.0], None]),
        "time": pa.array([1, None], pa.timestamp("ms", "UTC")),
    }
    parquet.write_table(
        pa.table({"ra": [1, 2], "dec": [3, 4], **extra}), tmp_path / "in.parquet"
    )
    gx.transform_file(
        tmp_path / "in.parquet", tmp_path / "out.parquet", "galactic", keep=list(extra)
    )
    assert (
        parquet.read_table(tmp_path / "out.parquet", columns=list(extra)).to_pydict()
        == pa.table(extra).to_pydict()
    )
    with pytest.raises(ValueError, match="'list' holds arrays"):
        gx.transform_file(
            tmp_path / "in.parquet", tmp_path / "out.csv", "galactic", keep=["list"]
        )


def test_monte_carlo_does_not_depend_on_batches(source, table, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.fits.reader.BATCH_ROWS", 7)
    gx.transform_file(
        source, source.with_name("out.fits"), errors="monte-carlo", seed=1
    )
    assert_same_table(
        Table.read(source.with_name("out.fits")),
        gx.transform_table(table, errors="monte-carlo", seed=1),
    )


def test_the_recorded_map_undoes_a_result(source, table):
    gx.transform_file(source, source.with_name("out.vot"), handedness="left")
    found = gx.read_table(source.with_name("out.vot"))
    flat = np.array(json.loads(found.meta["AFFINE"]))
    x, y, _ = flat[:9].reshape(3, 3).T @ (
        np.array([found[n] for n in "xyz"]) - flat[9:12, None]
    )
    np.testing.assert_allclose(
        np.degrees(np.arctan2(y, x)) % 360, table["ra"], atol=1e-10
    )
    assert found.meta["GXFORMAT"] == 1


def test_an_existing_file_is_replaced_only_on_request_and_success(source, tmp_path):
    output = tmp_path / "out.csv"
    output.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite"):
        gx.transform_file(source, output)
    with pytest.raises(ValueError, match="colour"):
        gx.transform_file(source, output, overwrite=True, keep=["colour"])
    assert output.read_text() == "precious"
    gx.transform_file(source, output, overwrite=True)
    assert output.read_text().startswith("source_id,x")


def test_an_input_is_never_replaced(source, tmp_path):
    link = tmp_path / "link.fits"
    os.link(source, link)
    for same in (source, link):
        with pytest.raises(ValueError, match="is the input"):
            gx.transform_file(source, same, overwrite=True)


@pytest.mark.parametrize("nameless", [True, False])
@pytest.mark.parametrize("event", ["interrupt", "rival"])
def test_an_interrupt_or_a_rival_loses_nothing(
    source, output, monkeypatch, nameless, event
):
    def at_the_last_moment(descriptor):
        if event == "interrupt":
            raise KeyboardInterrupt
        output.write_text("theirs")

    monkeypatch.setattr(os, "fsync", at_the_last_moment)
    if not nameless:
        monkeypatch.setattr("astropy_galext.io.atomic._open_nameless", lambda _: None)
    with pytest.raises(KeyboardInterrupt if event == "interrupt" else FileExistsError):
        gx.transform_file(source, output)
    left = [path.read_text() for path in source.parent.iterdir() if path != source]
    assert left == ([] if event == "interrupt" else ["theirs"])


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")
@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        ("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)", -9),
        ("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGTERM)", 130),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))", 1),
    ],
    ids=["killed", "terminated", "disk full"],
)
def test_a_kill_or_a_full_disk_leaves_the_old_file(tmp_path, output, trouble, status):
    random_stars(2000).write(tmp_path / "in.fits")
    output.write_text("old")
    code = (
        "import os, resource, signal, sys\nfrom astropy_galext.cli import main\n"
        f"{trouble}\nsys.exit(main())"
    )
    command = [
        sys.executable,
        "-B",
        "-c",
        code,
        "transform",
        tmp_path / "in.fits",
        output,
        "--overwrite",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == status
    assert len(done.stderr.splitlines()) == (status != -signal.SIGKILL)
    assert output.read_text() == "old"
    assert not [
        p
        for p in tmp_path.iterdir()
        if p.name[0] != "." and p.stem not in {"in", "out"}
    ]


def test_bad_destinations(source, tmp_path):
    with pytest.raises(ValueError, match="suffix"):
        gx.transform_file(source, tmp_path / "out.xlsx")
    with pytest.raises(FileNotFoundError, match="folder"):
        gx.transform_file(source, tmp_path / "absent" / "out.csv")
    with pytest.raises(ValueError, match="need a folder"):
        gx.transform_file([source, source], tmp_path / "out.csv")
    with pytest.raises(ValueError, match="one value"):
        gx.transform_file(source, tmp_path / "out.csv", distance=np.ones(40) * u.kpc)


def test_parquet_without_pyarrow_names_the_extra(source, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"astropy-galext\[io\]"):
        gx.transform_file(source, source.with_name("out.parquet"))


def write_batches(output, *columns):
    with (
        output.open("w+b") as stream,
        closing(WRITERS[output.suffix](stream, None)) as writer,
    ):
        for column in columns:
            writer.write(Table({"id": np.arange(len(column)), "n": column}))
        writer.finish()


@pytest.mark.parametrize(
    ("first", "then"),
    [([7], [8.0]), ([7.0], [8]), (np.float32([7]), [0.1]), ([7], ["a"]), ([True], [2])],
)
def test_a_batch_of_another_type_is_refused(output, first, then):
    with pytest.raises(ValueError, match="'n' began as .* and goes on as"):
        write_batches(output, first, then)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (["a"], ["longer"]),
        ([b"a"], np.array(["b"], object)),
        ([7], MaskedColumn([8, 9], mask=[False, True])),
        (np.array([7], ">i4"), np.array([8], "<i4")),
    ],
)
def test_width_gaps_and_byte_order_make_no_other_type(output, first, then):
    write_batches(output, first, then)
    assert gx.read_table(output)["n"][1] == then[0]


@pytest.mark.parametrize("suffix", ["csv", "fits"])
def test_integers_may_grow_where_the_format_has_room(tmp_path, suffix):
    write_batches(output := tmp_path / f"out.{suffix}", np.int16([7]), [70_000])
    assert gx.read_table(output)["n"].tolist() == [7, 70_000]


@pytest.mark.parametrize("suffix", ["csv", "fits"])
def test_integers_beyond_int64_may_go_on_as_digits(tmp_path, suffix):
    write_batches(output := tmp_path / f"out.{suffix}", [7], [str(2**64 - 1)])
    assert gx.read_table(output)["n"].tolist() == ["7", str(2**64 - 1)]
