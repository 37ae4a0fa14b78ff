"""Programs written for a release keep working, and what it stored keeps opening."""

import json
import os
import pickle
import pkgutil
import shutil
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import make
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from support import values

import astropy_galext as gx
from astropy_galext.catalog.plan import Request
from astropy_galext.cli import main

HERE = Path(__file__).parent

# A later release may warn of more than these did.
pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyUserWarning"
)


def each(kind):
    """Run a test for every result, or every folder, of every release."""
    return pytest.mark.parametrize(
        ("release", "name"),
        [
            (release, name)
            for release, calls in make.RELEASES.items()
            for name in getattr(calls(), kind)
        ],
        indirect=["release"],
    )


@pytest.fixture(params=make.RELEASES)
def release(request):
    """Return the folder of what a release stored."""
    return HERE / request.param


def rounding_of_drawn_correlations(result):
    """Return how far each row's correlation with a drawn angle is left to rounding.

    Draws that scatter by 0.1 mas about 300 deg have only six digits that differ.
    """
    if result.meta.get("ERRORS") != "monte-carlo":
        return {}
    drawn = [name for name in result.colnames if f"{name}_error" in result.colnames]
    blur = {
        name: np.spacing(360.0) / result[f"{name}_error"].quantity.to_value("deg")
        for name in drawn
        if result[name].unit == "deg"
    }
    return {
        f"{a}_{b}_corr": np.nan_to_num(blur.get(a, 0) + blur.get(b, 0))
        for a, b in permutations(drawn, 2)
    }


def assert_holds(stored, fresh):
    assert (stored.colnames, len(stored)) == (fresh.colnames, len(fresh))
    rounding = rounding_of_drawn_correlations(stored)
    for name in stored.colnames:
        if fresh[name].dtype.kind == "f":
            old, new = values(stored[name]), values(fresh[name])
            limit = 1e-9 * abs(new) + 1e-12 + rounding.get(name, 0)
            gaps = ~np.isfinite(new) | ~np.isfinite(old)
            assert_array_equal(old[gaps], new[gaps], name)
            assert not (abs(old - new) > limit).any(), (name, old, new)
        else:
            assert list(stored[name]) == list(fresh[name])


def assert_same_record(stored, fresh):
    assert [c.unit for c in stored.itercols()] == [c.unit for c in fresh.itercols()]
    assert stored.meta["GXFORMAT"] == 1
    computed = {"AFFINE", "INAFFINE", "PARAMS"}
    for key in set(fresh.meta) & set(stored.meta) - {"GALEXT"} - computed:
        assert stored.meta[key] == fresh.meta[key]
    assert {key for key in stored.meta if key.isupper()} - {"ID", "LONGSTRN"} <= set(
        fresh.meta
    )
    for key in {"AFFINE", "INAFFINE"} & set(stored.meta):
        assert_allclose(*(json.loads(t.meta[key]) for t in (stored, fresh)), 0, 1e-12)


def assert_same_coordinates(release, stored):
    for name, fresh in make.coordinates(release).items():
        assert type(stored[name].frame) is type(fresh.frame)
        for which in ("base", "s"):
            for part in fresh.get_representation_component_names(which):
                found, expected = getattr(stored[name], part), getattr(fresh, part)
                assert_allclose(found.to_value(expected.unit), expected.value, 1e-12)
        assert_allclose(stored[name].icrs.ra.deg, fresh.icrs.ra.deg, 1e-12)


@pytest.mark.every_case
@pytest.mark.parametrize("suffix", make.SUFFIXES)
def test_a_result_in_each_format_opens_whole(release, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    stored = gx.read_table(release / f"result.{suffix}")
    fresh = gx.transform_table(Table.read(release / "stars.fits"), **make.EVERY_FORMAT)
    assert_holds(stored, fresh)
    if suffix != "csv":
        assert_same_record(stored, fresh)


@pytest.mark.every_case
@each("results")
def test_released_calls_give_the_released_numbers(release, name):
    options = make.release_in(release).results[name]
    source = make.source_of(release, options)
    table = gx.read_table(source, table=options.pop("table", None))
    stored = gx.read_table(release / f"{name}.ecsv")
    fresh = gx.transform_table(table, **options)
    assert_holds(stored, fresh)
    assert_same_record(stored, fresh)


@pytest.mark.parametrize("name", ["kept", "kept_reflex"])
def test_a_stored_result_that_kept_its_input_is_transformed_again(name):
    stored = gx.read_table(HERE / "f373754" / f"{name}.ecsv")
    stars = Table.read(HERE / "f373754" / "stars.fits")
    assert_holds(*(gx.transform_table(t, errors="linear") for t in (stored, stars)))


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet"])
def test_tables_of_coordinates(release, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    assert_same_coordinates(release, gx.read_table(release / f"coordinates.{suffix}"))


def test_pickles(release):
    if not make.pickles_path(release).exists():
        pytest.skip("the release did not run on this major version of astropy")
    frames, coordinates = pickle.loads(make.pickles_path(release).read_bytes())
    assert_same_coordinates(release, coordinates)
    stars = coordinates["gd1"].icrs
    assert_same_coordinates(
        release, {n: stars.transform_to(f) for n, f in frames.items()}
    )
    assert "2021A&A" in str(frames["galactocentric"].frame_attribute_references)


@pytest.fixture
def copy(release, name, tmp_path):
    """Return a copy of a release in which one folder is as it was left."""
    pytest.importorskip("dask")
    if "parquet" in make.release_in(release).folders[name]:
        pytest.importorskip("pyarrow")
    copy = shutil.copytree(release, tmp_path / release.name)
    for output in outputs_of(copy, name):  # git does not keep the records' times
        record = record_of(output)
        os.utime(output, ns=(0, record["output"][1]))
        os.utime(copy / record["input"][0], ns=(0, record["input"][2]))
    return copy


def record_of(output):
    path = output.parent / ".astropy-galext" / f"{output.name}.json"
    return json.loads(path.read_text())


def outputs_of(release, name):
    return sorted((release / "folders" / name).glob("[!.]*"))


@each("folders")
def test_a_finished_folder_is_resumed(copy, name, capsys):
    lost = outputs_of(copy, name)[0]
    released = gx.read_table(lost)
    lost.unlink()
    assert main(make.folder_command(copy, name)) == 0
    assert "1 written, 1 skipped" in capsys.readouterr().out
    assert_holds(released, gx.read_table(lost))


def on_another_processor(request):
    """Return a request whose computed numbers differ in their last bits."""
    target, options = request.target, request.options
    noise = 1 + 2 * np.finfo(float).eps
    parameters = json.loads(
        target.meta["PARAMS"], parse_float=lambda text: float(text) * noise
    )
    target = replace(
        target,
        affine=target.affine.from_flat(target.affine.flat() * noise),
        meta=target.meta | {"PARAMS": json.dumps(parameters)},
    )
    frame = options.input_frame
    if frame is not None:
        frame = replace(frame, numbers=tuple(n * noise for n in frame.numbers))
    return replace(request, target=target, options=replace(options, input_frame=frame))


@each("folders")
def test_a_finished_folder_on_another_processor(copy, name, capsys, monkeypatch):
    here = Request.make
    monkeypatch.setattr(Request, "make", lambda o: on_another_processor(here(o)))
    main(make.folder_command(copy, name))
    # Format 1 holds a digest, and CSV has no metadata to tell which numbers made it.
    output = outputs_of(copy, name)[0]
    is_lost = output.suffix == ".csv" and record_of(output)["format"] == 1
    assert f"0 written, {0 if is_lost else 2} skipped" in capsys.readouterr().out


@each("folders")
@pytest.mark.parametrize("more", ["--unit other=deg", "--encoding latin-1"])
def test_a_finished_folder_is_not_that_of_other_options(copy, name, capsys, more):
    assert main([*make.folder_command(copy, name), *more.split()]) == 1
    assert "0 written, 0 skipped" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("release", "name", "more"),
    [
        ("581153b", "plain", "--galcen-distance 8.17800001kpc"),
        ("581153b", "stream", "--frame pal5"),
        ("581153b", "stream", "--galcen-v-sun 11.1,232.24000001,7.25km/s"),
        ("628293d", "circle", "--endpoints 10,-20 80,35.00000001"),
        ("628293d", "corrected", "--galcen-distance 8.17800001kpc"),
        ("628293d", "simulation", "--parameters Reid2019"),
        ("f373754", "hot", "--galcen-distance 8.17800001kpc"),
        ("f373754", "v_lsr", "--radial-velocity-frame lsrd"),
        ("f373754", "in_lsr", "--parameters SBD2010"),
    ],
    indirect=["release"],
)
def test_a_finished_folder_is_not_that_of_another_frame(copy, name, capsys, more):
    assert main([*make.folder_command(copy, name), *more.split()]) == 1
    assert "0 written, 0 skipped" in capsys.readouterr().out


@pytest.mark.every_case
def test_names_arguments_and_flags(release):
    released, now = (
        json.loads((release / "interface.json").read_text()),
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


def test_the_mock_catalogue_keeps_its_values(release):
    stored = Table.read(release / "stars.fits")
    assert_holds(stored, gx.mock_catalog(8)[stored.colnames])


@pytest.mark.every_case
def test_shipped_sets_and_streams_keep_their_numbers(release):
    now = make.numbers()
    for name, released in json.loads((release / "numbers.json").read_text()).items():
        assert_allclose(now[name], released, 0, 1e-11, err_msg=name)
