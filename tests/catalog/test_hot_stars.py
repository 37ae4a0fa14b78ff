"""Blomme2023: the radial velocities of Gaia DR3's hot stars."""

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

import astropy_galext as gx

HOT = {"frame": "icrs", "corrections": "Blomme2023"}


def stars(teff=9000.0, grvs=10.0):
    columns = {"ra": 30.0, "dec": 10.0, "radial_velocity": 20.0, "ref_epoch": 2016.0}
    columns |= {"rv_template_teff": teff, "grvs_mag": grvs}
    return Table({name: [value] * 2 for name, value in columns.items()})


def velocities(table, **options):
    return gx.transform_table(table, **HOT, **options)["radial_velocity"]


@pytest.mark.parametrize(
    ("teff", "grvs", "change"),
    [
        (9000, 10, 3.37),
        (8500, 6, -1.17),
        (14500, 12, 5.64),
        (8499, 10, 0),
        (14501, 10, 0),
        (9000, 5.9, 0),
        (9000, 12.1, 0),
        (5000, np.nan, 0),
    ],
)
def test_the_formula_within_its_range(teff, grvs, change):
    assert_allclose(velocities(stars(teff, grvs)), 20 + change)


def test_viziers_names():
    table = stars()
    table.rename_columns(
        ["radial_velocity", "rv_template_teff", "grvs_mag"],
        ["RV", "RVtempTeff", "GRVSmag"],
    )
    assert_allclose(velocities(table), 23.37)


@pytest.mark.parametrize("name", ["VHELIO_AVG", "rv", "dr2_radial_velocity"])
def test_another_surveys_velocity_is_not_touched(name):
    table = stars()
    table.rename_column("radial_velocity", name)
    with pytest.warns(AstropyUserWarning, match="Blomme2023 changes nothing"):
        assert_allclose(velocities(table), 20)


def test_of_a_list_only_gaias_is_corrected():
    table = stars()
    table["VHELIO_AVG"] = [25.0, np.nan]
    columns = {"radial_velocity": ["VHELIO_AVG", "radial_velocity"]}
    assert_allclose(velocities(table, columns=columns), [25, 23.37])


def test_a_hot_star_without_a_magnitude_is_counted():
    with pytest.warns(
        AstropyUserWarning, match="2 rows have a radial velocity, but no"
    ):
        assert_allclose(velocities(stars(grvs=np.nan)), 20)


def test_a_result_is_not_corrected_twice():
    result = gx.transform_table(stars(), keep=stars().colnames[3:], **HOT)
    with pytest.raises(ValueError, match="twice"):
        velocities(result)


def test_a_results_survey_velocity_does_not_pass_for_gaias():
    table = stars()
    table["VHELIO_AVG"] = 25.0
    columns = {"radial_velocity": "VHELIO_AVG"}
    result = gx.transform_table(
        table, "icrs", columns=columns, keep=stars().colnames[3:]
    )
    with pytest.raises(ValueError, match="came from VHELIO_AVG"):
        velocities(result)
