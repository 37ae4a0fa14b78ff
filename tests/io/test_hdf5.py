"""HDF5: packed numbers, other programs' layouts, and references to other files."""

import os

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import run_python, values

import astropy_galext as gx

h5py = pytest.importorskip("h5py")

SKY = {"ra": [1.0, 2, 3], "dec": [4.0, 5, 6]}
RECORDS = Table(SKY).as_array()
KINDS = ["link", "soft link", "storage", "virtual", "growing virtual"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.h5"


@pytest.fixture(params=["file", "table"])
def transform(request, path):
    """Transform the file by one of the two doors."""

    def run(table=None, **options):
        if request.param == "table":
            return gx.transform_table(
                gx.read_table(path, table=table), "icrs", **options
            )
        out = path.with_name("out.ecsv")
        gx.transform_file(path, out, "icrs", table=table, **options)
        return Table.read(out)

    return run


def refer(file, name, kind, other, dtype="f8"):
    """Make a name stand for data in another file."""
    if kind == "link":
        file[name] = h5py.ExternalLink(str(other), "data")
    elif kind == "soft link":
        file["links/away"] = h5py.ExternalLink(str(other), "/")
        file[name] = h5py.SoftLink("/links/away/data")
    elif kind == "storage":
        size = 3 * np.dtype(dtype).itemsize
        file.create_dataset(name, (3,), dtype, external=[(str(other), 0, size)])
    else:
        most = (None,) if kind == "growing virtual" else (3,)
        rows = slice(0, h5py.h5s.UNLIMITED if kind == "growing virtual" else 3)
        layout = h5py.VirtualLayout((3,), dtype, maxshape=most)
        source = h5py.VirtualSource(str(other), "data", (3,), dtype, maxshape=most)
        layout[rows] = source[rows]
        file.create_virtual_dataset(name, layout)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([150, 0, -4]), {"scale_factor": 0.5}, [75, 0, -2]),
        (np.int16([1, 2, 3]), {"scale_factor": [2.0], "add_offset": 10}, [12, 14, 16]),
        (np.int16([-1, 0, 1]), {"add_offset": -1, "_FillValue": -1}, [np.nan, -1, 0]),
        (np.float32([-99.9, 0, 1]), {"_FillValue": -99.9}, [np.nan, 0, 1]),
        (np.uint8([255, 0, 1]), {"_FillValue": -1}, [255, 0, 1]),
        (np.int16([7, 8, 9]), {"missing_value": [7, 9]}, [np.nan, 8, np.nan]),
        (
            np.int8([-2, -1, 1]),
            {"_Unsigned": "true", "_FillValue": -1},
            [254, np.nan, 1],
        ),
    ],
)
def test_packed_numbers_are_unpacked(path, transform, stored, attributes, expected):
    with h5py.File(path, "w") as file:
        file.update(SKY | {"rv": stored})
        file["rv"].attrs.update(attributes)
    assert_allclose(values(transform()["radial_velocity"]), expected)


def test_a_fill_value_rounds_no_id(path, transform):
    with h5py.File(path, "w") as file:
        file.update(SKY | {"source_id": [2**62 + 1, 2**62 + 2, 1]})
        file["source_id"].attrs.update(_FillValue=2**62 + 2, scale_factor=1.0)
    assert transform()["source_id"].tolist() == [2**62 + 1, None, 1]


@pytest.mark.parametrize(
    "attributes",
    [
        {"scale_factor": "a tenth"},
        {"scale_factor": [1, 2]},
        {"scale_factor": 0},
        {"_FillValue": "none"},
        {"add_offset": 5, "calibrated_nt": 22},
    ],
)
def test_unclear_packing_is_refused(path, transform, attributes):
    with h5py.File(path, "w") as file:
        file.update(SKY | {"rv": [1, 2, 3]})
        file["rv"].attrs.update(attributes)
    with pytest.raises(ValueError, match="'rv' has an? "):
        transform()


def test_one_scale_for_a_whole_table_is_refused(path, transform):
    with h5py.File(path, "w") as file:
        file.create_dataset("stars", data=RECORDS).attrs["scale_factor"] = 0.1
    with pytest.raises(ValueError, match="one scale_factor for all its columns"):
        transform()


@pytest.mark.parametrize("kind", KINDS)
def test_a_velocity_in_another_file_is_refused(path, transform, kind):
    with h5py.File(path.with_name("other.h5"), "w") as other:
        other["data"] = [7.0, 8, 9]
    with h5py.File(path, "w") as file:
        file.update(SKY)
        refer(file, "radial_velocity", kind, path.with_name("other.h5"))
    with pytest.raises(ValueError, match="'radial_velocity'.*only data"):
        transform()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("table", [None, "stars"])
def test_a_table_in_another_file_is_refused(path, transform, kind, table):
    with h5py.File(path, "w") as file:
        refer(file, "stars", kind, path.with_name("absent"), RECORDS.dtype)
    with pytest.raises(ValueError, match="only data"):
        transform(table)


@pytest.mark.parametrize("kind", KINDS)
def test_astropys_units_in_another_file_are_refused(path, transform, kind):
    with h5py.File(path, "w") as file:
        file["stars"] = RECORDS
        refer(file, "stars.__table_column_meta__", kind, path.with_name("absent"), "S9")
    with pytest.raises(ValueError, match="has its units.*only data"):
        transform()


def test_a_column_in_another_file_is_left_out_of_the_table_with_a_warning(path):
    with h5py.File(path, "w") as file:
        file.update(SKY)
        refer(file, "flux", "storage", path.with_name("absent"))
    with pytest.warns(AstropyUserWarning, match="'flux'.*left out"):
        assert gx.read_table(path).colnames == ["dec", "ra"]


@pytest.mark.thorough
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_the_other_file_is_never_opened(path):
    os.mkfifo(pipe := path.with_name("pipe"))  # to open it is to wait for ever
    with h5py.File(path, "w") as file:
        file.update({f"stars/{name}": cells for name, cells in SKY.items()})
        for kind in KINDS[:1] + KINDS[2:]:
            for group in ("", "aside/", "stars/"):
                refer(file, group + kind, kind, pipe)
        refer(file, "stars/flux", "soft link", pipe)
    code = f"""
        import signal
        signal.alarm(100)
        from astropy_galext.cli import main
        import astropy_galext as gx
        main(["inspect", {str(path)!r}])
        gx.transform_file({str(path)!r}, {str(path) + ".csv"!r}, "icrs")
        print(len(gx.read_table({str(path)!r})))
    """
    assert run_python(code).endswith("3")


def test_a_link_within_the_file_is_followed(path, transform):
    with h5py.File(path, "w") as file:
        file.update(SKY | {"raw/v": [7.0, 8, 9], "rv": h5py.SoftLink("raw/v")})
    assert transform()["radial_velocity"].tolist() == [7, 8, 9]


def test_a_user_block(path, transform):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update(SKY)
    assert len(transform()) == 3


def pandas_table(file, records):
    file["df/table"] = records
    file["df"].attrs["pandas_type"] = "frame_table"


def pandas_blocks(file):
    pandas_table(file, np.zeros(3, [("index", "i8"), ("values_block_0", "f8", 2)]))


def vaex(file):
    file.update({f"table/columns/{name}/data": cells for name, cells in SKY.items()})


def gadget(file):
    file.update(
        {f"PartType4/{n}": np.ones((3, 3)) for n in ("Coordinates", "Velocities")}
    )
    file.update({"Cells/Centres": np.ones((8, 3)), "Cells/Counts": np.ones(8)})


@pytest.mark.parametrize(
    ("make", "message"),
    [(pandas_blocks, "pandas.read_hdf"), (vaex, "vaex.open"), (gadget, "Gadget")],
)
def test_another_programs_layout_is_refused_by_name(path, transform, make, message):
    with h5py.File(path, "w") as file:
        make(file)
    with pytest.raises(ValueError, match=message):
        transform()


def test_pandas_fixed_layout_is_refused_by_name(real):
    with pytest.raises(ValueError, match="pandas' own HDF5 layout.*read_hdf"):
        gx.read_table(real("gd1_pandas.hdf5"))


def test_pandas_data_columns_are_a_plain_table(path, transform):
    with h5py.File(path, "w") as file:
        pandas_table(file, RECORDS)
    assert_allclose(transform()["ra"], SKY["ra"])


@pytest.mark.parametrize("key", ["units", "TUNIT2", "FIELD_0_UNIT"])
def test_units_of_a_compound_table_that_are_not_read_warn(path, key):
    with h5py.File(path, "w") as file:
        file.create_dataset("stars", data=RECORDS).attrs[key] = "rad"
    with pytest.warns(AstropyUserWarning, match=f"{key!r} of 'stars' is not read"):
        gx.read_table(path)
