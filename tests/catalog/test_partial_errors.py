"""Every error that can be had is given, and one warning names what is missing."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import values

import astropy_galext as gx

T = gx.transform_table
METHODS = {"linear": 1e-5, "monte-carlo": 0.03}


@pytest.fixture
def stream(table):
    """Return a few stars with no errors but those of their velocities."""
    return table[
        "ra", "dec", "pmra", "pmdec", "radial_velocity", "radial_velocity_error"
    ][:4]


def with_errors(table, method, warning, **options):
    with pytest.warns(gx.GalextWarning, match=warning) as caught:
        result = T(table, errors=method, samples=40_000, seed=1, **options)
    assert len(caught) == 1
    return result


def by_differences(table, result, inputs, **options):
    """Return a result's error from uncorrelated ones, by central differences."""
    variance = 0
    for name in inputs:
        ends = []
        for sign in (1, -1):
            moved = table.copy()
            moved[name] = moved[name] + sign * 1e-3 * moved[f"{name}_error"]
            ends.append(values(T(moved, **options)[result]))
        variance += ((ends[0] - ends[1]) / 2e-3) ** 2
    return np.sqrt(variance)


@pytest.mark.parametrize("method", METHODS)
def test_v_gsr_needs_no_errors_of_proper_motions(stream, backend, method):
    options = {"frame": "gd1", "distance": 8 * u.kpc, "reflex": True}
    result = with_errors(stream, method, "'pmra', 'pmdec'.*NaN.*exact", **options)
    expected = by_differences(stream, "radial_velocity", ["radial_velocity"], **options)
    assert_allclose(result["radial_velocity_error"], expected, METHODS[method])
    assert np.isnan(result["pm_phi2_error"]).all()
    assert np.isfinite(result["pm_phi2"]).all()


@pytest.mark.parametrize("method", METHODS)
def test_positions_need_no_errors_of_velocities(table, backend, method):
    stars = table["ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"][:4]
    stars["parallax_error"] = 0.01 * stars["parallax"]
    result = with_errors(stars, method, "'pmra', 'pmdec', 'radial_velocity'")
    expected = by_differences(stars, "z", ["parallax"])
    assert_allclose(result["z_error"], expected, METHODS[method])
    assert np.isnan(result["v_z_error"]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_plain_distance_counts_as_exact(stream, backend, method):
    stream["pmra_error"] = stream["pmdec_error"] = 0.2 * u.mas / u.yr
    stream["pmra_pmdec_corr"] = 0.0
    result = with_errors(stream, method, "counts as exact", distance=8 * u.kpc)
    inputs = ["pmra", "pmdec", "radial_velocity"]
    expected = by_differences(stream, "v_y", inputs, distance=8 * u.kpc)
    assert_allclose(result["v_y_error"], expected, METHODS[method])


def test_it_is_refused_if_no_result_would_have_an_error(stream):
    stream["parallax"] = 1.0
    with pytest.raises(ValueError, match="parallax_error"):
        T(stream, errors="linear")


def test_an_exact_distance_alone_gives_no_errors(stream):
    with pytest.raises(ValueError, match="distance_error"):
        T(stream["ra", "dec"], distance=8 * u.kpc, errors="linear")


def test_a_results_own_errors_are_preferred_to_some_that_it_has_kept(table):
    table["parallax_error"] = 0.01 * table["parallax"]
    keep = ["ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"]
    options = {"errors": "monte-carlo", "samples": 50, "seed": 1}
    result = T(table, keep=[*keep, "parallax_error"], **options)
    again = T(result, errors="linear")
    assert_allclose(again["v_x_error"], result["v_x_error"], 1e-9)
