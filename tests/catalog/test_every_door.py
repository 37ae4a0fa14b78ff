"""Every door reads alike: the same columns, units and missing values."""

import json
import re
import warnings
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, hstack
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import (
    SIX,
    assert_same_table,
    oracle,
    phase_space,
    plain_skycoord,
    random_stars,
    values,
)

import astropy_galext as gx
from astropy_galext import plot
from astropy_galext.cli import main

VIZIER = ("RA_ICRS", "DE_ICRS", "Plx", "pmRA", "pmDE", "RV")
NAMES = {
    "archive": dict(zip(SIX, SIX, strict=True)),
    "vizier": dict(zip(SIX, VIZIER, strict=True)),
}
VIZIER_PARTS = dict(zip(SIX, ["RA", "DE", "Plx", "pmRA", "pmDE"], strict=False))
VELOCITIES = [
    ("VHELIO_AVG", "VERR"),
    ("rv", "rv_err"),
    ("HRV", "e_HRV"),
    ("VHEL", "VHELerr"),
    ("rvz_radvel", "rvz_err"),
]
UNITS = dict(zip(SIX, ["deg", "deg", "mas", "mas/yr", "mas/yr", "km/s"], strict=True))
OTHER_UNITS = {"parallax": "arcsec", "pmdec": "arcsec/yr", "radial_velocity": "m/s"}
# Columns that no door may take for anything.
DECOYS = ["x", "y", "z", "L", "B", "distance", "vlos", "e_vlos", "u", "v", "w"]


def disguise(seed):
    """Return some stars, and a table of them as a random survey might write it."""
    rng = np.random.default_rng(seed)
    stars, style = random_stars(12, seed), rng.choice(list(NAMES))
    affix = rng.choice(["{}", "{}", "GAIA_{}", "{}_gaia", "{}_1"])
    names = {key: affix.format(name) for key, name in NAMES[style].items()}
    for key, name in NAMES[style].items():
        error = f"e_{name}" if style == "vizier" else f"{name}_error"
        names[f"{key}_error"] = affix.format(error)
    for a, b in combinations(SIX[:5], 2):
        vizier = f"{VIZIER_PARTS[a]}{VIZIER_PARTS[b]}cor"
        names[f"{a}_{b}_corr"] = affix.format(
            vizier if style == "vizier" else f"{a}_{b}_corr"
        )
    if rng.random() < 0.5:
        own = VELOCITIES[rng.integers(len(VELOCITIES))]
        names["radial_velocity"], names["radial_velocity_error"] = own

    table = Table({name: stars[key] for key, name in names.items()})
    if rng.random() < 0.5:
        for key, unit in UNITS.items():
            other = OTHER_UNITS.get(key, unit) if rng.random() < 0.5 else unit
            table[names[key]] = (values(stars[key]) * u.Unit(unit)).to(other)
            table[names[f"{key}_error"]].unit = "mas" if unit == "deg" else unit
    for key in rng.choice([*SIX, "radial_velocity_error", "pmra_error"], 3):
        row = rng.integers(len(stars))
        stars[key][row] = np.nan
        table[names[key]][row] = rng.choice([np.nan, -9999, -999.9])
    for name in DECOYS if rng.random() < 0.7 else ():
        table[name] = rng.uniform(1, 80, len(stars))
    if names["radial_velocity"] == "radial_velocity":  # another survey's beside it
        table["RV"], table["e_RV"] = rng.uniform(1, 80, (2, len(stars)))
    return stars, table[list(rng.permutation(table.colnames))], names


@pytest.fixture(params=range(30))
def survey(request):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*-999, -9999 or the like")
        yield disguise(request.param)


def expected_phase_space(stars):
    with np.errstate(invalid="ignore"):
        return np.vstack(phase_space(plain_skycoord(stars).transform_to(oracle())))


def six_of(result):
    return np.array([values(result[n]) for n in ("x", "y", "z", "v_x", "v_y", "v_z")])


def test_tables(survey):
    stars, table, _ = survey
    assert_allclose(
        six_of(gx.transform_table(table)), expected_phase_space(stars), atol=1e-8
    )


def test_files(survey, tmp_path):
    stars, table, _ = survey
    table.write(tmp_path / "in.ecsv")
    gx.transform_file(tmp_path / "in.ecsv", tmp_path / "out.fits")
    found = six_of(Table.read(tmp_path / "out.fits"))
    assert_allclose(found, expected_phase_space(stars), atol=1e-8)


def test_coordinates(survey):
    stars, table, _ = survey
    found, expected = gx.to_skycoord(table), plain_skycoord(stars)
    for name in ("ra", "dec", "distance", "pm_ra_cosdec", "pm_dec", "radial_velocity"):
        assert_allclose(getattr(found, name).value, getattr(expected, name).value)


def test_covariances(survey):
    stars, table, _ = survey
    errors = np.array([values(stars[f"{name}_error"]) for name in SIX]).T
    expected = errors[:, :, None] * errors[:, None, :]
    for (i, a), (j, b) in combinations(enumerate(SIX), 2):
        correlation = values(stars[f"{a}_{b}_corr"]) if j < 5 else 0
        expected[:, i, j] = expected[:, j, i] = expected[:, i, j] * correlation
    assert_allclose(gx.covariance_matrix(table, SIX), expected)


def test_linear_errors_are_those_of_the_covariance(survey):
    _, table, _ = survey
    result = gx.transform_table(table, "icrs", errors="linear")
    theirs = gx.covariance_matrix(table, ["pmra", "pmdec", "radial_velocity"])
    ours = gx.covariance_matrix(result, ["pm_ra_cosdec", "pm_dec", "radial_velocity"])
    complete = np.isfinite(ours).all(axis=(1, 2))
    assert complete.sum() >= 9
    assert_allclose(ours[complete], theirs[complete], rtol=1e-6, atol=1e-9)


def test_plots(survey):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    stars, table, _ = survey
    ax = plot.face_on(table, ax=figure.add_subplot())
    expected = expected_phase_space(stars)[:2]
    expected = expected[:, np.isfinite(expected[0])]
    assert_allclose(np.asarray(ax.collections[0].get_offsets()).T, expected, atol=1e-9)


def test_inspect(survey, tmp_path, capsys):
    _, table, _ = survey
    table.write(tmp_path / "in.ecsv")
    assert main(["inspect", str(tmp_path / "in.ecsv")]) == 0
    shown = re.findall(
        r"^  (\S+) +(\S+) +(.+) \((\w+)\) ", capsys.readouterr().out, re.M
    )
    read = json.loads(gx.transform_table(table).meta["COLUMNS"])
    assert shown == [(name, *field.values()) for name, field in read.items()]


def test_no_door_gives_a_velocity_the_error_of_another(table):
    table["RV"] = 1.0
    table.rename_column("radial_velocity_error", "e_RV")
    with pytest.raises(ValueError, match="radial_velocity_error"):
        gx.transform_table(table, errors="linear")
    with pytest.raises(ValueError, match="radial_velocity_error"):
        gx.covariance_matrix(table, ["radial_velocity"])


@pytest.mark.parametrize("name", ["radial_velocity", "RV"])
def test_a_covariance_needs_no_values(name):
    assert gx.covariance_matrix({"e_RV": [3.0]}, [name]) == 9


def test_a_covariance_by_a_surveys_own_names(table):
    other = Table(table, names=[f"GAIA_{name}" for name in table.colnames])
    assert_allclose(
        gx.covariance_matrix(other, ["GAIA_pmra", "GAIA_pmdec"]),
        gx.covariance_matrix(table, ["pmra", "pmdec"]),
    )


def test_a_covariance_takes_half_the_span_of_a_distances_bounds():
    star = {"r_est": [100.0], "r_lo": [90.0], "r_hi": [116.0]}
    assert gx.covariance_matrix(star, ["r_est"]) == pytest.approx(13**2)


def test_a_named_column_has_the_errors_within_its_affix(table):
    other = random_stars(len(table), seed=2)
    both = hstack([table, Table(other, names=[f"{n}_hip" for n in other.colnames])])
    columns = {name: f"{name}_hip" for name in SIX}
    found = gx.transform_table(both, errors="linear", columns=columns)
    expected = gx.transform_table(other, errors="linear")
    assert_same_table(found[found.colnames[1:]], expected[expected.colnames[1:]])


def test_an_affixed_correlation_beats_a_plain_one(table):
    other = Table(table, names=[f"GAIA_{name}".upper() for name in table.colnames])
    other["pmra_pmdec_corr"] = -0.9
    names = ["pmra", "pmdec"]
    assert_allclose(*(gx.covariance_matrix(t, names) for t in (other, table)))


def test_an_error_that_may_be_anothers_is_named(table):
    table["hipparcos"] = table["parallax"] + 1
    with pytest.warns(
        AstropyUserWarning, match="'parallax_error'.*belong to 'parallax'"
    ):
        gx.transform_table(table, errors="linear", columns={"parallax": "hipparcos"})


@pytest.mark.filterwarnings("ignore:.*may belong to")
def test_a_borrowed_error_keeps_its_own_unit(table):
    table["fine"] = 1000 * values(table["parallax"]) * u.uas
    found = gx.transform_table(table, errors="linear", columns={"parallax": "fine"})
    assert_allclose(
        found["x_error"], gx.transform_table(table, errors="linear")["x_error"]
    )


def test_a_quantitys_unit_goes_to_the_column_that_is_read(table):
    table["p2"] = table["parallax"] / 1000
    found = gx.to_skycoord(
        table, columns={"parallax": "p2"}, units={"parallax": "arcsec"}
    )
    assert_allclose(found.distance.kpc, 1 / table["parallax"])


def test_half_a_proper_motion_is_not_dropped_in_silence(table):
    table = table["ra", "dec", "pmra"]
    with pytest.warns(AstropyUserWarning, match="pmra cannot be used without pmdec"):
        gx.to_skycoord(table, columns={"pmra": "pmra"})


def test_words_for_no_value_count_in_memory_as_in_a_file():
    stars = {"ra": [1, 2, 3], "dec": [1, 2, 3], "Plx": ["0.5", "--", "null"]}
    assert_allclose(gx.to_skycoord(stars).distance.kpc, [2, np.nan, np.nan])
