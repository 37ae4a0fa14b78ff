"""What is not used cannot matter, in Parquet, in folders of it and in HDF5."""

import datetime
from decimal import Decimal

import numpy as np
import pytest
from astropy.table import Table
from support import SIX, assert_same_table, random_stars

import astropy_galext as gx

# read_table warns of a column that it has to leave out.
pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyUserWarning"
)

ROWS = 12
STARS = random_stars(ROWS)["source_id", *SIX]
SEEDS = range(12)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def assert_unchanged(source):
    expected = gx.transform_table(STARS)
    gx.transform_file(source, out := source.parent / "out.ecsv")
    for found in (Table.read(out), gx.transform_table(gx.read_table(source))):
        assert_same_table(found, expected)


def arrow_column(rng, rows):
    pa = pytest.importorskip("pyarrow")
    cell, kind = pick(
        rng,
        [
            (None, pa.null()),
            (True, pa.bool_()),
            (-7, pa.int8()),
            (2**62 + 1, pa.int64()),
            (2**64 - 1, pa.uint64()),
            (np.float16(0.5), pa.float16()),
            (np.nan, pa.float32()),
            (1e300, pa.float64()),
            ("ω", pa.string()),
            ("a", pa.large_string()),
            ("b", pa.dictionary(pa.int32(), pa.string())),
            (b"\xff\0", pa.binary()),
            (b"0123456789abcdef", pa.uuid()),
            (Decimal("1.25"), pa.decimal128(9, 2)),
            (datetime.date(2016, 1, 1), pa.date32()),
            (2**62, pa.timestamp("ms", "UTC")),
            (1, pa.timestamp("ns")),
            (1, pa.time64("ns")),
            (5, pa.duration("s")),
            ([1, None], pa.list_(pa.int64())),
            ([0.5, 1.5], pa.list_(pa.float64())),
            ([[1.0], []], pa.list_(pa.list_(pa.float32()))),
            ({"ra": 1.0, "t": 2**62}, pa.struct({"ra": "f8", "t": pa.timestamp("ms")})),
            ([("a", 1)], pa.map_(pa.string(), pa.int8())),
        ],
    )
    share = pick(rng, [0, 0.5, 1])
    return pa.array([None if rng.random() < share else cell for _ in range(rows)], kind)


def save_parquet(rng, stars, path):
    pa = pytest.importorskip("pyarrow")
    columns = [
        (pa.field(c.name, c.dtype.str[1:]), np.asarray(c)) for c in stars.itercols()
    ]
    for _ in range(rng.integers(4, 12)):
        array = arrow_column(rng, len(stars))
        name = f"extra{pick(rng, ['', '.a', ' é'])}{rng.integers(3)}"
        unit = pick(rng, [None, None, {"unit": "Jy"}, {"unit": b"\xff?"}])
        columns.insert(
            rng.integers(len(columns)),
            (pa.field(name, array.type, metadata=unit), array),
        )
    fields, arrays = zip(*columns, strict=True)
    schema = pa.schema(fields, {"comment": rng.bytes(8)})
    pytest.importorskip("pyarrow.parquet").write_table(
        pa.table(list(arrays), schema=schema),
        path,
        row_group_size=int(rng.integers(1, 9)),
    )


def save_folder(rng, folder):
    for place, rows in enumerate(
        np.split(np.arange(ROWS), np.sort(rng.integers(0, ROWS, 3)))
    ):
        (within := folder / f"chunk={place}").mkdir(parents=True)
        save_parquet(rng, STARS[rows], within / "part.parquet")
        (within / pick(rng, ["_SUCCESS", "README", ".a.crc", "notes.csv"])).write_text(
            "a"
        )
    return folder


@pytest.mark.parametrize("seed", SEEDS)
def test_a_parquet_file(tmp_path, seed):
    save_parquet(np.random.default_rng(seed), STARS, tmp_path / "in.parquet")
    assert_unchanged(tmp_path / "in.parquet")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_folder_of_parquet(tmp_path, seed):
    assert_unchanged(save_folder(np.random.default_rng(seed), tmp_path / "in"))


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_folder_to_a_folder(tmp_path, seed):
    pytest.importorskip("dask")
    gx.transform_file(
        save_folder(np.random.default_rng(seed), tmp_path / "in"), tmp_path / "out"
    )
    found = gx.read_table(tmp_path / "out")
    found.remove_column("chunk")
    assert_same_table(found, gx.transform_table(STARS))


def hdf5_array(rng, h5py, rows):
    dtype = pick(
        rng,
        [
            "?",
            "i1",
            ">u8",
            "f2",
            "c16",
            "S3",
            "V4",
            "i2,f4",
            "(2,)f4",
            "text",
            "ragged",
        ],
    )
    shape = pick(rng, [(rows,), (rows,), (rows, 2), (rows, 0), (5,), (5,), (0,), ()])
    if dtype == "text":
        return np.full(
            shape, pick(rng, [b"\xff", "ω".encode()]), h5py.string_dtype("ascii")
        )
    if dtype == "ragged":
        return np.fromiter([np.arange(n % 3 + 1) for n in range(rows)], object).astype(
            h5py.vlen_dtype("i8")
        )
    return np.zeros(shape, dtype)


def add_to_hdf5(rng, h5py, group, name):
    kind = rng.integers(12)
    if kind < 7:
        dataset = group.create_dataset(name, data=hdf5_array(rng, h5py, ROWS))
        for key in rng.choice(
            ["units", "ucd", "description", "scale_factor", "_FillValue"], 2
        ):
            dataset.attrs[key] = pick(
                rng, [3, "?", [1, 2], h5py.Empty("f"), np.void(b"a")]
            )
    elif kind == 7:
        group[name] = h5py.ExternalLink("absent.h5", "/")
    elif kind == 8:
        group.create_dataset(name, (ROWS,), "f8", external=[("absent", 0, 8 * ROWS)])
    elif kind == 9:
        links = [h5py.SoftLink(target) for target in ("/", "absent", name)]
        group[name] = pick(rng, [*links, group, np.dtype("i2,f4")])
    elif kind == 10:
        group[f"{name}/axis0"] = [1]
        group[name].attrs["pandas_type"] = "frame"
    else:
        group[f"{name}/PartType1/Coordinates"] = np.ones((2, 3))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", ["columns", "astropy"])
def test_hdf5(tmp_path, layout, seed):
    h5py, rng = pytest.importorskip("h5py"), np.random.default_rng(seed)
    with h5py.File(path := tmp_path / "in.h5", "w") as file:
        if layout == "columns":
            file.update({f"stars/{c.name}": c.data for c in STARS.itercols()})
        else:
            table = STARS.copy()
            for place in range(3):
                table[f"extra{place}"] = np.zeros(
                    ROWS, pick(rng, ["?", "c8", "S2", "i2,f4", "(2,3)f4"])
                )
            table.write(file, path="stars/all", serialize_meta=True)
        groups = [file, file["stars"], file["stars"], file.create_group("aside")]
        for place in range(40):
            add_to_hdf5(rng, h5py, pick(rng, groups), f"extra{place}")
        file["stars"].attrs["comment"] = pick(
            rng, ["a", np.ones((2, 2)), h5py.Empty("f")]
        )
    assert_unchanged(path)


def test_shorter_datasets_do_not_outvote_the_stars(tmp_path):
    with pytest.importorskip("h5py").File(path := tmp_path / "in.h5", "w") as file:
        file.update({c.name: c.data for c in STARS.itercols()})
        file.update({f"bins{place}": [1, 2] for place in range(20)})
    assert_unchanged(path)
