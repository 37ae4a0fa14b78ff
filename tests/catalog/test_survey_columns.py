"""The names that surveys use, and quantities as catalogues give them."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, SIX, assert_matches_oracle, assert_same_table, values

import astropy_galext as gx

DRAWN = {"errors": "monte-carlo", "samples": 50_000, "seed": 1}


@pytest.mark.parametrize(
    "names",
    [
        "RAdeg DEdeg Plx pmRA pmDE HRV",
        "_RAJ2000 _DEJ2000 plx pmra pmdec VHEL",
        "RA_J2000 DE_J2000 plx_value pmra pmdec rvz_radvel",
        "RA DE GAIA_PARALLAX GAIA_PMRA GAIA_PMDEC VHELIO_AVG",
        "RA(2000) DEC Plx_TGAS pmRA_TGAS pmDE_TGAS RV_VALUE",
        "ra_gaia dec_gaia parallax_x pmra_1 pmdec_1 GAIAEDR3_DR2_RADIAL_VELOCITY",
    ],
)
def test_other_names(table, names):
    assert_matches_oracle(
        gx.transform_table(Table(table[SIX], names=names.split())), table
    )


@pytest.mark.parametrize("affix", ["GAIA_{}", "{}_gaia", "{}_x"])
def test_errors_and_correlations_follow_the_affix(table, affix):
    other = Table(table, names=[affix.format(name) for name in table.colnames])
    assert_same_table(*(gx.transform_table(t, errors="linear") for t in (other, table)))


def test_ucds(table, tmp_path):
    ucds = [
        "pos.eq.ra;meta.main",
        "pos.eq.dec;meta.main",
        "pos.parallax.trig",
        "pos.pm;pos.eq.ra",
        "pos.pm;pos.eq.dec",
        "spect.dopplerVeloc.opt",
    ]
    other = Table(table[SIX], names=list("acdefg"))
    other["h"], other["vlsr"], other["i"] = 1.0, 2.0, 3.0
    ucds += ["pos.eq.ra", ucds[-1], "stat.error;pos.parallax.trig"]
    for column, ucd in zip(other.itercols(), ucds, strict=True):
        column.meta["ucd"] = ucd
    assert_matches_oracle(gx.transform_table(other), table)
    other.write(tmp_path / "in.vot", format="votable")
    gx.transform_file(tmp_path / "in.vot", tmp_path / "out.fits")
    assert_matches_oracle(Table.read(tmp_path / "out.fits"), table)
    other["a"].description = "Right ascension (B1950)"
    with pytest.raises(ValueError, match="FK4"):
        gx.transform_table(other)


@pytest.mark.parametrize(
    "columns",
    [
        {
            "RAh": [1, 23],
            "RAm": [2, 0],
            "RAs": [0.0, 0],
            "DE-": ["-", "+"],
            "DEd": [0, 10],
            "DEm": [30, 0],
            "DEs": [0, 36.0],
        },
        {"RAh": [1, 23], "RAm": [2, 0], "DEd": ["-00", "+10"], "DEm": [30, 0.6]},
        {"RAh": [1, 23], "RAm": [2, 0], "DEd": [-0.0, 10], "DEm": [30, 0.6]},
        {"coord1 (ICRS,J2000/2000)": ["01 02 00.0 -00 30 00", "23 00 00 +10 00 36"]},
        {"coordinates": ["01:02:00-00:30:00", "345, 10.01"]},
        {"ra": ["01h02m", "345"], "dec": ["−00 30", "10d00m36s"]},
    ],
)
def test_angles_as_journals_print_them(tmp_path, columns):
    Table(columns).write(tmp_path / "in.csv")
    gx.transform_file(tmp_path / "in.csv", tmp_path / "out.fits", "icrs")
    for found in (
        gx.transform_table(columns, "icrs"),
        gx.transform_table(gx.read_table(tmp_path / "in.csv"), "icrs"),
        Table.read(tmp_path / "out.fits"),
    ):
        assert_allclose(
            [values(found["ra"]), values(found["dec"])], [[15.5, 345], [-0.5, 10.01]]
        )


def test_signs_that_are_all_minus_or_lost(tmp_path):
    (tmp_path / "a.csv").write_text("RAh,RAm,DE-,DEd,DEm\n1,2,-,0,30\n")
    (tmp_path / "b.csv").write_text("RAh,RAm,DEd,DEm\n1,2,-0,30\n")
    for name in ("a.csv", "b.csv"):
        assert gx.to_skycoord(gx.read_table(tmp_path / name)).dec.deg == -0.5
    with pytest.warns(AstropyUserWarning, match="cannot hold the sign"):
        gx.to_skycoord({"RAh": [1], "RAm": [2], "DEd": [0], "DEm": [30]})
    with pytest.raises(ValueError, match="'RAm' has 61"):
        gx.to_skycoord({"RAh": [1], "RAm": [61], "DEd": [1], "DEm": [30]})
    with pytest.raises(ValueError, match="no sexagesimal"):
        gx.to_skycoord({"ra": ["1    17 48 04.80"], "dec": [1]})


def test_a_tie_is_never_guessed_and_motions_come_as_a_pair(table):
    with pytest.raises(
        ValueError, match="(?s)'ra_1', 'dec': 'dec_1'.*'ra_2', 'dec': 'dec_2'"
    ):
        gx.to_skycoord(dict.fromkeys(["ra_1", "dec_1", "ra_2", "dec_2"], 50.0))
    base = dict(table["ra", "dec", "parallax"])
    with pytest.warns(AstropyUserWarning, match="could be radial_velocity"):
        found = gx.transform_table(
            base | {"HRV": base["ra"], "VHEL": base["ra"]}, "icrs"
        )
    assert found.colnames == ["ra", "dec", "distance"]
    odd = dict.fromkeys(
        ["pmra_x", "pmdec_y", "vlos", "Vrad", "vlsr", "dist"], base["ra"]
    )
    assert gx.transform_table(base | odd, "icrs").colnames == found.colnames


def test_a_new_name_breaks_no_released_call(table, tmp_path):
    table.remove_columns(
        ["parallax", "parallax_error", "radial_velocity", "radial_velocity_error"]
    )
    options = {"errors": "monte-carlo", "samples": 20, "seed": 1}
    expected = gx.transform_table(table, "gd1", **options)
    table = table[[name for name in table.colnames if "parallax" not in name]]
    table["GAIA_PARALLAX"], table["VHEL"] = 1.0, 5.0
    with pytest.warns(gx.GalextWarning, match="No error.*'GAIA_PARALLAX', 'VHEL'"):
        found = gx.transform_table(table, "gd1", **options)
    for name in expected.colnames[1:]:  # a matrix of another size sums in another order
        assert_allclose(found[name], expected[name], rtol=1e-14, atol=1e-15)
    assert np.isnan(found["radial_velocity_error"]).all()
    table["VHEL"] = ["fast", *["5"] * 39]
    table.write(tmp_path / "in.csv")
    for keep in (None, "VHEL"):
        with pytest.warns(AstropyUserWarning, match="1 row has text"):
            gx.transform_file(
                tmp_path / "in.csv",
                tmp_path / "out.fits",
                "gd1",
                keep=keep,
                overwrite=True,
            )
    assert Table.read(tmp_path / "out.fits")["VHEL"][0] == "fast"
    table["VHEL"] = [1.0] * 40 * u.kg
    with pytest.warns(AstropyUserWarning, match="'VHEL' is in kg.*not used"):
        gx.transform_table(table, "gd1")


def test_a_distance_modulus():
    star = {"ra": [30.0], "dec": [10.0], "DM": [15.0] * u.mag, "e_DM": [1.0]}
    found = gx.transform_table(star, "icrs", distance="DM", errors="linear")[0]
    assert_allclose(
        [found["distance"].value, found["distance_error"].value], [10, 2 * np.log(10)]
    )
    drawn = gx.transform_table(star, "icrs", distance="DM", **DRAWN)[0]
    bounds = [
        5 * np.log10(drawn[f"distance_{end}"].value) + 10
        for end in ("lo", "median", "hi")
    ]
    assert_allclose(bounds, [14.0055, 15, 15.9945], atol=0.02)
    assert gx.to_skycoord(star, distance=-5 * u.mag).distance.pc == pytest.approx(1)
    with pytest.raises(u.UnitsError, match="dex"):
        gx.to_skycoord(star, distance=3 * u.dex)


def test_a_constant_needs_no_column(table):
    options = {"distance": 2 * u.kpc, "columns": {"distance_error": 100 * u.pc}}
    found = gx.transform_table(table, "icrs", errors="linear", **options)
    assert_allclose(found["distance_error"], 0.1)
    assert not any(name.endswith("origin") for name in found.colnames)


@pytest.mark.parametrize("errors", ["linear", "monte-carlo"])
def test_each_row_takes_the_first_that_it_has(table, errors):
    table = table[:4]
    table["VHELIO_AVG"], table["VERR"] = (
        [1000.0, np.nan, np.nan, 2000],
        [100.0, 1, 1, np.nan],
    )
    table["VHELIO_AVG"].unit = u.m / u.s
    table["radial_velocity"][2] = np.nan
    sources = ["VHELIO_AVG", "radial_velocity", 0 * KM_S]
    options = DRAWN | {"errors": errors, "columns": {"radial_velocity": sources}}
    found = gx.transform_table(table, "icrs", **options)
    assert_allclose(found["radial_velocity"], [1, table["radial_velocity"][1], 0, 2])
    known = [0.1, table["radial_velocity_error"][1]]
    assert_allclose(found["radial_velocity_error"], [*known, np.nan, np.nan], rtol=0.03)
    assert found["radial_velocity_origin"].tolist() == [
        *sources[:2],
        "assumed 0.0 km / s",
        sources[0],
    ]
    assert gx.transform_table(found)["radial_velocity_origin"][2].startswith("assumed")
    cartesian = gx.transform_table(table, **options)
    assert np.isfinite(cartesian["x_error"]).all()
    assert np.isnan(cartesian["v_x_error"]).tolist() == [False, False, True, True]
    options["columns"]["radial_velocity_error"] = [
        "VERR",
        "radial_velocity_error",
        30 * KM_S,
    ]
    assert gx.transform_table(table, "icrs", **options)["radial_velocity_error"][
        2
    ] == pytest.approx(30, rel=0.03)


def test_correlations_and_pairs_follow_the_choice(table):
    table = table[:2]
    table["a"], table["b"], table["a_error"], table["b_error"] = (
        [1.0, 2],
        [3.0, np.nan],
        0.1,
        0.1,
    )
    columns = {"pmra": ["a", "pmra"], "pmdec": ["b", "pmdec"]}
    found = gx.transform_table(table, "icrs", errors="linear", columns=columns)
    assert found["pmra_origin"].tolist() == ["a", "pmra"]
    assert_allclose(
        found["pm_ra_cosdec_pm_dec_corr"], [0, table["pmra_pmdec_corr"][1]], atol=1e-9
    )


def test_distances_of_several_kinds_and_errors_with_a_fallback():
    stars = {
        "ra": [30.0] * 3,
        "dec": [10.0] * 3,
        "dm": [15, np.nan, np.nan] * u.mag,
        "r_est": [1.0, 2000, np.nan],
    }
    found = gx.transform_table(stars, "icrs", columns={"distance": ["dm", "r_est"]})
    assert_array_equal(found["distance"].value, [10, 2, np.nan])
    assert found["distance_origin"].tolist() == ["dm", "r_est", ""]
    stars["e"] = [100, np.nan, 1] * u.pc
    columns = {"distance_error": ["e", 1 * u.kpc]}
    found = gx.transform_table(
        stars, "icrs", distance="r_est", columns=columns, errors="linear"
    )
    assert_allclose(found["distance_error"].value, [0.1, 1, np.nan])


def test_an_error_that_belongs_to_another_velocity(table):
    table["VHELIO_AVG"] = 1.0
    with pytest.warns(gx.GalextWarning, match="No error.*'VHELIO_AVG'") as caught:
        result = gx.transform_table(
            table, errors="linear", columns={"radial_velocity": "VHELIO_AVG"}
        )
    assert np.isnan(result["v_x_error"]).all()
    assert "{'radial_velocity_error': ...}" in str(caught[0].message)
