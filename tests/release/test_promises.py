"""Programs written for a release keep working, and what it stored keeps opening."""

import json
import os
import pickle
import pkgutil
import shutil
from pathlib import Path

import make
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose
from support import values

import astropy_galext as gx

STORED = Path(__file__).with_name("581153b")

pytestmark = pytest.mark.filterwarnings("ignore:.*negative parallax")


def assert_holds(stored, fresh):
    assert stored.colnames == fresh.colnames
    for name in stored.colnames:
        if fresh[name].dtype.kind == "f":
            assert_allclose(
                values(stored[name]), values(fresh[name]), 1e-9, 1e-12, err_msg=name
            )
        else:
            assert list(stored[name]) == list(fresh[name])


def assert_same_record(stored, fresh):
    assert [c.unit for c in stored.itercols()] == [c.unit for c in fresh.itercols()]
    assert stored.meta["GXFORMAT"] == 1
    for key in set(fresh.meta) & set(stored.meta) - {"GALEXT", "AFFINE", "PARAMS"}:
        assert stored.meta[key] == fresh.meta[key]
    assert {key for key in stored.meta if key.isupper()} - {"ID", "LONGSTRN"} <= set(
        fresh.meta
    )
    assert_allclose(*(json.loads(t.meta["AFFINE"]) for t in (stored, fresh)), 0, 1e-12)


def assert_same_coordinates(stored):
    for name, fresh in make.coordinates(STORED).items():
        assert type(stored[name].frame) is type(fresh.frame)
        for which in ("base", "s"):
            for part in fresh.get_representation_component_names(which):
                found, expected = getattr(stored[name], part), getattr(fresh, part)
                assert_allclose(found.to_value(expected.unit), expected.value, 1e-12)
        assert_allclose(stored[name].icrs.ra.deg, fresh.icrs.ra.deg, 1e-12)


@pytest.mark.parametrize("suffix", make.SUFFIXES)
def test_a_result_in_each_format_opens_whole(suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    stored = gx.read_table(STORED / f"result.{suffix}")
    fresh = gx.transform_table(Table.read(STORED / "stars.fits"), **make.EVERY_FORMAT)
    assert_holds(stored, fresh)
    if suffix != "csv":
        assert_same_record(stored, fresh)


@pytest.mark.parametrize("name", make.RESULTS)
def test_released_calls_give_the_released_numbers(name):
    stored = gx.read_table(STORED / f"{name}.ecsv")
    fresh = gx.transform_table(Table.read(STORED / "stars.fits"), **make.RESULTS[name])
    assert_holds(stored, fresh)
    assert_same_record(stored, fresh)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet"])
def test_tables_of_coordinates(suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    assert_same_coordinates(gx.read_table(STORED / f"coordinates.{suffix}"))


def test_pickles():
    if not make.pickles_path(STORED).exists():
        pytest.skip("the release did not run on this major version of astropy")
    frames, coordinates = pickle.loads(make.pickles_path(STORED).read_bytes())
    assert_same_coordinates(coordinates)
    stars = coordinates["gd1"].icrs
    assert_same_coordinates({n: stars.transform_to(f) for n, f in frames.items()})
    assert "2021A&A" in str(frames["galactocentric"].frame_attribute_references)


@pytest.mark.parametrize("name", make.FOLDERS)
def test_a_finished_folder_is_resumed(tmp_path, capsys, name):
    pytest.importorskip("dask")
    copy = shutil.copytree(STORED, tmp_path / "copy")
    outputs = sorted((copy / "folders" / name).glob("[!.]*"))
    for output in outputs:  # git does not keep the times that the records hold
        path = output.parent / ".astropy-galext" / f"{output.name}.json"
        record = json.loads(path.read_text())
        os.utime(output, ns=(0, record["output"][1]))
        os.utime(copy / record["input"][0], ns=(0, record["input"][2]))
    released = gx.read_table(outputs[0])
    outputs[0].unlink()
    assert make.run_folder(copy, name) == 0
    assert "1 written, 1 skipped" in capsys.readouterr().out
    assert_holds(released, gx.read_table(outputs[0]))


def test_names_arguments_and_flags():
    released, now = (
        json.loads((STORED / "interface.json").read_text()),
        make.interface(),
    )
    for command, flags in released["flags"].items():
        assert flags.items() <= now["flags"][command].items()
    for name, old in released["names"].items():
        new = make.arguments_of(pkgutil.resolve_name(name))
        if old is None or name.endswith(".copy"):  # that one is astropy's own
            continue
        by_name = {argument[0]: argument for argument in new}
        for place, (argument, kind, default) in enumerate(old):
            assert by_name[argument][1] == kind, name
            assert default in {None, by_name[argument][2]}, name
            assert kind != "POSITIONAL_OR_KEYWORD" or new[place][0] == argument, name
        added = by_name.keys() - {argument[0] for argument in old}
        assert all(by_name[argument][2] is not None for argument in added), name


def test_the_mock_catalogue_keeps_its_values():
    stored = Table.read(STORED / "stars.fits")
    assert_holds(stored, gx.mock_catalog(8)[stored.colnames])


def test_shipped_sets_and_streams_keep_their_numbers():
    now = make.numbers()
    for name, released in json.loads((STORED / "numbers.json").read_text()).items():
        assert_allclose(now[name], released, 0, 1e-11, err_msg=name)
