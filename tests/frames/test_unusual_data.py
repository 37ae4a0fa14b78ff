"""Distributions, absent motions, offset frames and masks."""

import pickle
from itertools import product

import astropy
import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import ICRS, SkyCoord
from astropy.uncertainty import Distribution
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, MAS_YR, assert_same_stars, oracle, run_python

import astropy_galext as gx

CIRCLE = gx.GreatCircle.from_pole(*SkyCoord([30, 200], [40, 10], unit="deg"))
OTHER = gx.GreatCircle.from_pole(*SkyCoord([130, 20], [-5, 50], unit="deg"))
GRAVITY = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
STAR = {
    "ra": [30.0] * u.deg,
    "dec": [10.0] * u.deg,
    "distance": [2.0] * u.kpc,
    "pm_ra_cosdec": [3.0] * MAS_YR,
    "pm_dec": [-2.0] * MAS_YR,
    "radial_velocity": [15.0] * KM_S,
}
FACTORS = np.array([0.5, 1.0, 2.5])


def with_samples(name):
    """Return a star with three samples of one component, and the three as stars."""
    drawn = STAR[name][:, None] * FACTORS
    three = {key: np.repeat(part, 3) for key, part in STAR.items()} | {name: drawn[0]}
    return SkyCoord(**STAR | {name: Distribution(drawn)}), SkyCoord(**three)


def test_distances_of_one_to_five_kpc():
    distance = Distribution([[1, 2, 3, 4, 5]] * u.kpc)
    found = SkyCoord(STAR["ra"], STAR["dec"], distance).gaiagalactocentric
    assert_allclose(found.x.distribution.value[0, ::4], [-8.740, -10.990], atol=5e-4)
    assert found.r.distribution.shape == (1, 5)


@pytest.mark.parametrize("name", STAR)
@pytest.mark.parametrize("frame", [GRAVITY, gx.GD1(), CIRCLE], ids=lambda f: f.name)
def test_every_sample_of_a_component_is_kept(name, frame):
    sampled, plain = with_samples(name)
    found, expected = (c.frame.transform_to(frame) for c in (sampled, plain))
    assert u.allclose(found.velocity.d_y.distribution[0], expected.velocity.d_y)
    found, expected = map(gx.reflex_correct, (sampled, plain))
    motion = found.data.differentials["s"].d_lat
    assert u.allclose(motion.distribution[0], expected.pm_dec)


@pytest.mark.parametrize("name", ["galcen_distance", "z_sun", "galcen_v_sun"])
def test_every_sample_of_an_attribute_is_kept(name):
    value = {"galcen_distance": 8 * u.kpc, "z_sun": 20 * u.pc}.get(
        name, [9, 240, 7] * KM_S
    )
    drawn = value[..., None] * FACTORS
    frame = gx.GaiaGalactocentric(**{name: Distribution(drawn)})
    found = ICRS(**STAR).transform_to(frame)
    for i in range(3):
        plain = gx.GaiaGalactocentric(**{name: drawn[..., i]})
        expected = ICRS(**STAR).transform_to(plain)
        for part in ("x", "z", "v_y"):
            assert u.allclose(
                getattr(found[:1], part).distribution[:, i], getattr(expected, part)
            )
    assert u.allclose(
        found[:1].transform_to(ICRS()).cartesian.x.distribution,
        ICRS(**STAR).cartesian.x,
    )
    with pytest.raises(ValueError, match="Distribution"):
        gx.transform_table(STAR, frame)
    with pytest.raises(ValueError, match="Distribution"):
        gx.reflex_correct(SkyCoord(**STAR), frame)


def test_a_distribution_is_refused_where_one_number_is_needed():
    drawn = Distribution([[1.0, 2.0]] * u.kpc)
    for options in ({"distance": drawn}, {"distance": drawn[0]}, {"distance": "d"}):
        with pytest.raises((ValueError, TypeError), match="one number|Distribution"):
            gx.transform_table(STAR | {"d": drawn}, **options)
    with pytest.raises(TypeError, match="Distribution"):
        gx.GreatCircle.fit(with_samples("ra")[0])
    with pytest.raises(TypeError, match="Distribution"):
        gx.gaia_frame_defaults.set(gx.gaia_frame_defaults.get() | {"z_sun": drawn[0]})


@pytest.mark.parametrize("distance", [{}, {"distance": 2 * u.kpc}], ids=["sky", "3d"])
def test_proper_motions_that_were_never_measured(distance):
    parts = {
        "ra": 30 * u.deg,
        "dec": 10 * u.deg,
        "radial_velocity": 5 * KM_S,
    } | distance
    dated, plain = SkyCoord(**parts, obstime="J2016"), SkyCoord(**parts)
    for found in (
        dated.gd1,
        dated.gd1.icrs,
        dated.sagittarius.gd1,
        plain.gd1,
        plain.transform_to(CIRCLE).icrs,
        plain.transform_to(CIRCLE).galactic,
        plain.transform_to(CIRCLE).gd1,
    ):
        assert np.isnan(found.proper_motion).all()
        assert np.isnan(
            getattr(found, [*found.get_representation_component_names("s")][1])
        )
        # It is rotated as a vector up to twice, and each step rounds.
        assert_allclose(
            found.radial_velocity.to_value(KM_S), 5, rtol=8 * np.finfo(float).eps
        )
    if distance:
        for found in (dated.gd1, plain.gd1, dated.gd1.gaiagalactocentric):
            assert np.isnan(found.velocity.d_xyz).all()


def test_measured_zeros_and_absent_radial_velocities():
    still = {"pm_ra_cosdec": [0] * MAS_YR, "pm_dec": [0] * MAS_YR}
    assert SkyCoord(**STAR | still, obstime="J2016").gd1.pm_phi2 == 0
    parts = {name: part for name, part in STAR.items() if name != "radial_velocity"}
    assert np.isnan(SkyCoord(**parts).gd1.radial_velocity)


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (CIRCLE, OTHER),
        (GRAVITY, gx.GaiaGalactocentric()),
        (GRAVITY, GRAVITY),
        (gx.UVWLSR.from_parameter_set("DB1998"), gx.UVWLSR()),
    ],
    ids=["circles", "suns", "one sun", "lsr"],
)
@pytest.mark.parametrize("bare", [False, True])
def test_an_offset_frame_honours_its_origin(own, other, bare):
    star = ICRS(**STAR)[0] if bare else SkyCoord(**STAR)[0]
    offsets = coord.SkyOffsetFrame(origin=star.transform_to(own))
    for source in (star, star.transform_to(own), star.transform_to(other)):
        found = source.transform_to(offsets)
        assert_allclose(
            [found.spherical.lon.deg, found.spherical.lat.deg], 0, atol=1e-11
        )
        assert_same_stars(found.transform_to(ICRS()), star)
        assert_same_stars(found.transform_to(other), star.transform_to(other))


@pytest.mark.thorough
def test_an_unpickled_offset_frame_does_too(tmp_path):
    star = ICRS(**STAR)[0]
    found = star.transform_to(coord.SkyOffsetFrame(origin=star.transform_to(GRAVITY)))
    (tmp_path / "p").write_bytes(pickle.dumps(found))
    code = f"""
        import pickle, astropy_galext as gx
        star = pickle.load(open({str(tmp_path / "p")!r}, "rb"))
        print(star.transform_to(gx.GaiaGalactocentric()).x.round(6))
    """
    assert run_python(code) == str(star.transform_to(oracle()).x.round(6))


@pytest.mark.parametrize("masked", STAR)
def test_reflex_with_any_one_component_masked(masked):
    parts = dict(zip(STAR, [150, 40, 8, -7, -11, 0], strict=True))
    parts = {name: [value] * 2 * STAR[name].unit for name, value in parts.items()}
    parts[masked] = Masked(parts[masked], [False, True])
    found = gx.reflex_correct(SkyCoord(**parts)).pm_dec
    assert found.unmasked.value[0] == pytest.approx(-4.9845, abs=5e-5)
    assert found.mask.tolist() == [
        False,
        masked not in {"pm_ra_cosdec", "radial_velocity"},
    ]


@pytest.mark.parametrize(
    "frame", [gx.GD1(), gx.Sagittarius(), GRAVITY], ids=lambda f: f.name
)
@pytest.mark.parametrize(
    "absent", ["", "distance", "radial_velocity", "pm_", "distance radial"]
)
def test_masks_are_those_of_astropys_own_edges(stars, frame, absent):
    names = [name for name in STAR if not name.startswith(tuple(absent.split()))]
    if frame is GRAVITY and absent:
        names = names[: 3 * ("distance" in names)] or list(STAR)
    rng = np.random.default_rng(len(absent))
    for chosen in (*([name] for name in names), names):
        parts = {name: getattr(stars, name) for name in names}
        parts |= {n: Masked(parts[n], rng.random(len(stars)) < 0.2) for n in chosen}
        source = ICRS(**parts)
        found = source.transform_to(frame)
        (edge,) = coord.frame_transform_graph.get_transform(
            ICRS, type(frame)
        ).transforms
        expected = type(edge).__mro__[1].__call__(edge, source, frame)
        for which in ("base", "s")[: 1 + bool(source.data.differentials)]:
            for name in frame.get_representation_component_names(which):
                if any(word in name for word in absent.split()):
                    continue
                ours, theirs = (Masked(getattr(c, name)) for c in (found, expected))
                assert_array_equal(ours.mask, theirs.mask, f"{chosen} {name}")
                assert u.allclose(ours.unmasked, theirs.unmasked, rtol=1e-9)


@pytest.mark.skipif(astropy.__version__ < "7.1", reason="astropy cannot concatenate")
def test_routes_give_one_kind_of_data(stars):
    routes = [
        stars.gd1,
        stars.galactic.gd1,
        stars.gaiagalactocentric.frame.transform_to(gx.GD1()),
    ]
    joined = np.concatenate([getattr(route, "frame", route) for route in routes])
    assert_allclose(
        joined.pm_phi2.value, np.tile(stars.gd1.pm_phi2.value, 3), atol=1e-9
    )
    assert len(np.concatenate(routes[:2])) == 2 * len(stars)


@pytest.mark.parametrize(
    ("distance", "dec"), list(product([0.0, 2.0], [10.0, 90.0, -90.0]))
)
@pytest.mark.parametrize(
    "via", [ICRS(), coord.Galactic(), gx.GD1()], ids=lambda f: f.name
)
def test_the_way_back_keeps_velocities_at_the_sun_and_the_poles(distance, dec, via):
    place = coord.SphericalRepresentation(0 * u.deg, dec * u.deg, distance * u.kpc)
    velocity = coord.CartesianDifferential([10.0, -20.0, 30.0] * KM_S)
    star = via.realize_frame(place.to_cartesian().with_differentials(velocity))
    found = star.transform_to(GRAVITY)
    assert_same_stars(found.transform_to(via), star)
    assert_same_stars(found.transform_to(via).transform_to(GRAVITY), found)


@pytest.mark.parametrize("dated", [{}, {"obstime": "J2016"}])
@pytest.mark.parametrize("frame", [gx.GD1(), CIRCLE], ids=lambda f: f.name)
def test_motion_along_the_line_of_sight_has_proper_motions_of_zero(frame, dated):
    velocity = coord.CartesianDifferential([10, 20, 30] * KM_S)
    data = coord.CartesianRepresentation([1, 2, 3] * u.kpc, differentials=velocity)
    for star in (
        SkyCoord(data, frame=frame, **dated),
        SkyCoord(frame.realize_frame(data), **dated),
        SkyCoord(data, **dated).transform_to(frame),
    ):
        assert_allclose(star.proper_motion.to_value(MAS_YR), 0, atol=1e-12)
