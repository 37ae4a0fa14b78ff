import json
from decimal import Decimal

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    KM_S,
    MAS_YR,
    SIX,
    XYZ,
    assert_matches_oracle,
    assert_same_stars,
    assert_same_table,
    oracle,
    plain_skycoord,
    values,
)

import astropy_galext as gx


def gappy(table):
    """Return the table with a masked velocity that hides a zero, and a masked id."""
    table = table["source_id", *SIX]
    table["radial_velocity"][1] = 0
    for name, row in (("radial_velocity", 1), ("parallax", 2), ("source_id", 3)):
        table[name] = MaskedColumn(table[name], mask=np.arange(len(table)) == row)
    table["name"] = [f"star {i}" for i in range(len(table))]
    return table


def as_arrow(table):
    pa = pytest.importorskip("pyarrow")
    arrays = {
        c.name: pa.array(np.asarray(c), mask=np.ma.getmaskarray(c))
        for c in table.itercols()
    }
    return pa.concat_tables([pa.table(arrays)[:7], pa.table(arrays)[7:]])


def as_pandas(table):
    pd, ids = pytest.importorskip("pandas"), table["source_id"]
    # astropy 7.0's to_pandas would round these.
    exact = pd.arrays.IntegerArray(np.asarray(ids), np.asarray(ids.mask))
    return table.to_pandas().assign(source_id=exact)


def as_qtable(table):
    table["radial_velocity"].unit, table["parallax"].unit = KM_S, u.mas
    return QTable(table)


CONTAINERS = {
    "Table": lambda t: t,
    "masked Table": lambda t: Table(t, masked=True),
    "QTable": as_qtable,
    "dict": lambda t: {c.name: c.data for c in t.itercols()},
    "dict of lists": lambda t: {c.name: c.tolist() for c in t.itercols()},
    "structured": lambda t: t.as_array(),
    "arrow": as_arrow,
    "pandas": as_pandas,
    "pandas on arrow": lambda t: as_arrow(t).to_pandas(
        types_mapper=pytest.importorskip("pandas").ArrowDtype
    ),
    "polars": lambda t: pytest.importorskip("polars").from_arrow(as_arrow(t)),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container(table, kind):
    table = gappy(table)
    given = CONTAINERS[kind](table.copy())
    result = gx.transform_table(given, keep=["name"])
    own = kind.endswith("Table") or kind.startswith(("pandas", "polars"))
    assert type(result) is (type(given) if own else QTable)
    assert list(result.columns) == ["source_id", *XYZ, "name"]
    assert_matches_oracle({name: np.asarray(result[name]) for name in XYZ}, table)
    ids = result["source_id"]
    assert [int(ids[i]) for i in (0, 4)] == table["source_id"][[0, 4]].tolist()
    assert str(ids[3]) in {"--", "<NA>", "None"}
    assert list(result["name"]) == table["name"].tolist()


def test_pandas_keeps_its_index_and_gets_attrs(table):
    pytest.importorskip("pandas")
    frame = table.to_pandas().set_axis([7, 7, *range(38)]).rename_axis("star")
    result = gx.transform_table(frame, keep=["ra"])
    assert result.index.equals(frame.index)
    assert result.index.name == "star"
    assert_array_equal(result["ra"], table["ra"])
    assert (result.attrs["FRAME"], result.attrs["units"]["x"]) == (
        "GaiaGalactocentric",
        "kpc",
    )


def test_input_is_untouched_and_unshared(table):
    table["ra"] -= 400
    before = table.copy()
    result = gx.transform_table(table, keep="all")
    gx.to_skycoord(table)
    assert_same_table(table, before)
    assert not any(
        np.shares_memory(a, b) for a in result.itercols() for b in table.itercols()
    )


@pytest.mark.parametrize(
    "frame",
    [
        "galactic",
        "ICRS",
        coord.Galactocentric,
        coord.LSR(),
        coord.GalacticLSR(),
        coord.FK5(equinox="J1975"),
        coord.Galactic(representation_type="cartesian"),
        gx.GaiaGalactocentric(representation_type="spherical", z_sun=0 * u.pc),
        gx.Sagittarius,
        gx.GreatCircle.from_matrix(gx.Pal5.matrix),
    ],
    ids=lambda frame: getattr(frame, "name", frame),
)
def test_any_affine_frame(table, stars, frame):
    result = gx.transform_table(table, frame)
    expected = stars.transform_to(frame.lower() if isinstance(frame, str) else frame)
    if getattr(frame, "representation_type", None) is coord.CartesianRepresentation:
        expected.representation_type = "cartesian"
    elif getattr(frame, "representation_type", None) is coord.SphericalRepresentation:
        expected.frame.set_representation_cls("spherical", "sphericalcoslat")
    assert len(result.colnames) == 7
    for column in list(result.itercols())[1:]:
        assert column.dtype == np.float64
        assert column.unit in (u.kpc, KM_S, u.deg, MAS_YR)
        assert_allclose(
            column,
            getattr(expected, column.name).to_value(column.unit),
            rtol=0,
            atol=1e-9,
        )


def test_cylindrical_and_left_handed(table, stars):
    expected = stars.transform_to(oracle())
    expected.representation_type = "cylindrical"
    v_phi = (expected.rho * expected.d_phi).to_value(KM_S, u.dimensionless_angles())
    right = gx.transform_table(table, cylindrical=True)
    wanted = [
        expected.rho.value,
        expected.phi.deg,
        expected.d_rho.to_value(KM_S),
        v_phi,
    ]
    assert_allclose(
        [right[name] for name in ("r", "phi", "v_r", "v_phi")],
        wanted,
        rtol=0,
        atol=1e-9,
    )
    left = gx.transform_table(table, cylindrical=True, handedness="left")
    for name in (*XYZ, "r", "v_r", "v_phi"):
        assert_array_equal(
            left[name], right[name] * (-1 if name in {"x", "v_x", "v_phi"} else 1)
        )
    assert_allclose((left["phi"] + right["phi"]) % 360, 180, atol=1e-12)


def test_gaps_cost_only_the_results_that_need_them(table):
    table["parallax"][:3] = 0, -1, np.nan
    table["radial_velocity"][3] = np.nan
    with pytest.warns(
        AstropyUserWarning, match="^2 rows have a zero or negative"
    ) as caught:
        result = gx.transform_table(table)
    assert [warning.filename for warning in caught] == [__file__]
    assert_matches_oracle(result, table)
    assert np.isnan(result["x"]).sum() == 3
    assert np.isnan(result["v_z"]).sum() == 4


def test_sky_components_need_no_parallax(table, stars):
    table["parallax"][:3] = 0, -1, np.nan
    table["radial_velocity"][3] = np.nan
    with pytest.warns(AstropyUserWarning):
        sky = gx.transform_table(table, "galactic")
    for name in ("l", "b", "pm_l_cosb", "pm_b"):
        assert_allclose(
            sky[name], getattr(stars.galactic, name).value, rtol=0, atol=1e-10
        )
    assert np.flatnonzero(np.isnan(sky["distance"])).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("absent", "frame", "names"),
    [
        ("radial_velocity", None, "x y z"),
        ("pmdec", None, "x y z"),
        ("pmra", "galactic", "l b distance radial_velocity"),
        ("parallax", "galactic", "l b pm_l_cosb pm_b radial_velocity"),
    ],
)
def test_absent_columns_leave_results_out(table, absent, frame, names):
    del table[absent], table["source_id"]
    assert gx.transform_table(table, frame).colnames == names.split()


@pytest.mark.parametrize(
    "names",
    [
        "Source RA_ICRS DE_ICRS Plx pmRA pmDE RV",
        "SOURCE_ID RA DEC PARALLAX PMRA PMDEC RADIAL_VELOCITY",
        "GaiaDR2 RAJ2000 DEJ2000 plx pmRA* pm_dec RVDR2",
        "gaiaedr3 ra dec parallax pm_ra_cosdec pmde dr2_radial_velocity",
    ],
)
def test_other_names(table, names):
    renamed = Table(table["source_id", *SIX], names=names.split())
    assert_same_table(gx.transform_table(renamed), gx.transform_table(table))


def test_the_archives_name_wins_and_columns_overrides(table):
    expected = gx.transform_table(table)
    for i, name in enumerate(
        [
            "RAJ2000",
            "DEJ2000",
            "RA_ICRS",
            "DE_ICRS",
            "Plx",
            "RV",
            "Source",
            "distance",
            "r_est",
        ]
    ):
        table.add_column(i + 1, name=name, index=0)
    assert_same_table(gx.transform_table(table), expected)
    table.rename_column("parallax", "mine")
    assert_same_table(gx.transform_table(table, columns={"parallax": "mine"}), expected)


def test_declared_and_given_units(table):
    other = table["source_id", *SIX]
    other["ra"] = (table["ra"] * u.deg).to(u.hourangle)
    other["dec"] = np.radians(table["dec"]) * u.rad
    other["parallax"] = table["parallax"] / 1000
    other["pmra"].unit = u.UnrecognizedUnit("mas.yr**-1")
    other["radial_velocity"] = table["radial_velocity"] * 1000 * u.m / u.s
    assert_matches_oracle(
        gx.transform_table(other, units={"parallax": "arcsec"}), table
    )


def test_narrow_and_foreign_numbers_are_widened_first(table):
    narrow = Table({name: table[name].astype(">f4") for name in SIX})
    assert_matches_oracle(gx.transform_table(narrow), narrow)
    objects = {
        "ra": [Decimal("1.5")],
        "dec": np.array(["2.5"]),
        "parallax": np.array([2], "u1"),
    }
    assert_same_table(
        gx.transform_table(objects),
        gx.transform_table({"ra": 1.5, "dec": 2.5, "parallax": 2.0}),
    )


def test_distances_and_zero_points(table):
    kpc = 1 / np.asarray(table["parallax"])
    other = table.copy()
    other["r_med_geo"], other["mine"], other["zp"] = 1000 * kpc, kpc, -0.017
    other["parallax"] -= 0.017
    for options, recorded in (
        ({"distance": "r_med_geo"}, "r_med_geo"),
        ({"distance": "mine", "units": {"mine": "kpc"}}, "mine"),
        ({"distance": (kpc * u.kpc).to(u.lyr)}, "array"),
        ({"parallax_zero_point": -17 * u.uas}, "-17.0 uas"),
        ({"parallax_zero_point": "zp"}, "zp"),
    ):
        result = gx.transform_table(other, **options)
        assert_matches_oracle(result, table)
        assert recorded in result.meta["DISTANCE"]
        assert_same_stars(gx.to_skycoord(other, **options), plain_skycoord(table))


def test_one_distance_serves_all_rows(table):
    assert set(gx.transform_table(table, "icrs", distance=26 * u.kpc)["distance"]) == {
        26
    }


def test_a_negative_distance_is_a_gap(table):
    table["r_med_geo"] = 1000 / np.asarray(table["parallax"])
    table["r_med_geo"][0] = -1
    with pytest.warns(AstropyUserWarning, match="1 row has a negative distance"):
        assert np.isnan(gx.transform_table(table, distance="r_med_geo")["x"][0])


def test_to_skycoord_keeps_gaps_as_nan(table):
    table = gappy(table)
    table["parallax"][0] = -1
    with pytest.warns(AstropyUserWarning, match="1 row"):
        found = gx.to_skycoord(table)
    assert np.flatnonzero(np.isnan(found.distance)).tolist() == [0, 2]
    assert np.flatnonzero(np.isnan(found.radial_velocity)).tolist() == [1]
    assert_array_equal(found.pm_dec.value, table["pmdec"])


def test_ids_in_text_become_integers(table):
    table["source_id"] = [str(i) for i in table["source_id"]]
    assert gx.transform_table(table)["source_id"].tolist() == [
        int(i) for i in table["source_id"]
    ]


def test_ids_in_small_floats_become_integers(table):
    table["source_id"] = np.arange(40.0)
    assert gx.transform_table(table)["source_id"].dtype == np.int64


def test_ids_in_large_floats_are_marked_as_rounded(table):
    table["source_id"] = np.arange(40.0) + 2.0**60
    with pytest.warns(AstropyUserWarning, match="40 rows have an id that was rounded"):
        assert gx.transform_table(table).colnames[0] == "source_id_rounded"


def test_ids_that_are_names_stay_names(table):
    table["source_id"] = ["HD 1"] * 40
    assert gx.transform_table(table)["source_id"][0] == "HD 1"


def test_a_kept_column_is_never_overwritten(table):
    table["x"], table["x_input"] = 1, 2
    with pytest.warns(AstropyUserWarning, match="x as x_input_input"):
        result = gx.transform_table(table, keep="all")
    assert_matches_oracle(result, table)
    assert (result["x_input_input"][0], result["x_input"][0]) == (1, 2)
    assert result.colnames.count("source_id") == 1


@pytest.mark.parametrize("suffix", ["fits", "ecsv"])
def test_metadata_survives_astropys_writers(table, tmp_path, suffix):
    result = gx.transform_table(
        table, gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
    )
    result.write(tmp_path / f"result.{suffix}")
    meta = Table.read(tmp_path / f"result.{suffix}").meta
    assert dict(meta) == result.meta
    assert json.loads(meta["PARAMS"])["galcen_distance"] == {
        "value": 8.275,
        "unit": "kpc",
    }
    assert "2021A&A...647A..59G" in meta["REFS"]
    assert (meta["PARAMSET"], meta["DISTANCE"]) == ("GRAVITY2021", "1 / parallax")
    assert gx.__version__ in meta["GALEXT"]


@pytest.mark.parametrize("errors", [None, "linear", "monte-carlo"])
def test_empty_tables(table, errors):
    result = gx.transform_table(table[:0], cylindrical=True, errors=errors)
    assert len(result) == len(gx.to_skycoord(table[:0])) == 0
    assert (
        result.colnames
        == gx.transform_table(table, cylindrical=True, errors=errors).colnames
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"ra": None}, {}, "(?s)no 'ra' column.*'source_id', 'dec'"),
        ({"parallax": None, "distance": 1.0}, {}, "(?s)needs a distance.*distance="),
        ({"dec": [0, 0, 90.5]}, {}, "'dec' has 90.5 in row 2"),
        ({"pmra": ["1", "fast", "2"]}, {}, "'pmra'.*row 1.*'fast'"),
        ({"pmra": np.ones((3, 2))}, {}, "'pmra' must hold one number"),
        ({"pmra": [1, 2, 3] * u.mas}, {}, "'pmra' is in mas.*mas / yr"),
        ({"pmra": None, "PMRA": 1.0, "PmRa": 2.0}, {}, "could each be"),
        ({"mine": 1.0}, {"distance": "mine"}, "(?s)'mine' declares no unit.*units="),
        ({"dist": 1.0}, {"distance": "Dist"}, "'dist' declares no unit"),
        ({}, {"distance": "r_est"}, "'r_est', which is not there"),
        ({}, {"distance": 5.0}, "distance must be"),
        ({}, {"distance": [1, 2] * u.kpc}, "3 rows"),
        ({}, {"distance": 1 * u.kpc, "parallax_zero_point": 1 * u.mas}, "no effect"),
        ({}, {"parallax_zero_point": 1 * u.pc}, "parallax_zero_point is in pc"),
        ({}, {"columns": {"rv": "ra"}}, "unknown keys"),
        ({}, {"units": {"ra": "dregs"}}, "not a unit"),
        ({}, {"keep": ["colour"]}, "keep names the column 'colour'"),
        ({}, {"handedness": "up"}, "handedness"),
        ({}, {"frame": "galactic", "cylindrical": True}, "Cartesian"),
        ({}, {"frame": "nowhere"}, "Unknown frame.*sagittarius"),
        ({}, {"frame": coord.AltAz}, "to_skycoord"),
        ({}, {"frame": "fk4"}, "to_skycoord"),
        ({}, {"frame": gx.GaiaGalactocentric(z_sun=[1, 2, 3] * u.pc)}, "array-valued"),
    ],
)
def test_bad_input(table, change, options, message):
    table = table[:3]
    for name, column in change.items():
        if column is None:
            del table[name]
        else:
            table[name] = column
    with pytest.raises((ValueError, TypeError), match=message):
        gx.transform_table(table, **options)


def test_not_a_table():
    with pytest.raises(TypeError, match="read_table"):
        gx.transform_table("stars.csv")
    with pytest.raises(ValueError, match="one length"):
        gx.transform_table({"ra": [1, 2], "dec": [1]})


def test_the_seed_decides_the_mock_catalog():
    stars = gx.mock_catalog(20_000)
    assert_same_table(stars, gx.mock_catalog(20_000))
    assert gx.mock_catalog(5, seed=1)["ra"][0] != gx.mock_catalog(5)["ra"][0]


def test_the_mock_catalog_says_that_it_is_synthetic():
    stars = gx.mock_catalog(20_000)
    assert "synthetic" in stars.meta["ORIGIN"]


def test_some_mock_stars_lack_a_radial_velocity():
    stars = gx.mock_catalog(20_000)
    assert 0.1 < stars["radial_velocity"].mask.mean() < 0.9


def test_the_mock_disc_rotates():
    stars = gx.mock_catalog(20_000)
    with pytest.warns(AstropyUserWarning, match="negative parallax"):
        result = gx.transform_table(stars, cylindrical=True, errors="linear")
    assert (
        -230
        < np.nanmedian(values(result["v_phi"])[stars["population"] == "disc"])
        < -190
    )


def test_the_mock_stream_follows_sagittarius():
    stars = gx.mock_catalog(20_000)
    members = stars[stars["population"] == "sagittarius"]
    assert coord.SkyCoord(members["ra"], members["dec"]).sagittarius.Beta.deg.std() < 4


def test_a_mock_catalog_may_be_empty():
    assert len(gx.mock_catalog(0)) == 0
