import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.uncertainty import Distribution
from numpy.testing import assert_allclose
from support import KM_S, assert_same_stars, oracle, phase_space

import astropy_galext as gx

DB1998 = gx.UVWLSR.from_parameter_set("DB1998")
MOTIONS = [
    ("uvw", (0, 0, 0)),
    ("uvwlsr", (11.1, 12.24, 7.25)),
    (DB1998, (10, 5.25, 7.17)),
]


@pytest.mark.parametrize(("frame", "motion"), MOTIONS, ids=["uvw", "default", "DB1998"])
def test_against_astropy_on_gaias_axes(backend, table, stars, frame, motion):
    position, velocity = phase_space(stars.transform_to(oracle(z_sun=0, v_sun=motion)))
    expected = [*(position + np.array([[8.178], [0], [0]])), *velocity]
    result = gx.transform_table(table, frame)
    for source in (
        stars,
        stars.galactic,
        stars.gaiagalactocentric,
        stars.gd1,
        stars.uvw,
    ):
        found = source.transform_to(frame)
        for name, wanted in zip("XYZUVW", expected, strict=True):
            assert_allclose(getattr(found, name).value, wanted, rtol=0, atol=1e-9)
            assert_allclose(result[name], wanted, rtol=0, atol=1e-9)
        assert_same_stars(found.icrs, stars)
    lon, _ = erfa.icrs2g(stars.ra.rad, stars.dec.rad)
    assert_allclose(found.spherical.lon.rad, lon, rtol=0, atol=1e-14)


def test_no_other_frames_motion_leaks_in(stars):
    visited = stars.transform_to(
        coord.LSR(v_bary=coord.CartesianDifferential([1, 2, 3] * KM_S))
    )
    for source in (visited, visited.icrs, stars.transform_to(DB1998)):
        assert_same_stars(source.transform_to("uvwlsr"), stars.uvwlsr)
    assert_same_stars(stars.uvwlsr.lsr, stars.lsr)


def test_only_a_named_peculiar_motion_has_a_reference(stars):
    assert (
        "1998MNRAS"
        in stars.transform_to(DB1998)[:2].frame_attribute_references["v_bary"]
    )
    assert gx.UVWLSR(v_bary=[1, 2, 3] * KM_S).frame_attribute_references == {}


def test_a_set_without_a_peculiar_motion_is_refused():
    with pytest.raises(ValueError, match="no peculiar motion.*SBD2010 or DB1998"):
        gx.UVWLSR.from_parameter_set("GRAVITY2021")


def test_a_peculiar_motion_needs_three_components():
    with pytest.raises(ValueError, match="v_bary needs three"):
        gx.UVWLSR(v_bary=[1, 2] * KM_S)


def test_uvw_needs_a_distance(stars):
    with pytest.raises(coord.ConvertError, match="3D coordinate"):
        coord.SkyCoord(stars.ra, stars.dec).uvw  # noqa: B018


def test_uvwlsr_takes_no_reflex_correction(stars):
    with pytest.raises(ValueError, match="twice"):
        gx.reflex_correct(stars.uvwlsr)


def test_arrays_and_samples_of_the_motion(stars):
    motions = [[1, 4], [2, 5], [3, 6]] * KM_S
    expected = stars[:1].uvw.V + [2, 5] * KM_S
    assert u.allclose(stars[0].transform_to(gx.UVWLSR(v_bary=motions)).V, expected)
    found = stars[:1].frame.transform_to(gx.UVWLSR(v_bary=Distribution(motions)))
    assert u.allclose(found.V.distribution[0], expected)


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
def test_solar_errors(table, errors):
    table = table[:2]
    for name in table.colnames:
        table[name] *= 0 if name.endswith("_error") else 1
    options = {"errors": errors, "solar_errors": True, "samples": 50_000, "seed": 0}
    found = gx.transform_table(table, DB1998, **options)
    assert_allclose(
        [found[f"{n}_error"][0] for n in "XUVW"], [0, 0.36, 0.62, 0.38], rtol=0.025
    )
    assert (found.meta["PARAMSET"], "v_bary" in found.meta["SOLARERR"]) == (
        "DB1998",
        True,
    )
    with pytest.raises(ValueError, match="has none"):
        gx.transform_table(table, gx.UVWLSR(v_bary=[1, 2, 3] * KM_S), **options)
