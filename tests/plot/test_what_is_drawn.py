"""What a picture takes a table's columns for."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import values

import astropy_galext as gx
from astropy_galext import plot

Figure = pytest.importorskip("matplotlib.figure").Figure

SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")


def drawn(picture, *arguments, **options):
    ax = picture(*arguments, ax=Figure().add_subplot(), **options)
    return np.asarray(ax.collections[0].get_offsets()).T


def as_csv(result):
    """Return a result without its units and its metadata."""
    return Table({name: np.asarray(result[name]) for name in result.colnames})


@pytest.mark.parametrize("unit", [None, u.pix, u.kpc])
def test_other_columns_called_x_y_and_z_are_not_drawn(table, unit):
    expected = drawn(plot.face_on, table)
    for name in "xyz":
        table.add_column(np.linspace(1, 2, len(table)), 0, name)
        table[name].unit = unit
    assert_allclose(drawn(plot.face_on, table), expected)


def test_pixels_beside_a_sky_position_are_no_distance(table):
    table["x"] = table["y"] = table["z"] = 100.0
    with pytest.raises(ValueError, match="needs distances"):
        drawn(plot.face_on, table["ra", "dec", "x", "y", "z"])


def test_a_bare_result_is_drawn_by_its_components_not_by_what_it_kept(table):
    result = gx.transform_table(table, SUN, distance=3 * u.kpc, keep="all")
    found = drawn(plot.face_on, as_csv(result), frame=SUN)
    assert_allclose(found, [result["x"], result["y"]])


def test_marks_in_a_galactic_table_are_not_drawn():
    stars = {"l": [10.0, -9999, 30], "b": [5.0, 6, -9999]}
    with pytest.warns(AstropyUserWarning, match="2 values are -999"):
        assert_allclose(drawn(plot.sky, stars), np.radians([[-10], [5]]))


def test_marks_do_not_colour_a_picture(table):
    table["feh"] = np.where(np.arange(len(table)) % 4, -9999, -1.0)
    ax = plot.face_on(table, "feh", ax=Figure().add_subplot())
    assert set(ax.collections[0].get_array().compressed()) == {-1}


@pytest.mark.parametrize("frame", [SUN, "GRAVITY2021"], ids=["frame", "name"])
def test_toomre_takes_the_sun_of_a_bare_result(table, frame):
    bare = as_csv(gx.transform_table(table, SUN))
    assert_allclose(drawn(plot.toomre, bare, frame=frame), drawn(plot.toomre, table))


def test_toomre_takes_the_peculiar_motion_of_a_set(table):
    sun = gx.GaiaGalactocentric.from_parameter_set("DB1998")
    expected = gx.transform_table(table, gx.UVWLSR.from_parameter_set("DB1998"))
    assert_allclose(drawn(plot.toomre, table, frame=sun)[0], values(expected["V"]))


@pytest.mark.parametrize("picture", [plot.face_on, plot.velocities, plot.toomre])
@pytest.mark.parametrize("frame", ["gd1", "galactic", "uvwlsr"])
def test_any_picture_takes_the_frame_of_a_bare_result(table, picture, frame):
    bare = as_csv(gx.transform_table(table, frame))
    assert_allclose(drawn(picture, bare, frame=frame), drawn(picture, table), atol=1e-8)


@pytest.mark.parametrize("picture", [plot.face_on, plot.toomre])
def test_a_frame_that_would_have_no_effect_is_refused(table, picture):
    with pytest.raises(TypeError, match="GD1"):
        drawn(picture, table, frame="gd1")


def test_an_authors_own_galactocentric_columns_do_not_replace_astrometry(table):
    expected = drawn(plot.velocities, table)
    table.update(dict(gx.transform_table(table, "galactocentric")))
    assert_allclose(drawn(plot.velocities, table), expected)


def test_a_map_in_fk5_precesses_a_bare_icrs_result(table):
    bare, frame = as_csv(gx.transform_table(table, "icrs")), FK5(equinox="J1975")
    assert_allclose(drawn(plot.sky, bare, frame), drawn(plot.sky, table, frame))


@pytest.mark.parametrize("picture", [plot.face_on, plot.velocities, plot.toomre])
def test_a_picture_says_what_it_takes_bare_columns_for(table, picture):
    bare = as_csv(gx.transform_table(table, "galactic"))
    note = picture(bare, ax=Figure().add_subplot()).texts[0].get_text()
    assert "taken as Galactic\ndistances assumed to be in kpc" in note
