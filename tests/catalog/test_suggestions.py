"""Nothing useful is left out, and nothing doubtful taken, without a word."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import KM_S, SIX, assert_matches_oracle
from surveys import DECOYS, WORDS, unfamiliar_survey

import astropy_galext as gx

VELOCITY_UCD = "spect.dopplerVeloc.opt;em.opt.I"


def all_that_is_said(table, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            gx.transform_table(table, *arguments, **options)
        except ValueError as refusal:
            return str(refusal).partition("The columns are")[0]
    return " ".join(str(warning.message) for warning in caught)


def warns(words):
    return pytest.warns(AstropyUserWarning, match=words)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize(
    "lacking", [SIX[:2], SIX[2:3], SIX[3:5], SIX[5:]], ids="-".join
)
def test_what_is_left_out_is_named_and_no_decoy_is(seed, lacking):
    _, table = unfamiliar_survey(seed)
    own = {key: next(n for n in WORDS[key] if n in table.colnames) for key in SIX}
    for key in set(SIX) - set(lacking):
        table.rename_column(own[key], key)
    said = all_that_is_said(table)
    assert all(f"{key!r}: {own[key]!r}" in said for key in lacking)
    assert not any(repr(name) in said for name in DECOYS)


def test_a_frame_on_the_sky_needs_no_distance(table):
    table.rename_column("parallax", "st_plx")
    assert all_that_is_said(table, "galactic") == ""
    assert "'st_plx'" in all_that_is_said(table, "galactic", add="tangential")


def test_a_description_alone_is_evidence(table):
    table.rename_column("radial_velocity", "c7")
    table["c7"].description = "Mean heliocentric velocity"
    assert "'radial_velocity': 'c7'" in all_that_is_said(table)


def test_a_velocity_that_is_joined_to_a_result_is_named(table):
    result = gx.transform_table(table[SIX[:5]], "icrs")
    result["VHELIO_AVG"] = table["radial_velocity"]
    assert "'radial_velocity': 'VHELIO_AVG'" in all_that_is_said(result)


def test_the_refusal_of_a_lacking_error_names_a_likely_one(table):
    table.rename_column("parallax_error", "sig_plx")
    assert "{'parallax_error': 'sig_plx'}" in all_that_is_said(table, errors="linear")


@pytest.mark.parametrize(
    ("name", "description"),
    [("vbroad", None), ("V", None), ("c1", "Spectral line broadening parameter")],
)
def test_another_velocity_is_not_taken_by_its_ucd(table, name, description):
    other = table[SIX[:5]]
    other[name] = 50 * KM_S
    other[name].meta["ucd"], other[name].description = VELOCITY_UCD, description
    assert "v_x" not in gx.transform_table(other).colnames
    other["VHELIO_AVG"] = table["radial_velocity"]
    assert_matches_oracle(gx.transform_table(other), table)


@pytest.mark.parametrize(
    "description", ["LSR velocity", "Radial velocity (LSR)", "Galactocentric velocity"]
)
def test_a_description_vetoes_a_velocitys_name(table, description):
    table.rename_column("radial_velocity", "RV")
    table["RV"].description = description
    with warns("'RV' is not read, as it is described"):
        assert "v_x" not in gx.transform_table(table).colnames


@pytest.mark.parametrize(
    "description",
    [
        "Heliocentric velocity, converted from the LSR",
        "Radial velocity (see dispersion)",
    ],
)
def test_a_passing_word_vetoes_nothing(table, description):
    table["radial_velocity"].description = description
    assert_matches_oracle(gx.transform_table(table), table)


def test_sdss_g_is_not_gaias(table):
    table["gmag"] = table["rmag"] = 12.0
    with pytest.raises(ValueError, match="Add to the query: phot_g_mean_mag"):
        gx.transform_table(table, corrections="CantatGaudin2021")


def test_a_source_that_holds_no_integers_is_no_id(table, tmp_path):
    table.rename_column("source_id", "GaiaDR3")
    table["Source"] = "S"
    table.write(tmp_path / "in.csv")
    gx.transform_file(tmp_path / "in.csv", tmp_path / "out.fits")
    for found in (gx.transform_table(table), Table.read(tmp_path / "out.fits")):
        assert found["source_id"].tolist() == table["GaiaDR3"].tolist()


def test_the_summary_names_the_id_and_its_rival(table, tmp_path):
    table["Source"] = table["dr3_source_id"] = table["source_id"]
    table["Source"][0] = 7
    table.remove_column("source_id")
    table.write(tmp_path / "in.csv")
    with warns("differs from 'dr3_source_id' in 1 of"):
        summary = str(gx.transform_file(tmp_path / "in.csv", tmp_path / "out.fits"))
    assert "source_id        Source" in summary
    assert "could also be dr3_source_id" in summary


@pytest.mark.parametrize(
    "description",
    [
        "Right Ascension 1950",
        "Right ascension (FK4)",
        "Hours of right ascension (1950.0)",
        "Right Ascension (hours) 1900",
        "FK4, Equinox=B1950, Epoch=J2000",
        "RA, epoch 1950",
    ],
)
def test_an_old_equinox_is_refused(table, description):
    table["ra"].description = description
    with pytest.raises(ValueError, match="FK4"):
        gx.transform_table(table)


@pytest.mark.parametrize(
    "description",
    [
        "Right ascension, from Smith et al. (1998)",
        "From Harris (1996)",
        "Right ascension (J2000), precessed from B1950",
        "Right ascension (FK5, Equinox=J2000.0) at Epoch=1991.25",
        "RA (J1991.25)",
        "Right ascension at J2016.0",
    ],
)
def test_a_year_that_is_no_equinox(table, description):
    table["ra"].description = description
    assert_matches_oracle(gx.transform_table(table), table)


def test_j1975_is_precessed(table, stars):
    old = stars.transform_to(FK5(equinox="J1975"))
    other = Table({"ra": old.ra.deg, "dec": old.dec.deg})
    other["ra"].description = "Right ascension J1975"
    assert_allclose(gx.to_skycoord(other).ra.deg, table["ra"])


def test_ipacs_equinox(tmp_path):
    path = tmp_path / "in.tbl"
    path.write_text(
        "\\equinox = 1950\n|    ra|   dec|\n|double|double|\n   30.0   10.0\n"
    )
    for table in (gx.read_table(path), Table.read(path, format="ascii.ipac")):
        with pytest.raises(ValueError, match="FK4"):
            gx.to_skycoord(table)


def test_one_error_for_a_list_is_ambiguous(table):
    columns = {"radial_velocity": ["radial_velocity", 0 * KM_S]}
    assert all_that_is_said(table, columns=columns, errors="linear") == ""
    with warns("fewer errors than the 2 sources"):
        columns["radial_velocity_error"] = 30 * KM_S
        gx.transform_table(table, columns=columns, errors="linear")


def test_an_array_of_parallaxes_has_gaias_errors_and_correlations(table):
    columns = {"parallax": np.asarray(table["parallax"]) * u.mas}
    with warns("'parallax_error'.* may belong to 'parallax'"):
        found = gx.transform_table(table, columns=columns, errors="linear")
    assert_allclose(
        found["v_x_error"], gx.transform_table(table, errors="linear")["v_x_error"]
    )


def test_an_array_of_velocities_is_not_left_without_an_error_in_silence(table):
    columns = {"radial_velocity": np.ones(len(table)) * KM_S}
    assert "No error is read" in all_that_is_said(
        table, columns=columns, errors="linear"
    )


def test_a_correlation_that_is_there_is_not_called_absent(table):
    columns = {"parallax": 1 * u.mas, "parallax_error": 0.1 * u.mas}
    said = all_that_is_said(table, columns=columns, errors="linear")
    assert "'ra_parallax_corr': 'ra_parallax_corr'" in said
    assert "absent" not in said


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_astropys_fill_value_means_no_value(table, dtype):
    table["radial_velocity"] = table["radial_velocity"].astype(dtype)
    table["radial_velocity"][0] = 1e20
    with warns("1 in 'radial_velocity'"):
        assert np.isnan(gx.transform_table(table)["v_x"][0])


def test_a_plain_ra_in_hours_under_a_whole_sky(table):
    table["ra"] /= 15
    with warns("may be hours"):
        gx.transform_table(table)


def test_angles_in_radians(table):
    table["ra"], table["dec"] = np.radians(table["ra"]), np.radians(table["dec"])
    with warns("look like radians"):
        gx.transform_table(table)


@pytest.mark.parametrize(
    ("spoil", "cure"),
    [
        (lambda c: (c.ra.hour, c.dec.deg), "'ra': 'hourangle'"),
        (lambda c: (c.ra.rad, c.dec.rad), "'ra': 'rad', 'dec': 'rad'"),
        (lambda c: (c.fk4.ra.deg, c.fk4.dec.deg), "B1950"),
        (lambda c: (c.galactic.l.deg, c.galactic.b.deg), "something else"),
    ],
)
def test_angles_that_disagree_with_l_and_b_draw_one_warning(table, spoil, cure):
    sky = SkyCoord(table["ra"], table["dec"], unit="deg")
    table["GLON"], table["GLAT"] = sky.galactic.l.deg, sky.galactic.b.deg
    table["ra"], table["dec"] = spoil(sky)
    with warns(cure) as caught:
        gx.transform_table(table)
    assert len(caught) == 1


def test_rounded_l_and_b_agree(table, stars):
    table["l"], table["b"] = stars.galactic.l.deg.round(), stars.galactic.b.deg.round()
    assert all_that_is_said(table) == ""


@pytest.mark.parametrize(
    ("names", "cure"),
    [(SIX[3:5], "'pmra': 'arcsec/yr'"), (SIX[2:3], "'parallax': 'arcsec'")],
)
def test_impossible_speeds_name_the_likely_unit(table, names, cure):
    table["parallax"] = 1.0
    for name in names:
        table[name] /= 1000
    with warns(cure):
        gx.transform_table(table)


@pytest.mark.parametrize(
    ("parallax", "motion"), [(0.0, 0.0), (0.004, 0.1)], ids=["quasars", "dwarf galaxy"]
)
def test_noise_about_nothing_is_possible(parallax, motion):
    rng = np.random.default_rng(0)
    field = {"ra": rng.uniform(14, 16, 500), "dec": rng.uniform(-34, -33, 500)}
    field |= {name: rng.normal(motion, 1.0, 500) for name in ("pmra", "pmdec")}
    field["parallax"] = abs(rng.normal(parallax, 0.5, 500))
    assert (
        all_that_is_said(field) == all_that_is_said(field, distance=250 * u.kpc) == ""
    )


@pytest.mark.parametrize(
    ("name", "description"),
    [
        ("pmra", "Proper motion in RA (not multiplied by cos(Dec))"),
        ("pmra", "Proper motion in RA, without cos(Dec) factor"),
        ("pmdec", "Proper motion, corrected for the solar reflex"),
        ("radial_velocity", "Observed velocity, before heliocentric correction"),
    ],
)
def test_a_value_that_says_it_is_not_as_gaias_is_not_read(table, name, description):
    table[name].description = description
    with warns(f"{name!r} is not read"):
        assert "v_x" not in gx.transform_table(table).colnames


def test_a_pmra_beside_one_with_the_cosine_is_doubted(table):
    table["pmRAcosDE"] = table["pmra"]
    assert all_that_is_said(table) == ""
    table["pmra"] /= np.cos(np.radians(table["dec"]))
    assert "disagrees with 'pmRAcosDE'" in all_that_is_said(table)


def test_a_velocity_within_one_long_word_is_named(table):
    table.rename_column("radial_velocity", "ELODIERVFINAL")
    assert "'ELODIERVFINAL'" in all_that_is_said(table)


def test_velocities_in_metres_a_second(table):
    table["radial_velocity"] *= 1000
    assert "'radial_velocity': 'm/s'" in all_that_is_said(table)


def test_receding_galaxies_are_possible(table):
    table["radial_velocity"] = 1000 * abs(table["radial_velocity"])
    assert all_that_is_said(table) == ""


def test_another_mark_for_no_velocity_is_named(table):
    table["radial_velocity"][:5] = 999.9
    assert "missing={'radial_velocity': [999.9]}" in all_that_is_said(table)
