"""The total speed, and its part across the line from the origin."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KM_S, oracle, phase_space, values

import astropy_galext as gx


def test_against_astropy(backend, table, stars):
    position, velocity = phase_space(stars.transform_to(oracle()))
    across = np.cross(position, velocity, axis=0) / np.linalg.norm(position, axis=0)
    found = gx.transform_table(table, add="speed")
    assert_allclose(found["v_tot"], np.linalg.norm(velocity, axis=0))
    assert_allclose(found["v_tan"], np.linalg.norm(across, axis=0))


@pytest.mark.parametrize("name", ["v_tot", "v_tan"])
def test_as_attributes(table, stars, name):
    expected = gx.transform_table(table, add="speed")[name]
    assert_allclose(getattr(stars.gaiagalactocentric, name).to_value(KM_S), expected)


def test_about_the_sun_it_is_the_skys_tangential_velocity(table):
    found = gx.transform_table(table, "uvw", add="speed", errors="linear")
    expected = gx.transform_table(table, "galactic", add="tangential", errors="linear")
    for name in ("v_tan", "v_tan_error"):
        assert_allclose(found[name], expected[name], rtol=1e-6)


def test_both_methods_give_one_error(table):
    table = table[:4]
    table["parallax_error"] /= 10
    linear = gx.transform_table(table, add="speed", errors="linear")
    drawn = gx.transform_table(
        table, add="speed", errors="monte-carlo", samples=40_000, seed=1
    )
    for name in ("v_tot_error", "v_tan_error"):
        assert_allclose(drawn[name], linear[name], rtol=0.03)


def test_the_worked_star(real):
    star = gx.read_table(real("dr3_archive_1row.csv"))
    found = gx.transform_table(star, add="speed", errors="linear")[0]
    assert_allclose(
        [found["v_tot"], found["v_tan"]], [159.48840285, 147.65972354], rtol=1e-9
    )
    assert_allclose(
        [found["v_tot_error"], found["v_tan_error"]], [9.07117, 16.93582], atol=1e-5
    )


def test_lis_speeds(real):
    table = gx.read_table(real("li2015_speeds.csv"))
    sun = gx.GaiaGalactocentric(galcen_distance=8 * u.kpc, z_sun=0 * u.pc)
    found = gx.transform_table(
        table, sun, distance="Dhel", units={"Dhel": "kpc"}, add="speed"
    )
    assert round(np.median(abs(values(found["v_tot"]) - table["Vgrf"]))) <= 4
