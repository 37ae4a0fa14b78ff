"""What ``add=`` gives, the draws themselves, and skewed distances."""

from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    KM_S,
    SIX,
    XYZ,
    assert_same_table,
    oracle,
    phase_space,
    random_stars,
    values,
)

import astropy_galext as gx

SPHERICAL = ["r_sph", "theta", "phi", "v_r_sph", "v_theta", "v_phi"]
MOMENTUM = ["L_x", "L_y", "L_z", "L_perp"]
GROUPS = [
    ({"add": "spherical"}, SPHERICAL),
    ({"add": "angular_momentum", "handedness": "left"}, MOMENTUM),
    ({"frame": "uvwlsr"}, list("XYZUVW")),
    ({"frame": "galactic", "add": "tangential"}, ["v_l", "v_b", "v_tan"]),
    (
        {"frame": "gd1", "add": "tangential", "reflex": "Reid2019"},
        ["v_phi1", "v_phi2", "v_tan"],
    ),
    ({"frame": "lsr", "add": "parallax"}, ["parallax"]),
]


def test_values_against_astropy(backend, table, stars):
    seen = stars.transform_to(oracle())
    momentum = np.cross(*phase_space(seen), axis=0)
    polar = seen.represent_as("physicsspherical", "physicsspherical")
    rates = polar.differentials["s"]
    speeds = [
        rates.d_r,
        polar.r * rates.d_theta,
        polar.r * np.sin(polar.theta) * rates.d_phi,
    ]
    expected = [polar.r.value, polar.theta.deg, polar.phi.wrap_at("180d").deg]
    expected += [v.to_value(KM_S, u.dimensionless_angles()) for v in speeds]
    expected += [*momentum, np.hypot(*momentum[:2])]
    found = gx.transform_table(table, add=["angular_momentum", "spherical"])
    assert found.colnames == ["source_id", *XYZ, *SPHERICAL, *MOMENTUM]
    ours = stars.gaiagalactocentric
    in_pc = gx.GaiaGalactocentric(
        ours.x.to(u.pc), ours.y, Masked(ours.z), ours.v_x, ours.v_y, ours.v_z
    )
    plain_pc = gx.GaiaGalactocentric(
        ours.x.to(u.pc), ours.y, ours.z, ours.v_x, ours.v_y, ours.v_z
    )
    for name, wanted in zip(SPHERICAL + MOMENTUM, expected, strict=True):
        assert_allclose(found[name], wanted, rtol=1e-10, atol=1e-9, err_msg=name)
        for coords in (ours, in_pc, plain_pc):
            attribute = getattr(coords, name).to_value(found[name].unit)
            assert_allclose(
                np.asarray(attribute), wanted, rtol=1e-10, atol=1e-9, err_msg=name
            )
    left = gx.transform_table(table, add="angular_momentum", handedness="left")
    assert_allclose(left["L_z"], -found["L_z"])


def test_tangential_velocities_need_no_radial_velocity(table, stars):
    del table["radial_velocity"], table["radial_velocity_error"]
    for reflex, sky in ((False, stars), ("gaia-tools", gx.reflex_correct(stars))):
        found = gx.transform_table(
            table, "galactic", add="tangential", reflex=reflex, errors="linear"
        )
        expected = (sky.galactic.proper_motion * stars.distance).to_value(
            KM_S, u.dimensionless_angles()
        )
        assert_allclose(
            [found["v_l"], found["v_b"], found["v_tan"]],
            [*expected, np.hypot(*expected)],
            rtol=1e-9,
        )
        assert np.isfinite(found["v_tan_error"]).all()


@pytest.mark.parametrize(("options", "names"), GROUPS, ids=str)
def test_errors_against_finite_differences(backend, options, names):
    table = random_stars(25, seed=5)
    columns = []
    for name in SIX:
        step = 1e-3 * table[f"{name}_error"]
        if name in {"ra", "dec"}:  # a step of a microarcsecond would drown in rounding
            step = (
                1e3
                * step
                / 3.6e6
                / (np.cos(np.radians(table["dec"])) if name == "ra" else 1)
            )
        ends = [
            gx.transform_table(
                dict(table) | {name: table[name] + sign * step}, **options
            )
            for sign in (1, -1)
        ]
        size = 2 if name in {"ra", "dec"} else 2e-3
        columns.append(
            [
                (values(ends[0][n]) - values(ends[1][n]))
                / size
                / table[f"{name}_error"]
                for n in names
            ]
        )
    jacobian = np.transpose(columns, (2, 1, 0))
    expected = jacobian @ gx.covariance_matrix(table, SIX) @ jacobian.swapaxes(1, 2)
    found = gx.covariance_matrix(
        gx.transform_table(table, errors="linear", **options), names
    )
    sigmas = np.sqrt(expected.diagonal(0, 1, 2))
    assert_allclose(
        (found - expected) / (sigmas[:, None] * sigmas[..., None]), 0, atol=1e-5
    )


@pytest.mark.parametrize(("options", "names"), GROUPS, ids=str)
def test_monte_carlo_agrees_for_small_errors(backend, options, names):
    table = random_stars(3)
    table["parallax_error"] /= 10
    linear = gx.transform_table(table, errors="linear", **options)
    drawn = gx.transform_table(
        table, errors="monte-carlo", samples=40_000, seed=2, **options
    )
    for name in names:
        assert_allclose(drawn[f"{name}_error"], linear[f"{name}_error"], rtol=0.03)
    for a, b in combinations(names, 2):
        assert_allclose(drawn[f"{a}_{b}_corr"], linear[f"{a}_{b}_corr"], atol=0.03)


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ((0, 0, 2), [2, 0, np.nan, 30, np.nan, np.nan, -40, 20, 0, np.hypot(40, 20)]),
        (
            (0, 0, -2),
            [2, 180, np.nan, -30, np.nan, np.nan, 40, -20, 0, np.hypot(40, 20)],
        ),
        ((0, 0, 0), [0, *[np.nan] * 5, 0, 0, 0, 0]),
    ],
)
def test_what_is_undefined_is_nan_and_the_rest_is_right(backend, place, expected):
    sun = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
    parts = dict(zip(XYZ, [*(place * u.kpc), *([10, 20, 30] * KM_S)], strict=True))
    star = parts | {f"{name}_error": 0.1 * part.unit for name, part in parts.items()}
    with pytest.warns(AstropyUserWarning, match="correlation columns are absent"):
        found = gx.transform_table(
            star,
            sun,
            input_frame=sun,
            add=["spherical", "angular_momentum"],
            errors="linear",
        )
    frame = gx.GaiaGalactocentric(**parts)
    for name, wanted in zip(SPHERICAL + MOMENTUM, expected, strict=True):
        assert_allclose(
            [found[name][0].value, getattr(frame, name).value],
            wanted,
            atol=1e-13,
            err_msg=name,
        )
        assert not np.isnan(wanted) or np.isnan(found[f"{name}_error"][0])
    assert_allclose(found["L_z_error"].value, 0.1 * np.hypot(10, 20))
    assert_allclose(found["r_sph_error"].value, 0.1 if any(place) else np.nan)


def test_at_the_sun():
    star = dict(zip(SIX, [30, 10, np.nan, 3, -2, 0], strict=True))
    found = gx.transform_table(star, distance=0 * u.pc, add="angular_momentum")
    assert found["L_z"].value == pytest.approx(-np.sqrt(8.178**2 - 0.017**2) * 232.24)
    found = gx.transform_table(
        star, "galactic", distance=0 * u.pc, add=["tangential", "parallax"]
    )
    assert_array_equal(
        [found["v_tan"][0].value, found["parallax"][0].value], [0, np.nan]
    )


def test_groups_that_do_not_suit(table):
    for options, message in (
        (
            {"frame": "gd1", "add": "spherical"},
            "Cartesian frame, such as 'gaiag.*'tangential'",
        ),
        (
            {"add": "tangential"},
            "spherical frame, such as 'galactic'.*'angular_momentum'",
        ),
        ({"add": "orbits"}, "unknown.*orbits.*cylindrical"),
        ({"frame": "gd1", "reflex": "no-such-set"}, "Unknown parameter set"),
    ):
        with pytest.raises(ValueError, match=message):
            gx.transform_table(table, **options)


def test_adding_cylindrical_is_the_cylindrical_option(table):
    assert_same_table(
        gx.transform_table(table, add="cylindrical"),
        gx.transform_table(table, cylindrical=True),
    )


def test_a_group_that_adds_nothing_is_reported(table):
    with pytest.warns(AstropyUserWarning, match="'angular_momentum' adds nothing"):
        gx.transform_table(table[SIX[:3]], add="angular_momentum")


def test_no_covariance_between_a_group_and_the_components(table):
    result = gx.transform_table(table, add="angular_momentum", errors="linear")
    with pytest.raises(ValueError, match="different coordinate systems"):
        gx.covariance_matrix(result, ["x", "L_z"])


@pytest.mark.parametrize("frame", [None, "galactic"])
def test_the_draws_are_those_that_monte_carlo_summarises(table, frame):
    table["parallax_error"][0], table["radial_velocity"][1] = (
        table["parallax"][0],
        np.nan,
    )
    given = (
        table if frame is None else gx.transform_table(table, frame, errors="linear")
    )
    draws = gx.to_skycoord(given, samples=301, seed=9)
    summary = gx.transform_table(given, errors="monte-carlo", samples=301, seed=9)
    assert draws.shape == (40, 301)
    assert_array_equal(
        np.isfinite(draws.distance).mean(axis=1), summary["valid_fraction"]
    )
    for name in ("x", "v_y"):
        drawn = getattr(draws.gaiagalactocentric, name).value[[0, *range(2, 40)]]
        expected = [
            summary[f"{name}_{end}"][[0, *range(2, 40)]]
            for end in ("lo", "median", "hi")
        ]
        assert_allclose(
            np.nanpercentile(drawn, [16, 50, 84], axis=1), expected, rtol=1e-10
        )


def test_draws_that_memory_cannot_hold():
    stars = dict.fromkeys(["ra", "dec"], np.broadcast_to(1.0, 10**7))
    with pytest.raises((ValueError, MemoryError), match="GB of memory|allocate"):
        gx.to_skycoord(stars, samples=10**6)
    with pytest.raises(ValueError, match="give samples"):
        gx.to_skycoord(stars, seed=1)


def test_a_skewed_distance_comes_back_with_its_bounds():
    stars = {"ra": [30] * 3, "dec": [10] * 3, "r_med_geo": [2100, 500, 2000]}
    stars |= {"r_lo_geo": [1410, 50, 0], "r_hi_geo": [3790, 5000, 400]}
    options = {"distance": "r_med_geo", "samples": 400_000, "seed": 0}
    found = gx.transform_table(stars, "icrs", errors="monte-carlo", **options)
    ends = np.array(
        [found[f"distance_{end}"].value for end in ("lo", "median", "hi")]
    ).T
    assert_allclose(ends[0], [1.41, 2.1, 3.79], rtol=0.003)
    assert_allclose(ends[1], [0.05, 0.5, 5], rtol=0.02)
    assert_allclose(ends[2], [1.8, 2, 2.2], rtol=0.003)  # impossible bounds: a Gaussian
    assert (gx.to_skycoord(stars, **options).distance > 0).all()
