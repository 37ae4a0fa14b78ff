"""The command that ``inspect`` proposes, on small tables of each kind."""

import shlex

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import KM_S, SIX, XYZ, assert_matches_oracle, random_stars, values
from surveys import unfamiliar_survey

import astropy_galext as gx
from astropy_galext.cli import main

pytestmark = pytest.mark.filterwarnings(
    "default::astropy.utils.exceptions.AstropyUserWarning"
)


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    """Return the report on a table, and the flags of its command."""
    monkeypatch.chdir(tmp_path)

    def inspect(table, name="in.ecsv"):
        Table(table).write(name, overwrite=True)
        assert main(["inspect", name]) == 0
        report = capsys.readouterr().out
        return report, " ".join(shlex.split(report.splitlines()[-1])[4:])

    return inspect


def run(flags, name="in.ecsv"):
    assert main(["transform", name, "out.fits", "--overwrite", *flags.split()]) == 0
    return Table.read("out.fits")


def test_a_gaia_table_needs_no_flag(inspect, table):
    assert inspect(table)[1] == ""


@pytest.mark.parametrize("angles", [("l", "b"), ("gal_lon", "gal_lat")])
def test_a_distance_beside_galactic_angles_gets_a_blank_unit(inspect, angles):
    columns = [[10.0, 130.0], [20.0, -5.0], [3.1, 4.2]]
    _, flags = inspect(dict(zip([*angles, "distance"], columns, strict=True)))
    assert "--unit distance=<UNIT>" in flags
    result = run(f"{flags.replace('<UNIT>', 'pc')} --frame galactic")
    assert_allclose(result["distance"], [3.1e-3, 4.2e-3])


def test_a_parallax_beside_galactic_angles_leaves_no_blank(inspect):
    stars = {"l": [10.0], "b": [20.0], "parallax": [0.5], "distance": [2.0]}
    assert inspect(stars)[1] == "--input-frame galactic"


def test_refused_rows_are_not_counted_as_judged(inspect):
    report, _ = inspect({"ra": [10.0], "dec": [120.0], "parallax": [1.0]})
    assert "Columns read, as ICRS:" in report


def test_a_parallax_that_gives_way_is_not_listed_twice(inspect):
    far = {"ra": [10.0] * 9, "dec": [5.0] * 9, "plx": [0.05] * 9, "age": [12.0] * 9}
    report, flags = inspect(far | {"dist": [20.0] * 9 * u.kpc})
    assert "--distance dist" in flags
    assert report.count("plx") == 1


def test_a_lacking_velocity_is_proposed(inspect, table):
    other = table.copy()
    other.rename_column("radial_velocity", "vlos")
    report, flags = inspect(other)
    assert "Make sure that 'vlos' is heliocentric" in report
    assert_matches_oracle(run(flags), table)


@pytest.mark.parametrize(("name", "frame"), [("vlsr", "lsrk"), ("v_gsr", "<SUN>")])
def test_a_velocitys_standard_of_rest_is_proposed(inspect, table, name, frame):
    table.rename_column("radial_velocity", name)
    flags = f"--column radial_velocity={name} --radial-velocity-frame {frame}"
    assert inspect(table)[1] == flags


@pytest.mark.parametrize(
    ("name", "unit", "flags"),
    [
        ("dist", u.kpc, "--distance dist"),
        ("d_kpc", None, "--distance d_kpc --unit d_kpc=kpc"),
        ("dist", None, "--distance dist --unit dist=<UNIT>"),
        ("DM", None, "--distance DM --unit DM=mag"),
        ("r_med_geo", None, "--distance r_med_geo"),
    ],
)
def test_a_lacking_distance_is_proposed(inspect, table, name, unit, flags):
    other = table["ra", "dec"]
    other[name] = 12.0
    other[name].unit = unit
    assert inspect(other)[1] == flags


def test_a_distance_replaces_poor_parallaxes(inspect, table):
    table["parallax"], table["dist_kpc"] = 0.05, 20.0
    assert inspect(table)[1] == "--distance dist_kpc --unit dist_kpc=kpc"


def test_a_distance_does_not_replace_good_parallaxes(inspect, table):
    table["parallax"], table["dist_kpc"] = 2.0, 0.5
    assert inspect(table)[1] == ""


def test_a_cone_searchs_angle_is_no_distance(inspect, table):
    table["dist"] = 0.01
    assert inspect(table["source_id", "ra", "dec", "dist"])[1] == "--frame galactic"


def test_minus_one_in_a_distance_means_no_value(inspect, table):
    other = table["ra", "dec"]
    other["dist"] = [-1, *[3] * 39] * u.kpc
    assert inspect(other)[1] == "--distance dist --missing dist=-1"


def test_proper_motions_of_zero_mean_no_value(inspect, table):
    table["pmra"][:10] = table["pmdec"][:10] = 0
    assert inspect(table)[1] == "--missing pmra=0 --missing pmdec=0"


def test_galactic_angles_are_confirmed(inspect, table, stars):
    other = {
        "GLON": stars.galactic.l,
        "GLAT": stars.galactic.b,
        "Plx": table["parallax"],
    }
    assert inspect(other)[1] == "--input-frame galactic"


def test_galactic_proper_motions_are_named(inspect, table, stars):
    other = table["ra", "dec", "parallax", "radial_velocity"]
    other["mu_l"], other["mu_b"] = stars.galactic.pm_l_cosb, stars.galactic.pm_b
    report, flags = inspect(other)
    assert "includes cos(b)" in report
    assert_matches_oracle(run(flags), table)


def test_sound_galactic_angles_replace_damaged_ones(inspect, stars):
    other = {"ra": ["NGC 104"] * 40, "dec": stars.dec}
    report, flags = inspect(other | {"l": stars.galactic.l, "b": stars.galactic.b})
    assert "transform would refuse it" in report
    assert_allclose(run(flags)["ra"], stars.ra.deg)


def test_hours_in_a_small_field_are_left_to_the_user(inspect, table):
    other = {"RA_J2000": table["ra"] / 90, "DE_J2000": table["dec"] / 20}
    assert "--unit RA_J2000=<UNIT>" in inspect(other)[1]


def test_a_unit_that_is_not_understood_is_left_blank(inspect, table):
    table["parallax"].unit = u.Unit("milliarcs", parse_strict="silent")
    assert inspect(table)[1] == "--unit parallax=<UNIT>"


def test_a_simulation_needs_its_frame_and_lacking_units(inspect):
    snapshot = {name: np.ones(3) * (KM_S if "v" in name else 1) for name in XYZ}
    assert inspect(snapshot)[1] == (
        "--input-frame <FRAME> --frame icrs "
        "--unit x=<UNIT> --unit y=<UNIT> --unit z=<UNIT>"
    )


def test_a_result_goes_back_to_the_sky(inspect, table):
    assert inspect(gx.transform_table(table))[1] == "--frame icrs"


@pytest.mark.parametrize("names", [["a", "c"], ["ra_1", "dec_1", "ra_2", "dec_2"]])
def test_an_unknown_position_is_left_blank(inspect, names):
    flags = inspect({name: [30.0 + i, 40 + i] for i, name in enumerate(names)})[1]
    assert "--column ra=<COLUMN> --column dec=<COLUMN>" in flags


@pytest.mark.parametrize(("scale", "flags"), [(15, "--unit ra=hourangle"), (1, "")])
def test_a_sorted_right_ascension_is_judged_by_the_whole_file(inspect, scale, flags):
    stars = random_stars(90_000)["ra", "dec", "parallax"]
    stars.sort("ra")
    stars["ra"] /= scale
    assert inspect(stars, "in.fits")[1] == flags


def test_a_second_velocity_fills_the_gaps_in_the_first(inspect, table):
    other = table.copy()
    other["rv_survey"] = table["radial_velocity"]
    other["radial_velocity"][:9] = np.nan
    flags = inspect(other)[1]
    assert "--column radial_velocity=radial_velocity,rv_survey" in flags
    assert_matches_oracle(run(flags), table)


def test_a_velocity_that_disagrees_with_the_first_fills_no_gaps(inspect, table):
    table["vlos"] = table["radial_velocity"] + 200
    table["radial_velocity"][:9] = np.nan
    assert inspect(table)[1] == ""


def test_a_lacking_position_does_not_hide_the_rest(inspect, table):
    other = Table(table[SIX], names=["c1", "c2", "st_plx", "mu_ra", "mu_dec", "vlos"])
    wanted = {"ra=<COLUMN>", "parallax=st_plx", "pmra=mu_ra", "radial_velocity=vlos"}
    assert wanted <= set(inspect(other)[1].split())


def test_two_positions_of_a_cross_match_leave_no_blank(inspect, table):
    other = {f"{name}_{i}": table[name] for name in ("ra", "dec") for i in (1, 2)}
    assert "--column ra=ra_1 --column dec=dec_1" in inspect(other)[1]


def test_a_distances_unit_is_told_by_the_speeds(inspect, table):
    other = table["ra", "dec", "pmra", "pmdec", "radial_velocity"]
    other["dist"] = 1000 / table["parallax"]
    assert_matches_oracle(run(inspect(other)[1]), table)


def test_a_dispersion_is_not_proposed_as_an_error(inspect, table):
    other = table["ra", "dec", "parallax"]
    other["vlos"] = table["radial_velocity"]
    other["vlos_sigma"] = other["vlos_em"] = other["vlos_ep"] = 3.0
    flags = inspect(other)[1]
    assert "radial_velocity_error_lo=vlos_em" in flags
    assert "vlos_sigma" not in flags


@pytest.mark.parametrize("seed", range(25))
def test_the_command_for_a_random_survey_gives_the_right_stars(inspect, seed):
    stars, other = unfamiliar_survey(seed)
    found = run(inspect(other)[1] + " --errors linear")
    with pytest.warns(AstropyUserWarning, match="count as zero"):
        expected = gx.transform_table(stars, errors="linear")
    for name in (*XYZ, *(f"{name}_error" for name in XYZ)):
        assert_allclose(values(found[name]), values(expected[name]), rtol=1e-5)
