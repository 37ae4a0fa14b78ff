import pickle

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import ICRS, ConvertError, SkyCoord
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    KM_S,
    MAS_YR,
    assert_same_stars,
    oracle,
    phase_space,
    plain_skycoord,
    random_stars,
)

import astropy_galext as gx
from astropy_galext import GaiaGalactocentric


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_astropys_frame_on_gaias_axes(backend, seed):
    table = random_stars(500, seed)
    table["dec"][:2] = 90, -90
    table["ra"][2:6] = 0, 90, 180, 270
    table["ra"][6], table["dec"][6] = 192.85948, 27.12825
    stars = plain_skycoord(table)
    rng = np.random.default_rng(seed)
    distance, height, velocity = (
        rng.uniform(7, 9),
        rng.uniform(-40, 40),
        rng.normal(100, 90, 3),
    )
    frame = GaiaGalactocentric(
        galcen_distance=distance * u.kpc,
        z_sun=height * u.pc,
        galcen_v_sun=velocity * KM_S,
    )
    found = stars.transform_to(frame)
    assert_same_stars(found, stars.transform_to(oracle(distance, height, velocity)))
    assert_same_stars(found.icrs, stars, 1e-13, 1e-11)


def test_axes_are_erfas(stars):
    found = stars.transform_to(GaiaGalactocentric(z_sun=0 * u.pc))
    lon, lat = erfa.icrs2g(stars.ra.rad, stars.dec.rad)
    expected = erfa.s2p(lon, lat, stars.distance.kpc) - [8.178, 0, 0]
    assert_allclose(phase_space(found)[0].T, expected, rtol=0, atol=1e-13)


def test_the_sun():
    zero = {
        "pm_ra_cosdec": 0 * MAS_YR,
        "pm_dec": 0 * MAS_YR,
        "radial_velocity": 0 * KM_S,
    }
    sun = SkyCoord(0 * u.deg, 0 * u.deg, 0 * u.kpc, **zero)
    found = sun.gaiagalactocentric
    assert_same_stars(found, sun.transform_to(oracle()))
    assert found.x.value == pytest.approx(-np.sqrt(8.178**2 - 0.017**2), abs=1e-14)
    assert (found.phi, found.v_r, found.v_phi) == (
        180 * u.deg,
        -11.1 * KM_S,
        -232.24 * KM_S,
    )


def test_cylindrical_components_are_astropys(stars):
    found = stars.gaiagalactocentric
    other = found.copy()
    other.representation_type = "cylindrical"
    v_phi = (other.rho * other.d_phi).to(KM_S, u.dimensionless_angles())
    for each in (found, found.frame, other):
        assert u.allclose(each.r, other.rho, rtol=1e-14)
        assert u.allclose(each.phi, other.phi, rtol=1e-14)
        assert u.allclose(each.v_r, other.d_rho, rtol=1e-11)
        assert u.allclose(each.v_phi, v_phi, rtol=1e-11)
        assert each.v_r.unit == each.v_phi.unit == KM_S
    other.representation_type = "physicsspherical"
    assert u.allclose(other.r, found.cartesian.norm())


@pytest.mark.parametrize(
    ("kind", "velocity"),
    [
        ("cartesian", "cartesian"),
        ("cylindrical", "cylindrical"),
        ("physicsspherical", "physicsspherical"),
        ("spherical", "spherical"),
    ],
)
def test_any_representation_and_shape(stars, kind, velocity):
    other = ICRS(stars.represent_as(kind, velocity)).reshape(4, 2, 5).T
    found = other.transform_to(GaiaGalactocentric())
    assert found.shape == (5, 2, 4)
    assert_same_stars(found, other.transform_to(oracle()))


def test_units_are_honoured_and_the_length_unit_kept(stars):
    odd = SkyCoord(
        stars.ra.to(u.hourangle),
        stars.dec.to(u.rad),
        stars.distance.to(u.pc),
        pm_ra_cosdec=stars.pm_ra_cosdec.to(u.arcsec / u.day),
        pm_dec=stars.pm_dec,
        radial_velocity=stars.radial_velocity.to(u.m / u.s),
    )
    found = odd.gaiagalactocentric
    assert (found.x.unit, found.v_x.unit) == (u.pc, KM_S)
    assert_same_stars(found, stars.transform_to(oracle()))


@pytest.mark.parametrize("name", ["galcen_distance", "z_sun", "galcen_v_sun"])
@pytest.mark.parametrize("index", [0, slice(3)])
def test_array_valued_attributes(stars, name, index):
    arrays = {
        "galcen_distance": [8.0, 8.2, 8.4] * u.kpc,
        "z_sun": [0, 10, 25] * u.pc,
        "galcen_v_sun": [[10, 11, 12], [220, 230, 240], [5, 6, 7]] * KM_S,
    }
    found = stars[index].transform_to(GaiaGalactocentric(**{name: arrays[name]}))
    for i in range(3):
        star = stars[0 if index == 0 else i]
        assert_same_stars(
            found[i],
            star.transform_to(GaiaGalactocentric(**{name: arrays[name][..., i]})),
        )
        assert_same_stars(found.icrs[i], star)


def test_masked_data_give_astropys_result(stars):
    mask = np.arange(len(stars)) % 3 == 0
    masked = SkyCoord(stars.ra, stars.dec, Masked(stars.distance, mask))
    found = masked.gaiagalactocentric
    assert_array_equal(found.x.mask, mask)
    assert_array_equal(found.r.mask, mask)
    assert u.allclose(found.x.unmasked, stars.gaiagalactocentric.x, atol=1e-13 * u.kpc)


def test_frame_to_itself(stars):
    near = stars.transform_to(GaiaGalactocentric(galcen_distance=8 * u.kpc))
    far = near.transform_to(
        GaiaGalactocentric(galcen_distance=8.5 * u.kpc, z_sun=0 * u.pc)
    )
    assert_same_stars(far, stars.transform_to(oracle(8.5, 0)))
    assert_same_stars(near.transform_to(near.frame), near, 0, 0)


def test_astropys_values_do_not_leak_in_or_ours_out(stars):
    for visited in (stars.galactocentric, stars.galactocentric.icrs):
        for frame in ("gaiagalactocentric", GaiaGalactocentric, GaiaGalactocentric()):
            assert_same_stars(visited.transform_to(frame), stars.transform_to(oracle()))
    assert_same_stars(stars.gaiagalactocentric.galactocentric, stars.galactocentric)


@pytest.mark.parametrize(
    "name",
    [
        "galactic",
        "fk5",
        "lsr",
        "supergalactic",
        "sagittarius",
        "barycentricmeanecliptic",
    ],
)
def test_other_frames_both_ways(stars, name):
    assert_same_stars(
        stars.transform_to(name).gaiagalactocentric, stars.transform_to(oracle())
    )
    assert_same_stars(
        stars.gaiagalactocentric.transform_to(name), stars.transform_to(name)
    )


def test_results_and_copies_share_nothing(stars):
    for result in (
        stars.gaiagalactocentric,
        stars.frame.transform_to(GaiaGalactocentric()),
    ):
        for other in (
            result.copy(),
            SkyCoord(result),
            SkyCoord(result).transform_to(result),
        ):
            assert not np.shares_memory(other.x, result.x)
    stream = stars.frame.transform_to(gx.GD1())
    again = SkyCoord(stream, copy=False).transform_to("gd1")
    assert not np.shares_memory(again.phi1, stream.phi1)
    assert not np.shares_memory(stars.gd1.distance, stars.data.distance)
    assert not np.shares_memory(
        stars.gd1.radial_velocity, stars.data.differentials["s"].d_distance
    )


def test_behaves_like_a_built_in_frame(stars):
    frame = GaiaGalactocentric.from_parameter_set("Reid2019")
    found = stars.transform_to(frame)
    assert u.allclose(
        found[:5].separation_3d(found[5:10]), stars[:5].separation_3d(stars[5:10])
    )
    for each in (found, found[3:], pickle.loads(pickle.dumps(found))):
        assert each.frame.is_equivalent_frame(frame)
        assert "2019ApJ...885..131R" in each.frame_attribute_references["z_sun"]
    assert "galcen_distance=8.15 kpc" in repr(found)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({}, "3D coordinate"),
        ({"distance": 1 * u.one}, "3D coordinate"),
        ({"distance": 1 * u.kpc, "radial_velocity": 1 * KM_S}, "3D velocity"),
        (
            {"distance": 1 * u.kpc, "pm_ra_cosdec": 1 * MAS_YR, "pm_dec": 1 * MAS_YR},
            "3D velocity",
        ),
    ],
)
def test_partial_coordinates_are_refused(extra, message):
    with pytest.raises(ConvertError, match=message):
        SkyCoord(1 * u.deg, 2 * u.deg, **extra).transform_to(GaiaGalactocentric())


def test_directions_cannot_leave():
    direction = GaiaGalactocentric(
        coord.UnitSphericalRepresentation(1 * u.deg, 2 * u.deg)
    )
    with pytest.raises(ConvertError, match="3D coordinate"):
        direction.transform_to(ICRS())


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("galcen_distance", 0 * u.kpc, "positive"),
        ("galcen_distance", [8, -1] * u.kpc, "positive"),
        ("galcen_distance", np.nan * u.kpc, "finite"),
        ("galcen_distance", 8.2, "no unit"),
        ("galcen_distance", 8 * u.s, "is in s"),
        ("z_sun", -9 * u.kpc, "smaller"),
        ("z_sun", "high", "Quantity"),
        ("galcen_v_sun", [1, 2] * KM_S, "three"),
        ("galcen_v_sun", [1, 2, 3] * u.km, "km / s"),
        ("galcen_v_sun", [1, np.inf, 3] * KM_S, "finite"),
    ],
)
def test_bad_attributes(name, value, message):
    with pytest.raises((ValueError, TypeError), match=f"{name}.*{message}"):
        GaiaGalactocentric(**{name: value})


@pytest.mark.parametrize(
    "kind", [coord.CartesianDifferential, coord.CartesianRepresentation]
)
def test_solar_velocity_of_either_astropy_version(kind):
    frame = GaiaGalactocentric(galcen_v_sun=kind([1, 2, 3] * KM_S))
    assert frame.is_equivalent_frame(GaiaGalactocentric(galcen_v_sun=[1, 2, 3] * KM_S))
    assert type(frame.galcen_v_sun) is type(coord.Galactocentric().galcen_v_sun)
