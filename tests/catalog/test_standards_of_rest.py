"""Velocities in the LSR or the Galaxy's rest frame: as input, and by reflex=."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import KM_S, XYZ, assert_matches_oracle, assert_same_stars, oracle, values

import astropy_galext as gx

SUN = gx.GaiaGalactocentric.from_parameter_set("Katz2018")
LSR = {"columns": {"radial_velocity": "vlsr"}, "radial_velocity_frame": "lsrk"}


def along_the_line_of_sight(stars, frame):
    """Return the velocity in a standard of rest by astropy, as seen from the Sun."""
    sun = coord.SkyCoord(coord.CartesianRepresentation([0, 0, 0] * u.kpc))
    sun = sun.transform_to(frame)
    seen = stars.transform_to(frame)
    line = (
        seen.cartesian.without_differentials() - sun.cartesian.without_differentials()
    )
    return seen.velocity.to_cartesian().dot(line / line.norm()).to(KM_S)


@pytest.fixture
def masers(table, stars):
    other = table.copy()
    other.remove_column("radial_velocity")
    other["vlsr"] = stars.lsrk.radial_velocity
    return other


@pytest.mark.parametrize(
    ("frame", "theirs"),
    [
        ("lsrk", coord.LSRK()),
        (coord.LSRD, coord.LSRD()),
        (coord.LSR(), coord.LSR()),
        ("Katz2018", oracle(8.34, 27, (11.1, 252.24, 7.25))),
    ],
    ids=["name", "class", "frame", "set"],
)
def test_a_velocity_in_a_standard_of_rest(table, stars, frame, theirs):
    other = table.copy()
    other["radial_velocity"] = along_the_line_of_sight(stars, theirs)
    assert_matches_oracle(gx.transform_table(other, radial_velocity_frame=frame), table)


def test_it_works_beside_galactic_angles(table, stars):
    sky = stars.galactic
    other = {"l": sky.l, "b": sky.b, "vlsr": stars.lsrk.radial_velocity}
    found = gx.to_skycoord(other, input_frame="galactic", **LSR)
    assert_allclose(found.radial_velocity.value, table["radial_velocity"], atol=1e-9)


def test_a_velocity_described_as_lsr_is_then_taken(table, stars):
    other = table.copy()
    other["radial_velocity"] = stars.lsrk.radial_velocity
    other["radial_velocity"].description = "LSR velocity"
    assert_matches_oracle(
        gx.transform_table(other, radial_velocity_frame="lsrk"), table
    )


def test_it_is_recorded(masers):
    assert gx.transform_table(masers, **LSR).meta["RVFRAME"] == "LSRK"


def test_a_plain_run_names_the_option(masers):
    with pytest.warns(
        AstropyUserWarning, match="'vlsr'}, radial_velocity_frame='lsrk'"
    ):
        gx.transform_table(masers)


def test_a_heliocentric_column_beside_vlsr_is_doubted(table):
    table["vlsr"] = 1.0
    with pytest.warns(AstropyUserWarning, match="looks heliocentric"):
        gx.transform_table(table, radial_velocity_frame="lsrk")


def test_it_is_refused_for_a_list(masers):
    columns = {"radial_velocity": ["vlsr", 0 * KM_S]}
    with pytest.raises(ValueError, match="not of a list"):
        gx.transform_table(masers, **LSR | {"columns": columns})


@pytest.mark.parametrize(
    "first", [{"frame": "icrs"}, {"frame": "gd1", "reflex": True}, {}]
)
def test_it_is_refused_for_a_result_that_is_corrected_already(masers, first):
    result = gx.transform_table(masers, **first, **LSR)
    with pytest.raises(ValueError, match="already"):
        gx.transform_table(result, "icrs", radial_velocity_frame="lsrk")


def test_an_lsr_input_frame_says_that_it_moves_the_proper_motions(table):
    with pytest.warns(AstropyUserWarning, match="radial_velocity_frame='lsrk'"):
        gx.transform_table(table, input_frame="lsrk")


def test_a_table_that_declares_the_lsr_draws_no_word(table, stars):
    assert_matches_oracle(
        gx.transform_table(stars.lsrk.to_table(), input_frame="lsrk"), table
    )


@pytest.mark.parametrize("frame", ["lsr", "lsrk", "lsrd"])
def test_reflex_gives_motions_in_the_lsr(table, stars, frame):
    found, expected = (
        gx.transform_table(table, "icrs", reflex=frame),
        stars.transform_to(frame),
    )
    for name in ("pm_ra_cosdec", "pm_dec", "radial_velocity"):
        assert_allclose(found[name], getattr(expected, name).value, atol=1e-9)


def test_reflex_correct_takes_the_same_frames(stars):
    assert_same_stars(gx.reflex_correct(stars, "lsrk"), stars.lsrk)


def test_a_clusters_members_stand_still_in_its_frame(stars):
    motion = [-42.0, -19.0, -1.0] * KM_S
    velocity = coord.CartesianDifferential(motion[:, None] * np.ones(len(stars)))
    members = gx.UVW(
        stars.uvw.cartesian.without_differentials().with_differentials(velocity)
    )
    table = coord.SkyCoord(members).icrs.to_table()
    found = gx.transform_table(table, "galactic", reflex=gx.UVWLSR(v_bary=-motion))
    for name in ("pm_l_cosb", "pm_b", "radial_velocity"):
        assert_allclose(found[name], 0, atol=1e-9)


def test_the_lsrs_own_errors_follow_the_reflex(table):
    options = {"reflex": "uvwlsr", "errors": "linear"}
    plain = gx.transform_table(table, "icrs", **options)
    found = gx.transform_table(table, "icrs", solar_errors=True, **options)
    added = (
        values(found["radial_velocity_error"]) ** 2
        - values(plain["radial_velocity_error"]) ** 2
    )
    direction = gx.to_skycoord(table).uvw.cartesian.without_differentials()
    unit = (direction / direction.norm()).xyz.value
    assert_allclose(added, np.square([0.74, 0.47, 0.37]) @ unit**2, rtol=1e-6)
    assert list(json.loads(found.meta["SOLARERR"])) == ["v_bary"]


@pytest.mark.parametrize(
    ("frame", "velocity"),
    [("lsrk", -42.468490), ("lsrd", -41.986554), ("gaia-tools", -140.222876)],
)
def test_the_worked_star(real, frame, velocity):
    star = gx.read_table(real("dr3_archive_1row.csv"))
    found = gx.transform_table(star, "icrs", reflex=frame)["radial_velocity"][0]
    assert found == pytest.approx(velocity, abs=1e-6)


def test_real_masers(real):
    table = gx.read_table(real("masers_vlsr.csv"))
    columns = {"pmra": "mux_med", "pmdec": "muy_med", "radial_velocity": "vlsr_med"}
    options = {"columns": columns, "radial_velocity_frame": "lsrk"}
    velocity = gx.to_skycoord(table, **options).radial_velocity[0].value
    assert velocity == pytest.approx(-11.0146, abs=1e-3)
    found = gx.transform_table(table, **options)[0]
    assert_allclose([found[n] for n in XYZ[3:]], [-3.2160, 13.1409, 6.5469], atol=1e-3)
