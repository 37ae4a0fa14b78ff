"""Forms that a catalogue's values and errors come in, beyond Gaia's own."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose
from support import SIX, assert_matches_oracle, values

import astropy_galext as gx

DRAWN = {"errors": "monte-carlo", "samples": 100_000, "seed": 1}


@pytest.fixture
def mixed(table, stars):
    """The same stars, with l and b in place of ra and dec."""
    other = table[
        [name for name in table.colnames if not name.startswith(("ra_", "dec_"))]
    ]
    other.remove_columns(["ra", "dec"])
    other["GLON"], other["GLAT"] = stars.galactic.l.deg, stars.galactic.b.deg
    return other


def test_l_and_b_beside_equatorial_motions(table, mixed):
    assert_matches_oracle(gx.transform_table(mixed, input_frame="galactic"), table)


def test_those_motions_keep_their_errors_and_correlation(table, mixed):
    table["ra_error"] = table["dec_error"] = 0.0
    found = gx.transform_table(
        mixed, "galactic", input_frame="galactic", errors="linear"
    )
    expected = gx.transform_table(table, "galactic", errors="linear")
    for name in ("pm_l_cosb_error", "pm_b_error", "pm_l_cosb_pm_b_corr"):
        assert_allclose(found[name], expected[name])


def test_those_motions_can_be_named(table, mixed):
    mixed.rename_columns(["pmra", "pmdec"], ["a", "c"])
    options = {"input_frame": "galactic", "columns": {"pmra": "a", "pmdec": "c"}}
    assert_matches_oracle(gx.transform_table(mixed, **options), table)


def test_a_result_of_them_is_read_again(table, mixed):
    result = gx.transform_table(mixed, input_frame="galactic", keep="all")
    found = gx.transform_table(result, "icrs", errors="linear")
    assert_allclose(found["pm_dec_error"], table["pmdec_error"])


@pytest.mark.parametrize(
    ("ends", "columns"),
    [
        ({"lo": 1500.0, "hi": 3000.0}, {"distance_lo": "lo", "distance_hi": "hi"}),
        (
            {"m": -500.0, "p": 1000.0},
            {"distance_error_lo": "m", "distance_error_hi": "p"},
        ),
        (
            {"m": 500.0, "p": 1000.0},
            {"distance_error_lo": "m", "distance_error_hi": "p"},
        ),
        ({"e_d": 500.0, "E_d": 1000.0}, None),
    ],
)
class TestAsymmetricDistance:
    def run(self, ends, columns, **options):
        star = {"ra": 30, "dec": 10, "d": [2000.0] * u.pc} | ends
        return gx.transform_table(
            star, "icrs", distance="d", columns=columns, **options
        )

    def test_linear_errors_take_half_the_span(self, ends, columns):
        assert_allclose(
            self.run(ends, columns, errors="linear")["distance_error"].value, 0.75
        )

    def test_draws_keep_the_skew(self, ends, columns):
        found = self.run(ends, columns, **DRAWN)[0]
        bounds = [found[f"distance_{end}"].value for end in ("lo", "median", "hi")]
        assert_allclose(bounds, [1.5, 2, 3], rtol=0.01)


def test_draws_keep_the_skew_of_a_modulus():
    star = {"ra": 30, "dec": 10, "DM": [15.0] * u.mag, "e_DM": 0.1, "E_DM": 0.5}
    found = gx.transform_table(star, "icrs", distance="DM", **DRAWN)[0]
    bounds = [found[f"distance_{end}"].value for end in ("lo", "hi")]
    assert_allclose(5 * np.log10(bounds) + 10, [14.9, 15.5], atol=0.01)


def test_minus_and_plus_errors_of_a_motion(table):
    table["m"], table["p"] = -0.5 * table["pmra_error"], 1.5 * table["pmra_error"]
    columns = {"pmra_error_lo": "m", "pmra_error_hi": "p"}
    found = gx.transform_table(table, "icrs", errors="linear", columns=columns)
    assert_allclose(found["pm_ra_cosdec_error"], table["pmra_error"])


def test_half_a_pair_of_bounds_is_refused(table):
    with pytest.raises(
        ValueError, match="pmra_lo and pmra_hi have to be given together"
    ):
        gx.transform_table(table, errors="linear", columns={"pmra_lo": "pmdec"})


@pytest.mark.parametrize(
    "names",
    [
        "RA_TGAS DE_TGAS Plx_TGAS pmRA_TGAS pmDE_TGAS HRV_1",
        "RAJ2000_1 DEJ2000_1 plx_value_x pmra pmdec VHELIO_AVG_2",
        "gaia_RAdeg gaia_DEdeg parallax pmra pmdec RV",
    ],
)
def test_an_affix_on_any_name(table, names):
    assert_matches_oracle(
        gx.transform_table(Table(table[SIX], names=names.split())), table
    )


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_a_skycoords_motion_without_the_cosine(table, stars, frame):
    seen = stars.transform_to(frame)
    seen.differential_type = "spherical"
    saved = seen.to_table()
    assert {"pm_ra", "pm_l"} & set(saved.colnames)
    assert_matches_oracle(gx.transform_table(saved), table)


def test_a_magnitude_is_a_modulus():
    star = {"ra": [30], "dec": [10], "DM": u.Magnitude([15.0])}
    for distance in ("DM", u.Magnitude(15.0)):
        assert gx.to_skycoord(star, distance=distance).distance.kpc == pytest.approx(10)


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
def test_errors_of_positions_need_none_of_unused_motions(errors):
    star = {"ra": 30, "dec": 10, "parallax": 1, "parallax_error": 0.01}
    options = {"errors": errors, "seed": 1}
    found = gx.transform_table(star | {"pmra": 3, "pmdec": 4}, **options)
    expected = gx.transform_table(star, **options)
    assert_allclose(values(found["x_error"]), values(expected["x_error"]))
