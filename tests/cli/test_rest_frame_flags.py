"""The flags that name a standard of rest do what the arguments do."""

import astropy.units as u
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

import astropy_galext as gx
from astropy_galext.cli import main

FASTER = gx.GaiaGalactocentric(galcen_v_sun=[10, 260, 7] * u.km / u.s)
LSR_OF_DB1998 = gx.UVWLSR.from_parameter_set("DB1998")


@pytest.fixture
def command(tmp_path, table):
    table.write(source := tmp_path / "in.ecsv")
    return ["transform", str(source), str(tmp_path / "out.ecsv"), "--frame", "galactic"]


@pytest.mark.parametrize(
    ("flag", "argument"),
    [
        ("--reflex-frame", "reflex"),
        ("--radial-velocity-frame", "radial_velocity_frame"),
    ],
)
@pytest.mark.parametrize(
    ("words", "frame"),
    [
        ("lsrk", "lsrk"),
        ("GRAVITY2021", "GRAVITY2021"),
        ("gaiagalactocentric --parameters GRAVITY2021", "GRAVITY2021"),
        ("gaiagalactocentric --galcen-v-sun 10,260,7km/s", FASTER),
        ("uvwlsr --parameters DB1998", LSR_OF_DB1998),
    ],
)
def test_a_flag_gives_the_arguments_result(
    command, table, flag, argument, words, frame
):
    assert main([*command, flag, *words.split()]) == 0
    found = Table.read(command[2])
    expected = gx.transform_table(table, "galactic", **{argument: frame})
    for name in ("pm_l_cosb", "pm_b", "radial_velocity"):
        assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("flag", ["--reflex-frame", "--radial-velocity-frame"])
@pytest.mark.parametrize("name", ["lsrk", "uvwlsr", "McMillan2017"])
def test_a_sun_that_describes_no_frame_is_refused(command, capsys, flag, name):
    assert main([*command, flag, name, "--parameters", "GRAVITY2021"]) != 0
    assert "have no effect" in capsys.readouterr().err
