import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import SkyCoord
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, assert_same_stars, oracle, plain_skycoord, values

import astropy_galext as gx

MOTIONS = ("pm_ra_cosdec", "pm_dec", "radial_velocity")


def by_astropy(stars):
    """Go to the Galaxy's rest frame, and come back to a Sun that stands still."""
    moving = stars.transform_to(oracle())
    return SkyCoord(oracle(v_sun=(0, 0, 0)).realize_frame(moving.data)).icrs


@pytest.mark.parametrize(
    "solar",
    [
        None,
        gx.GaiaGalactocentric.from_parameter_set("Reid2019"),
        coord.Galactocentric(),
    ],
    ids=["default", "ours", "astropy"],
)
@pytest.mark.parametrize("name", ["icrs", "galactic", "sagittarius", "gd1"])
def test_a_star_at_rest_has_no_motion(stars, solar, name):
    frame = gx.GaiaGalactocentric() if solar is None else solar
    position = stars.transform_to(frame).cartesian.without_differentials()
    still = coord.CartesianDifferential(np.zeros((3, len(stars))) * KM_S)
    seen = SkyCoord(
        frame.realize_frame(position.with_differentials(still))
    ).transform_to(name)
    found = gx.reflex_correct(seen, solar)
    assert found.frame.name == name
    assert abs(seen.velocity.norm()).min() > 200 * KM_S
    assert found.velocity.norm().max() < 1e-10 * KM_S


@pytest.mark.parametrize(
    "names",
    [
        ("distance", *MOTIONS),
        ("distance", *MOTIONS[:2]),
        MOTIONS[2:],
        ("distance", MOTIONS[2]),
        MOTIONS,
    ],
)
def test_what_the_data_allow_is_corrected(stars, names):
    partial = SkyCoord(
        stars.ra, stars.dec, obstime="J2016", **{n: getattr(stars, n) for n in names}
    )
    found, expected = gx.reflex_correct(partial), by_astropy(stars)
    assert type(found.data.differentials["s"]) is type(partial.data.differentials["s"])
    assert found.obstime == partial.obstime
    for name in set(names) & set(MOTIONS):
        if name != "radial_velocity" and "distance" not in names:
            assert np.isnan(found.data.differentials["s"].d_lat).all()
        else:
            assert_allclose(
                getattr(found, name).value, getattr(expected, name).value, atol=1e-9
            )


def test_bare_frames_and_masks(stars):
    assert_same_stars(gx.reflex_correct(stars.frame), by_astropy(stars))
    mask = np.arange(len(stars)) < 3
    parts = {name: getattr(stars, name) for name in MOTIONS}
    found = gx.reflex_correct(
        SkyCoord(stars.ra, stars.dec, Masked(stars.distance, mask), **parts)
    )
    assert_array_equal(found.pm_dec.mask, mask)
    assert not found.radial_velocity.mask.any()


def test_tables(table, stars):
    table["parallax"][0] = table["radial_velocity"][1] = np.nan
    found = gx.transform_table(table, "gd1", reflex=True)
    expected = by_astropy(stars).gd1
    for name, gap in (("pm_phi1_cosphi2", 0), ("pm_phi2", 0), ("radial_velocity", 1)):
        wanted = getattr(expected, name).value.copy()
        wanted[gap] = np.nan
        assert_allclose(values(found[name]), wanted, atol=1e-9)
        assert_allclose(
            getattr(gx.reflex_correct(plain_skycoord(table).gd1), name).value,
            wanted,
            atol=1e-9,
        )
    del table["parallax"]
    assert gx.transform_table(table, "icrs", reflex=True).colnames == [
        "source_id",
        "ra",
        "dec",
        "radial_velocity",
    ]


def test_a_frame_without_data_is_not_taken_for_false(table, stars):
    solar = gx.GaiaGalactocentric(galcen_v_sun=[0, 100, 0] * KM_S, z_sun=0 * u.pc)
    found = gx.transform_table(table, "galactic", reflex=solar)["radial_velocity"]
    sky = stars.galactic
    assert_allclose(
        found - table["radial_velocity"],
        100 * np.sin(sky.l.rad) * np.cos(sky.b.rad),
        atol=2e-5,
    )


def test_the_suns_motion_is_not_removed_twice(table, stars):
    for frame in ("gaiagalactocentric", "galactocentric", "lsr"):
        with pytest.raises(ValueError, match="twice"):
            gx.transform_table(table, frame, reflex=True)
        with pytest.raises(ValueError, match="twice"):
            gx.reflex_correct(stars.transform_to(frame))


def test_the_correction_needs_proper_motions(stars):
    with pytest.raises(ValueError, match="no proper motions"):
        gx.reflex_correct(SkyCoord(stars.ra, stars.dec))


def test_the_correction_needs_a_distance(stars):
    with pytest.raises(ValueError, match="needs a distance"):
        gx.reflex_correct(
            SkyCoord(
                stars.ra, stars.dec, pm_ra_cosdec=stars.pm_dec, pm_dec=stars.pm_dec
            )
        )


def test_the_sun_comes_from_a_galactocentric_frame(stars):
    with pytest.raises(TypeError, match="Galactocentric"):
        gx.reflex_correct(stars, "galactic")
