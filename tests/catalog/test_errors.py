import io
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.table import Table, vstack
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, SIX, XYZ, assert_same_table, random_stars

import astropy_galext as gx

CYLINDER = ("r", "phi", "z", "v_r", "v_phi", "v_z")
GRAVITY = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
KINDS = {
    "cartesian": {},
    "cylindrical": {"cylindrical": True},
    "left": {"cylindrical": True, "handedness": "left"},
    "galactic": {"frame": "galactic"},
    "reflection": {"frame": "sagittarius"},
    "reflex": {"frame": "gd1", "reflex": True},
    "lsr": {"frame": "galacticlsr"},
    "offset": {"frame": gx.GaiaGalactocentric(representation_type="spherical")},
}
each_kind = pytest.mark.parametrize("options", KINDS.values(), ids=KINDS)


def names_of(result, options):
    return CYLINDER if options.get("cylindrical") else result.colnames[1:7]


def input_covariance(table):
    sigmas = np.array([table[f"{name}_error"] for name in SIX]).T
    matrix = np.tile(np.eye(6), (len(table), 1, 1))
    for (i, a), (j, b) in combinations(enumerate(SIX[:5]), 2):
        matrix[:, i, j] = matrix[:, j, i] = table[f"{a}_{b}_corr"]
    return matrix * sigmas[:, :, None] * sigmas[:, None, :]


def by_finite_differences(table, names, options):
    columns = []
    for name in SIX:
        step = 1e-3 * np.asarray(table[f"{name}_error"])
        # Gaia's errors of position are in mas, and that of ra holds cos(dec).
        change = {
            "ra": step / 3.6e6 / np.cos(np.radians(table["dec"])),
            "dec": step / 3.6e6,
        }.get(name, step)
        ends = []
        for sign in (1, -1):
            moved = table.copy()
            moved[name] += sign * change
            result = gx.transform_table(moved, **options)
            ends.append(np.array([result[each] for each in names]))
        columns.append((ends[0] - ends[1]) / (2 * step))
    jacobian = np.transpose(columns, (2, 1, 0))
    return jacobian @ input_covariance(table) @ jacobian.swapaxes(1, 2)


def assert_same_covariance(found, expected, tolerance):
    sigmas = np.sqrt(np.einsum("nii->ni", expected))
    scale = sigmas[:, :, None] * sigmas[:, None, :]
    assert_allclose(found / scale, expected / scale, rtol=0, atol=tolerance)


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_linear_agrees_with_finite_differences(options, seed):
    table = random_stars(100, seed)
    # Position errors so large that they matter: a mishandled cos(dec) fails here.
    table["ra_error"] *= 3e7
    table["dec_error"] *= 3e7
    table["dec"] = np.clip(table["dec"], -85, 85)
    result = gx.transform_table(table, errors="linear", **options)
    names = names_of(result, options)
    assert all(f"{a}_{b}_corr" in result.colnames for a, b in combinations(names, 2))
    assert all(result[f"{name}_error"].unit == result[name].unit for name in names)
    assert_same_covariance(
        gx.covariance_matrix(result, names),
        by_finite_differences(table, names, options),
        1e-5,
    )


def test_icrs_gives_gaias_errors_back(table):
    table["dec"][:2] = 90, -90
    result = gx.transform_table(table, "icrs", errors="linear")
    assert result["ra_error"].unit == u.mas
    names = ["ra", "dec", "pm_ra_cosdec", "pm_dec", "radial_velocity"]
    expected = input_covariance(table)[
        np.ix_(range(2, 40), [0, 1, 3, 4, 5], [0, 1, 3, 4, 5])
    ]
    assert_same_covariance(gx.covariance_matrix(result, names)[2:], expected, 1e-12)
    assert_allclose(
        np.hypot(result["pm_ra_cosdec_error"], result["pm_dec_error"]),
        np.hypot(table["pmra_error"], table["pmdec_error"]),
    )


@each_kind
@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
def test_poles_stay_finite_and_sensible(options, errors):
    table = vstack([random_stars(1)] * 4)
    pole = coord.SkyCoord(0, 90, unit="deg", frame="galactic").icrs
    table["dec"] = 90, 89.99, -90, pole.dec.deg
    table["ra"][3] = pole.ra.deg
    result = gx.transform_table(table, errors=errors, samples=20000, seed=0, **options)
    assert all(np.isfinite(column).all() for column in result.itercols())
    for name in names_of(result, options):
        assert result[f"{name}_error"][0] == pytest.approx(
            result[f"{name}_error"][1], rel=0.05
        )


@each_kind
def test_monte_carlo_converges_on_first_order(options):
    table = random_stars(6)
    for name in SIX:
        table[f"{name}_error"] *= 1e4 if name in {"ra", "dec"} else 0.01
    linear = gx.transform_table(table, errors="linear", **options)
    drawn = gx.transform_table(
        table, errors="monte-carlo", samples=40_000, seed=3, **options
    )
    names = names_of(linear, options)
    for name in names:
        sigma = linear[f"{name}_error"]
        assert_array_equal(drawn[name], linear[name])
        assert_allclose((drawn[f"{name}_median"] - linear[name]) / sigma, 0, atol=0.03)
        assert_allclose(
            drawn[f"{name}_error"],
            (drawn[f"{name}_hi"] - drawn[f"{name}_lo"]) / 2,
            rtol=1e-6,
        )
        assert_allclose(
            drawn[f"{name}_error"], 0.99446 * sigma, rtol=0.025
        )  # 84% is not quite one sigma
    for a, b in combinations(names, 2):
        assert_allclose(drawn[f"{a}_{b}_corr"], linear[f"{a}_{b}_corr"], atol=0.025)
    assert (drawn["valid_fraction"] == 1).all()


def test_monte_carlo_of_poor_parallaxes():
    from statistics import NormalDist

    table = vstack([random_stars(1)] * 3)
    table["parallax"], table["parallax_error"] = [0.5, -0.1, np.nan], 0.5
    with pytest.warns(AstropyUserWarning, match="1 row"):
        result = gx.transform_table(
            table, "galactic", errors="monte-carlo", samples=100_000, seed=1
        )
    cut = NormalDist(0.5, 0.5).cdf(0)
    assert_allclose(
        result["valid_fraction"],
        [1 - cut, 1 - NormalDist(-0.1, 0.5).cdf(0), 0],
        atol=0.005,
    )
    for name, share in (("lo", 0.84), ("median", 0.5), ("hi", 0.16)):
        parallax = NormalDist(0.5, 0.5).inv_cdf(cut + share * (1 - cut))
        assert result[f"distance_{name}"][0] == pytest.approx(1 / parallax, rel=0.02)
        assert np.isnan(result[f"distance_{name}"][1:]).all()
    assert_allclose(result["pm_b_error"], result["pm_b_error"][0], rtol=0.02)


def test_monte_carlo_across_the_wrap():
    table = random_stars(1)
    table["ra"], table["dec"], table["ra_error"] = 0.0, 0.0, 3.6e6
    result = gx.transform_table(
        table, "icrs", errors="monte-carlo", samples=20000, seed=0
    )[0]
    assert result["ra_error"] == pytest.approx(3.6e6, rel=0.03)
    assert 0 <= result["ra_median"] < 360
    assert (
        result["ra_lo"] < result["ra_median"] < result["ra_hi"] < result["ra_lo"] + 2.1
    )
    anticentre = coord.SkyCoord(180, 0, unit="deg", frame="galactic").icrs
    table["ra"], table["dec"] = anticentre.ra.deg, anticentre.dec.deg
    assert (
        gx.transform_table(table, cylindrical=True, errors="monte-carlo", seed=0)[
            "phi_error"
        ][0]
        < 1
    )


def test_a_seed_fixes_the_result_however_rows_are_split(backend):
    table = random_stars(150)
    options = {
        "frame": GRAVITY,
        "errors": "monte-carlo",
        "solar_errors": True,
        "seed": 5,
    }
    with gx.conf.set_temp("threads", 1), gx.conf.set_temp("backend", "numpy"):
        whole = gx.transform_table(table, **options)
    parts = [
        gx.transform_table(part, **options)
        for part in (table[:1], table[1:77], table[77:])
    ]
    assert_same_table(vstack(parts), whole)
    with gx.conf.set_temp("threads", 3):
        assert_same_table(gx.transform_table(table[::-1], **options)[::-1], whole)
    unseeded = gx.transform_table(table, **options | {"seed": None})
    assert (unseeded["x_error"] != whole["x_error"]).all()
    assert_same_table(
        gx.transform_table(table, **options | {"seed": unseeded.meta["SEED"]}), unseeded
    )


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
def test_indefinite_covariances(errors):
    table = random_stars(2)
    for name in table.colnames:
        if name.endswith("corr"):
            table[name] = 0.0
    table["parallax_pmra_corr"] = table["parallax_pmdec_corr"] = 0.9
    table["pmra_pmdec_corr"] = 0.615  # 0.62 is the least that is possible
    assert np.isfinite(gx.transform_table(table, errors=errors)["v_x_error"]).all()
    table["pmra_pmdec_corr"][1] = -0.9
    with pytest.raises(ValueError, match="row 1.*contradict"):
        gx.transform_table(table, errors=errors)


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
@pytest.mark.parametrize(
    ("gap", "frame", "lost"),
    [
        ("radial_velocity", None, "v_x v_y v_z"),
        ("radial_velocity_error", None, "v_x v_y v_z"),
        ("pmra", None, "v_x v_y v_z"),
        ("radial_velocity", "galactic", "radial_velocity"),
        ("parallax", "galactic", "distance"),
        ("parallax", "galacticlsr", "distance pm_l_cosb pm_b"),
    ],
)
def test_gaps_stay_local(errors, gap, frame, lost):
    table = random_stars(2)
    options = {"errors": errors, "seed": 0, "samples": 20000}
    expected = gx.transform_table(table, frame, **options)
    for name in table.colnames:
        if gap in name:
            table[name][0] = np.nan
    result = gx.transform_table(table, frame, **options)
    assert_same_table(result[1:], expected[1:])
    names, lost = result.colnames[1:7], lost.split()
    for name in names:
        wanted = np.nan if name in lost else expected[f"{name}_error"][0]
        assert_allclose(
            result[f"{name}_error"][0],
            wanted,
            rtol=0.04 if errors == "monte-carlo" else 1e-14,
        )
    for a, b in combinations(names, 2):
        assert np.isnan(result[f"{a}_{b}_corr"][0]) == (a in lost or b in lost)


def test_absent_and_empty_correlations_count_as_zero(table):
    table["ra_dec_corr"] = table["pmra_pmdec_corr"] = 0.0
    for name in table.colnames:
        if name.endswith("corr"):
            table[name] *= 0.3
    expected = gx.transform_table(table, errors="linear")
    table["ra_dec_corr"][:3] = np.nan
    with pytest.warns(AstropyUserWarning, match="3 rows have an empty correlation"):
        assert_same_table(gx.transform_table(table, errors="linear"), expected)
    del table["ra_dec_corr"], table["pmra_pmdec_corr"]
    with pytest.warns(
        AstropyUserWarning, match="zero: ra_dec_corr, pmra_pmdec_corr"
    ) as caught:
        assert_same_table(gx.transform_table(table, errors="linear"), expected)
    assert len(caught) == 1


def test_absent_position_errors_count_as_zero(table):
    table["ra_error"] = table["dec_error"] = 0.0
    expected = gx.transform_table(table, "galactic", errors="linear")
    del table["ra_error"], table["dec_error"]
    assert_same_table(gx.transform_table(table, "galactic", errors="linear"), expected)
    assert not expected["l_error"].any()
    assert not expected["l_b_corr"].any()


def test_vizier_names_and_units(table):
    expected = gx.transform_table(table, errors="linear")
    vizier = dict(
        zip(SIX, ("RA_ICRS", "DE_ICRS", "Plx", "pmRA", "pmDE", "RV"), strict=True)
    )
    for name, new in vizier.items():
        table.rename_columns([name, f"{name}_error"], [new, f"e_{new}"])
    for a, b in combinations(SIX[:5], 2):
        table.rename_column(
            f"{a}_{b}_corr", f"{vizier[a]}{vizier[b]}cor".replace("_ICRS", "")
        )
    assert_same_table(gx.transform_table(table, errors="linear"), expected)
    for names in (SIX, vizier.values()):
        assert_allclose(
            gx.covariance_matrix(table, names),
            input_covariance(random_stars(40)),
            rtol=1e-14,
        )
    table["e_RV"] = table["e_RV"] * 1000 * u.m / u.s
    assert_allclose(
        gx.transform_table(table, errors="linear")["v_x_error"],
        expected["v_x_error"],
        rtol=1e-13,
    )


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"r_est": 2000, "r_lo": 1900, "r_hi": 2300}, {"distance": "r_est"}),
        ({"Dist": 2000, "B_Dist": 2300, "b_Dist": 1900}, {"distance": "Dist"}),
        (
            {
                "distance_gspphot": 2000,
                "distance_gspphot_lower": 1900,
                "distance_gspphot_upper": 2300,
            },
            {"distance": "distance_gspphot"},
        ),
        (
            {"d": 2, "s": 0.2},
            {
                "distance": "d",
                "units": {"d": "kpc"},
                "columns": {"distance_error": "s"},
            },
        ),
        (
            {"s": 200},
            {
                "distance": 2 * u.kpc,
                "units": {"s": "pc"},
                "columns": {"distance_error": "s"},
            },
        ),
    ],
)
def test_distance_errors(table, columns, options):
    for name, value in columns.items():
        table[name] = float(value)
    result = gx.transform_table(table, "galactic", errors="linear", **options)
    assert_allclose(result["distance_error"], 0.2, rtol=1e-14)
    assert not result["distance_pm_b_corr"].any()


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
@pytest.mark.parametrize(
    "options",
    [
        {"frame": GRAVITY},
        {"frame": GRAVITY, "cylindrical": True},
        {"frame": "gd1", "reflex": GRAVITY},
    ],
    ids=["xyz", "cyl", "reflex"],
)
def test_solar_errors_against_the_measurements_behind_the_set(errors, options):
    table = random_stars(5)
    for name in SIX:
        table[f"{name}_error"] *= 0.1
    measured = np.array([8.275, 20.8, 11.1, 6.411, 0.219])
    key = "reflex" if "reflex" in options else "frame"

    def transform(numbers):
        r0, z_sun, v_x, *reflex = numbers
        velocity = [v_x, *(4.740470463533 * r0 * np.array(reflex))] * KM_S
        frame = gx.GaiaGalactocentric(
            galcen_distance=r0 * u.kpc, z_sun=z_sun * u.pc, galcen_v_sun=velocity
        )
        result = gx.transform_table(table, **options | {key: frame})
        return np.array([result[name] for name in names_of(result, options)]).T

    steps = 0.01 * np.diag([np.hypot(0.009, 0.033), 0.3, 0.74, 0.008, 0.007])
    shifts = np.array(
        [(transform(measured + s) - transform(measured - s)) / 0.02 for s in steps]
    )
    alone = gx.transform_table(table, errors="linear", **options)
    names = names_of(alone, options)
    expected = gx.covariance_matrix(alone, names) + np.einsum(
        "mni,mnj->nij", shifts, shifts
    )
    result = gx.transform_table(
        table, errors=errors, solar_errors=True, samples=50_000, seed=2, **options
    )
    assert_same_covariance(
        gx.covariance_matrix(result, names),
        expected,
        1e-6 if errors == "linear" else 0.05,
    )


def test_solar_errors_follow_the_set_wherever_it_came_from(table, stars):
    options = {"errors": "linear", "solar_errors": True}
    expected = gx.transform_table(table, GRAVITY, **options)
    assert_same_table(
        gx.transform_table(table, stars.transform_to(GRAVITY)[:2], **options), expected
    )
    with gx.gaia_frame_defaults.set("GRAVITY2021"):
        assert_same_table(gx.transform_table(table, **options), expected)
    with coord.galactocentric_frame_defaults.set("GRAVITY2021"):
        assert_allclose(
            gx.transform_table(table, "galactocentric", **options)["x_error"],
            expected["x_error"],
            rtol=1e-4,
        )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"parallax_error": None}, {}, "no 'parallax_error' column"),
        ({"r_est": 1.0}, {"distance": "r_est"}, "distance_error"),
        ({"Dist": 1.0, "b_Dist": 0.5}, {"distance": "Dist"}, "distance_error"),
        (
            {"r_est": 2.0, "r_lo": 3.0, "r_hi": 1.0},
            {"distance": "r_est"},
            "r_hi - r_lo.*row 0",
        ),
        ({"parallax_error": [1, -1, 1]}, {}, "'parallax_error' has -1 in row 1"),
        ({"ra_dec_corr": [0, 0, 1.2]}, {}, "'ra_dec_corr' has 1.2 in row 2"),
        ({}, {"errors": "exact"}, "'linear' or 'monte-carlo'"),
        ({}, {"errors": "monte-carlo", "samples": 10**9}, "2 to 1,000,000"),
        ({}, {"errors": "monte-carlo", "samples": 0.5}, "samples"),
        ({}, {"seed": -1}, "seed"),
        ({}, {"solar_errors": True}, "DB1998.*GRAVITY2021"),
        ({}, {"solar_errors": True, "frame": "gd1"}, "GRAVITY2021"),
        ({}, {"solar_errors": True, "errors": None}, "needs errors="),
    ],
)
def test_bad_input(change, options, message):
    columns = {
        name: np.broadcast_to(column, 3)
        for name, column in (dict(random_stars(3)) | change).items()
        if column is not None
    }
    with pytest.raises(ValueError, match=message):
        gx.transform_table(columns, **{"errors": "linear"} | options)


def test_covariance_matrix_of_names_that_differ_by_case(table):
    frame = coord.Galactic(representation_type="cartesian")
    result = gx.transform_table(table, frame, errors="linear")
    expected = result["u_V_corr"] * result["u_error"] * result["V_error"]
    assert_allclose(gx.covariance_matrix(result, ["V", "u"])[:, 0, 1], expected)


def test_covariance_matrix_follows_the_order_of_the_names(table):
    result = gx.transform_table(table, errors="linear", cylindrical=True)
    assert_array_equal(
        gx.covariance_matrix(result, XYZ[::-1]),
        gx.covariance_matrix(result, XYZ)[:, ::-1, ::-1],
    )


def test_covariance_matrix_refuses_two_coordinate_systems(table):
    result = gx.transform_table(table, errors="linear", cylindrical=True)
    with pytest.raises(ValueError, match="different coordinate systems"):
        gx.covariance_matrix(result, ["x", "r"])


def test_covariance_matrix_names_an_absent_error(table):
    result = gx.transform_table(table, errors="linear", cylindrical=True)
    with pytest.raises(ValueError, match="'w_error'"):
        gx.covariance_matrix(result, ["w"])


def test_covariance_matrix_with_gaps_and_no_correlation():
    with pytest.warns(AstropyUserWarning, match="a_b_corr"):
        matrix = gx.covariance_matrix(
            Table({"a_error": [2.0, 2.0], "b_error": [3.0, np.nan]}), ["a", "b"]
        )
    assert_array_equal(matrix, [[[4, 0], [0, 9]], [[4, np.nan], [np.nan, np.nan]]])


@pytest.mark.parametrize("terminal", [False, True])
def test_long_runs_show_progress_in_a_terminal_only(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("astropy_galext.catalog.transform._LONG_RUN", 100)
    gx.transform_table(random_stars(200), errors="monte-carlo")
    assert ("100.00%" in stream.getvalue()) == bool(stream.getvalue()) == terminal
