"""Numbers and units that are not what they seem, and the record of what was read."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, SIX, assert_same_table, random_stars

import astropy_galext as gx
from astropy_galext.gaia_tools import get_transformed_data

MARKS = [-999, -9999, -99999, -999.9, -9999.9, -99999.9, -999.99, -9999.99, -99999.99]


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize("name", [*SIX, "parallax_error", "radial_velocity_error"])
def test_marks_mean_no_value(table, name, dtype):
    table[name] = table[name].astype(dtype)
    gappy = table.copy()
    table[name][:9], gappy[name][:9] = MARKS, np.nan
    with pytest.warns(AstropyUserWarning, match=f"^9 values.*9 in '{name}'") as caught:
        found = gx.transform_table(table, errors="linear")
    assert len(caught) == 1
    assert_same_table(found, gx.transform_table(gappy, errors="linear"))


def test_marks_are_exact_and_are_compared_before_units(table):
    table["radial_velocity"][:4] = -999.5, -998.99, -1000, 9999
    assert np.isfinite(gx.transform_table(table)["v_x"]).all()
    table["radial_velocity"][:2] = -9999, -999_000
    with pytest.warns(AstropyUserWarning, match="^1 value is"):
        found = gx.to_skycoord(table, units={"radial_velocity": "m/s"})
    assert_array_equal(found.radial_velocity[:2].value, [np.nan, -999])


def test_values_between_two_marks_are_kept(table):
    table["pmra"][:4] = -9999, -1840.5, 10362.4, 1e20
    with pytest.warns(AstropyUserWarning, match="^2 values"):
        found = gx.to_skycoord(table).pm_ra_cosdec
    assert_array_equal(found[:4].value, [np.nan, -1840.5, 10362.4, np.nan])


def test_a_mark_does_not_hide_an_impossible_declination(table):
    table["dec"][:2] = -9999, -91
    with pytest.raises(ValueError, match="-91 in row 1"):
        gx.transform_table(table)


@pytest.mark.parametrize(
    ("missing", "lost"),
    [([], []), ([0], [1]), (-1, [2]), ([0, -1], [1, 2]), ({"radial_velocity": 0}, [1])],
)
def test_missing_names_others_in_their_place(table, missing, lost):
    table["radial_velocity"][:3] = -9999, 0, -1
    table["ra_dec_corr"][5] = 0
    found = gx.transform_table(table, missing=missing, errors="linear")
    assert np.flatnonzero(np.isnan(found["v_x_error"])).tolist() == lost


def test_marks_through_the_other_doors(table):
    table["radial_velocity"][0] = table["pmra_error"][1] = table["pmra_pmdec_corr"][
        2
    ] = -9999
    with pytest.warns(AstropyUserWarning, match="1 value"):
        found = get_transformed_data(
            np.array([table[n] for n in ("source_id", *SIX)]).T
        )
    assert np.isnan(found[:2, 3]).tolist() == [True, False]
    with pytest.warns(AstropyUserWarning, match="2 values|count as zero"):
        matrix = gx.covariance_matrix(table, ["pmra", "pmdec"])
    assert np.isnan(matrix[1, 0, 0])
    assert matrix[2, 0, 1] == 0
    with pytest.raises(TypeError, match="plain numbers"):
        gx.transform_table(table, missing=["none"])
    with pytest.raises(ValueError, match="'nowhere', which is not there"):
        gx.transform_table(table, missing={"nowhere": 0})


@pytest.mark.parametrize("name", ["Dist", "r_est", "rgeo"])
def test_a_distance_that_its_parallax_contradicts(table, name):
    table[name] = 1 / table["parallax"]
    with pytest.raises(
        ValueError, match=f"(?s)'{name}' has no unit.*contradicts.*'kpc'"
    ):
        gx.transform_table(table, distance=name)
    found = gx.transform_table(table, distance=name, units={name: "kpc"})
    assert_allclose(found["x"], gx.transform_table(table)["x"])
    table[name] *= 1000
    assert_allclose(gx.transform_table(table, distance=name)["x"], found["x"])


def test_one_star_and_a_noisy_parallax():
    star = {"ra": 30, "dec": 10, "Plx": 0.17, "Dist": 5.76}
    with pytest.raises(ValueError, match="contradicts"):
        gx.to_skycoord(star, distance="Dist")
    for parallax in (1e-4, -0.3, 0.9):  # a far star's says little
        found = gx.to_skycoord(
            star | {"Plx": parallax, "r_est": 9000}, distance="r_est"
        )
        assert found.distance == 9 * u.kpc
    del star["Plx"]
    with pytest.warns(AstropyUserWarning, match="'Dist' has no unit.*taken as pc"):
        gx.to_skycoord(star, distance="Dist")
    assert gx.to_skycoord(
        star, distance="Dist", units={"Dist": "pc"}
    ).distance.pc == pytest.approx(5.76)


def test_right_ascension_that_may_be_in_hours(table):
    expected = gx.transform_table(table)
    table["ra"] /= 15
    gx.transform_table(table[abs(table["dec"]) < 20])  # a field near ra = 0
    table.rename_column("ra", "alpha")
    options = {"columns": {"ra": "alpha"}}
    with pytest.warns(AstropyUserWarning, match="'alpha' has no unit.*0 to 24"):
        gx.transform_table(table, **options)
    found = gx.transform_table(table, units={"alpha": "hourangle"}, **options)
    assert_allclose(found["x"], expected["x"])
    gx.transform_table(table, units={"alpha": "deg"}, **options)
    table["alpha"][-1] = 24.5
    gx.transform_table(table, **options)


@pytest.mark.parametrize("units", [None, {"RA_J2000": "hourangle"}])
def test_sexagesimal_is_no_guess(tmp_path, units):
    (tmp_path / "in.csv").write_text("RA_J2000,DE_J2000\n01:00:00,-00:30:00\n")
    gx.transform_file(tmp_path / "in.csv", tmp_path / "out.ecsv", "icrs", units=units)
    held = gx.transform_table(gx.read_table(tmp_path / "in.csv"), "icrs", units=units)
    for found in (Table.read(tmp_path / "out.ecsv"), held):
        assert_allclose(list(found[0]), [15, -0.5])


def test_the_metadata_say_what_was_read(table):
    table.rename_column("radial_velocity", "RV")
    table["RV"].unit = KM_S
    table["parallax"] *= 1000
    found = gx.transform_table(table, units={"parallax": "uas"}).meta["COLUMNS"]
    assert {
        name: tuple(json.loads(found)[name].values()) for name in SIX[1::2] + SIX[2:3]
    } == {
        "dec": ("dec", "deg", "assumed"),
        "parallax": ("parallax", "uas", "given"),
        "pmra": ("pmra", "mas / yr", "assumed"),
        "radial_velocity": ("RV", "km / s", "declared"),
    }


def test_the_summary_says_what_was_read_and_what_was_not(tmp_path):
    table = random_stars(10)["ra", "dec", "pmra", "pmdec"]
    table["dist"], table["Vrad"], table["vlos"] = 2.0, 5.0, -9999.0
    table["dist_x"] = [1.0] * 10 * u.arcsec
    table.write(tmp_path / "in.fits")
    text = str(
        gx.transform_file(tmp_path / "in.fits", tmp_path / "out.fits", "sagittarius")
    )
    assert "10 with sky positions, 0 with distances, 10 with proper motions" in text
    assert "pmra   pmra   mas / yr (assumed)" in text
    assert "distance='dist', units={'dist': ...}" in text
    assert "columns={'radial_velocity': 'Vrad'}" in text
    assert not any(word in text for word in ("No position", "vlos", "dist_x"))


def test_the_likely_columns_are_listed_first():
    table = {f"flux{i}": [1.0] for i in range(200)} | dict.fromkeys(
        ["ra", "dec", "my_plx"], 1.0
    )
    with pytest.raises(ValueError, match="'parallax': 'my_plx'"):
        gx.transform_table(table)
    with pytest.raises(ValueError, match="The columns are: 'my_plx'"):
        gx.transform_table(table, columns={"parallax": "myplx"})


def test_other_libraries_odd_corners(table):
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    frame = table[:3].to_pandas()
    for dtype in (None, "string", object, "category"):
        frame["source_id"] = pd.Series(["HD 1", None, "HD 3"], dtype=dtype)
        assert gx.transform_table(frame)["source_id"].isna().tolist() == [
            False,
            True,
            False,
        ]
        frame["source_id"] = pd.Series([str(2**60 + 1), None, "3"], dtype=dtype)
        assert gx.transform_table(frame)["source_id"][0] == 2**60 + 1
    with pytest.raises(TypeError, match=r"\.collect\(\)"):
        gx.transform_table(pl.LazyFrame({"ra": [1]}))
