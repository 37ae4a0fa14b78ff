"""No command uses two different Suns without saying so."""

import re

import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

import astropy_galext as gx
from astropy_galext.cli import main

DB1998 = gx.GaiaGalactocentric.from_parameter_set("DB1998")
GRAVITY = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
LSR_OF_DB1998 = gx.UVWLSR.from_parameter_set("DB1998")
USUAL_MOTION = "peculiar motion of SBD2010, (11.1, 12.24, 7.25) km/s"


@pytest.fixture
def transform(tmp_path, table):
    """Return what saves the stars in a frame, and runs the command on that file."""

    def transform(frame, flags, declared=False):
        saved = gx.transform_table(table, frame)
        if not declared:
            saved.meta.clear()
        saved.write(source := tmp_path / "in.ecsv")
        output = tmp_path / "out.ecsv"
        assert main(["transform", str(source), str(output), *flags.split()]) == 0
        return Table.read(output)

    return transform


def warnings_on_suns(capsys):
    """Return the warnings, but for that of proper motions in an undeclared LSR."""
    said = re.split(r"\n(?=astropy-galext)", capsys.readouterr().err.strip())
    return [each for each in said if each and "--radial-velocity-frame" not in each]


def assert_same_stars(found, expected):
    for name in expected.meta["COORDS"].split():
        assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {"frame": DB1998}),
        ("--frame galactic --reflex", {"frame": "galactic", "reflex": DB1998}),
        ("--frame uvwlsr", {"frame": LSR_OF_DB1998}),
        ("--frame icrs", {"frame": "icrs"}),
    ],
    ids=["galactocentric", "reflex", "uvwlsr", "icrs"],
)
def test_a_sets_peculiar_motion_describes_the_input(transform, table, flags, options):
    flags = f"--input-frame uvwlsr --parameters DB1998 {flags}"
    found = transform(LSR_OF_DB1998, flags)
    assert_same_stars(found, gx.transform_table(table, **options))


def test_a_set_describes_a_uvwlsr_input_in_spherical_components(transform, table):
    frame = gx.UVWLSR.from_parameter_set("DB1998", representation_type="spherical")
    found = transform(frame, "--input-frame uvwlsr --parameters DB1998")
    assert_same_stars(found, gx.transform_table(table, DB1998))


def test_a_result_is_read_with_the_sun_that_it_declares(transform, table):
    flags = "--input-frame uvwlsr --parameters DB1998"
    found = transform("uvwlsr", flags, declared=True)
    assert_same_stars(found, gx.transform_table(table, DB1998))


@pytest.mark.parametrize("frame", ["uvwlsr", "lsr", "galacticlsr"])
def test_without_a_stated_motion_the_input_has_the_usual_one(transform, table, frame):
    found = transform(frame, f"--input-frame {frame} --parameters GRAVITY2021")
    assert_same_stars(found, gx.transform_table(table, GRAVITY))


def test_without_a_stated_motion_the_target_has_the_usual_one(transform, table):
    flags = "--frame uvwlsr --input-frame gaiagalactocentric --parameters GRAVITY2021"
    assert_same_stars(transform(GRAVITY, flags), gx.transform_table(table, "uvwlsr"))


@pytest.mark.parametrize(
    ("frame", "flags", "message"),
    [
        ("uvwlsr", "--parameters GRAVITY2021", USUAL_MOTION),
        ("uvwlsr", "--frame gd1 --reflex --parameters GRAVITY2021", USUAL_MOTION),
        ("uvwlsr", "--galcen-v-sun 10,240,7km/s", USUAL_MOTION),
        ("uvwlsr", "--parameters DB1998 --galcen-v-sun 9,240,7km/s", "of DB1998"),
        ("uvwlsr", "--frame galactocentric", USUAL_MOTION),
        ("uvwlsr", "--frame lsr --parameters DB1998", USUAL_MOTION),
        ("lsr", "--parameters GRAVITY2021", USUAL_MOTION),
        ("galacticlsr", "--parameters DB1998", USUAL_MOTION),
        ("gaiagalactocentric", "--frame uvwlsr --parameters GRAVITY2021", USUAL_MOTION),
        ("galactocentric", "--frame gd1 --reflex", "removes that of gaia-tools"),
    ],
)
def test_a_second_sun_draws_one_warning(transform, capsys, frame, flags, message):
    transform(frame, f"--input-frame {frame} {flags}")
    (line,) = warnings_on_suns(capsys)
    assert line.startswith("astropy-galext: warning: ")
    assert message in line


@pytest.mark.parametrize(
    ("frame", "flags"),
    [
        ("uvwlsr", ""),
        ("uvwlsr", "--parameters DB1998"),
        ("uvwlsr", "--parameters gaia-tools"),
        ("uvwlsr", "--galcen-distance 8kpc"),
        ("lsr", "--parameters SBD2010"),
        ("lsrk", "--parameters GRAVITY2021"),
        ("gaiagalactocentric", "--frame uvwlsr --parameters DB1998"),
        ("galactocentric", "--frame gd1 --reflex --parameters v4.0"),
    ],
)
def test_one_sun_draws_no_warning(transform, capsys, frame, flags):
    transform(frame, f"--input-frame {frame} {flags}")
    assert warnings_on_suns(capsys) == []


def test_a_failed_command_does_not_warn_of_its_suns(tmp_path, capsys):
    paths = [str(tmp_path / name) for name in ("absent.csv", "out.csv")]
    main(["transform", *paths, "--input-frame", "lsr", "--parameters", "DB1998"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "no such file" in line
