import json
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import assert_same_table, values

import astropy_galext as gx
from astropy_galext.cli import main

DRAWN = {"errors": "monte-carlo", "samples": 20, "seed": 1}
BOTH = ["Lindegren2021", "CantatGaudin2021"]
NU, SOLVED = "nu_eff_used_in_astrometry", "astrometric_params_solved"


@pytest.fixture
def dr3(table):
    rng = np.random.default_rng(0)
    six = np.arange(40) % 3 == 0
    table["phot_g_mean_mag"], table["ref_epoch"] = rng.uniform(7, 18, 40), 2016.0
    table[NU], table["pseudocolour"] = np.where(
        [~six, six], rng.uniform(1.3, 1.7, 40), np.nan
    )
    table[SOLVED] = np.where(six, 95, 31)
    table["parallax"] += 0.1
    return table


def test_published_zero_points():
    solved, g, nu, beta, expected = np.array(
        [
            [31, 12, 1.4, 30, -0.019239001],
            [31, 17, 1.8, -45, -0.011772982],
            [31, 14, 1.15, 10, -0.072734556],
            [95, 18.5, 1.35, -60, -0.028270723],
            [95, 21.5, 1.1, 20, -0.041306773],
        ]
    ).T
    sky = SkyCoord(70 * u.deg, beta * u.deg, frame=BarycentricMeanEcliptic).icrs
    stars = {"RA_ICRS": sky.ra, "DE_ICRS": sky.dec, "Plx": [1.0] * 5, "Gmag": g}
    stars |= {"nueff": nu, "pscol": nu, "Solved": solved}
    with pytest.warns(AstropyUserWarning) as caught:
        found = gx.transform_table(stars, "icrs", corrections="Lindegren2021")
    assert [str(each.message)[:30] for each in caught] == [
        "There is no ref_epoch column, ",
        "1 row has a magnitude or a col",
    ]
    assert_allclose(
        found["parallax_zero_point"].to_value(u.mas), expected, rtol=0, atol=1e-8
    )
    assert_allclose(found["distance"].value, 1 / (1 - expected), rtol=1e-8)
    assert json.loads(found.meta["CORRECT"])["Lindegren2021"].endswith("649A...4L")


def test_the_published_spin_and_its_bins():
    g = [12.1, 12.0, 12.25, 12.99, 13.0, -1.0]
    stars = {"ra": [30] * 6, "dec": [40] * 6, "pmra": [0] * 6, "pmdec": [0] * 6}
    found = gx.to_skycoord(
        stars | {"Gmag": g, "ref_epoch": [2016] * 6}, corrections="CantatGaudin2021"
    )
    assert_allclose(
        found.proper_motion.value[:, :2].T, [[0.03428864, 0.05412870]] * 2, atol=1e-8
    )
    spins = np.array([[25.7, 73.6], [34.9, 68.9], [0, 0], [18.4, 33.8]]) / 1000
    assert_allclose(found.pm_dec.value[2:], spins @ [-0.5, np.sqrt(0.75)], atol=1e-15)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name",
    [
        "dr3_pyia_1000.fits",
        "edr3_pyia_1000.fits",
        "dr3_cone_2390.parquet",
        "dr3_archive_1row.csv",
        None,
    ],
)
def test_against_the_authors_package(request, name):
    with warnings.catch_warnings(action="ignore"):
        zpt = pytest.importorskip("zero_point.zpt")
        stars = (
            gx.mock_catalog(3000)
            if name is None
            else gx.read_table(request.getfixturevalue("real")(name))
        )
        if name is None:  # to reach every knot and both ends of the colours
            stars["phot_g_mean_mag"] = np.linspace(4, 23, 3000)
            for colour in (NU, "pseudocolour"):
                stars[colour] = 1.48 + 4 * (stars[colour] - 1.48)
            stars["ecl_lat"] = SkyCoord(
                stars["ra"], stars["dec"]
            ).barycentricmeanecliptic.lat
        found = gx.transform_table(stars, corrections=BOTH)["parallax_zero_point"]
        derived = gx.transform_table(
            stars[[n for n in stars.colnames if n not in (SOLVED, "ecl_lat")]],
            corrections=BOTH,
        )
        solved = stars[SOLVED] > 3
        zpt.load_tables()
        expected = zpt.get_zpt(
            *(
                values(stars[n])[solved]
                for n in ("phot_g_mean_mag", NU, "pseudocolour", "ecl_lat", SOLVED)
            )
        )
    assert_allclose(found[solved], expected, rtol=0, atol=5.1e-7)  # it rounds to 1e-6
    assert np.isnan(found[~solved]).all()
    assert_allclose(derived["parallax_zero_point"], found, rtol=0, atol=5e-8)


def test_corrected_and_uncorrected_never_mix(dr3):
    dr3["phot_g_mean_mag"][0] = dr3[NU][1] = np.nan
    dr3["parallax"][2] = dr3[NU][2] = np.nan  # nothing to correct
    with pytest.warns(
        AstropyUserWarning, match="^2 rows have no magnitude or no colour"
    ):
        found = gx.transform_table(dr3, "icrs", corrections=BOTH)
    assert np.flatnonzero(np.isnan(found["distance"])).tolist() == [0, 1, 2]
    assert np.flatnonzero(np.isnan(found["pm_dec"])).tolist() == [0]
    assert "parallax_zero_point" not in gx.transform_table(dr3).colnames


def test_corrections_equal_those_made_by_hand(dr3):
    found = gx.transform_table(dr3, corrections=BOTH, **DRAWN)
    by_hand = dr3.copy()
    by_hand["parallax"] -= found["parallax_zero_point"].value
    by_hand["pmra"], by_hand["pmdec"] = gx.to_skycoord(
        dr3, corrections=BOTH
    ).proper_motion.value
    assert_same_table(found[found.colnames[:-1]], gx.transform_table(by_hand, **DRAWN))


def test_the_command_corrects_alike(dr3, tmp_path):
    found = gx.transform_table(dr3, corrections=BOTH, **DRAWN)
    dr3.write(tmp_path / "in.csv")
    flags = f"--corrections {','.join(BOTH)} --errors monte-carlo --samples 20 --seed 1"
    assert (
        main(
            [
                "transform",
                str(tmp_path / "in.csv"),
                str(tmp_path / "out.fits"),
                *flags.split(),
            ]
        )
        == 0
    )
    assert_same_table(Table.read(tmp_path / "out.fits"), found)


def test_a_second_step_keeps_the_record_of_corrections(dr3):
    found = gx.transform_table(dr3, corrections=BOTH, **DRAWN)
    assert gx.transform_table(found, "gd1").meta["CORRECT"] == found.meta["CORRECT"]


def test_dask_corrects_alike(dr3):
    found = gx.transform_table(dr3, corrections=BOTH, **DRAWN)
    dd = pytest.importorskip("dask.dataframe")
    lazy = gx.transform_table(
        dd.from_pandas(dr3.to_pandas(), npartitions=3), corrections=BOTH, **DRAWN
    )
    assert_same_table(Table.from_pandas(lazy.compute(scheduler="sync")), found)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"ref_epoch": 2015.5}, {}, "ref_epoch is 2016.0.*2015.5"),
        ({"ref_epoch": 2017.5}, {"corrections": BOTH[1]}, "2017.5"),
        (
            {NU: None, "pseudocolour": None},
            {},
            f"query: {NU}, pseudocolour .*nueff, pscol",
        ),
        ({"pmra": None}, {}, "CantatGaudin2021 corrects Gaia's proper motions"),
        ({}, {"parallax_zero_point": -17 * u.uas}, "twice"),
        ({}, {"distance": 1 * u.kpc}, "no effect"),
        ({}, {"columns": {"parallax": ["parallax", 1 * u.mas]}}, "column of their own"),
        ({}, {"input_frame": "galactic"}, "plain ICRS"),
        ({}, {"input_frame": "lsr"}, "plain ICRS"),
        ({}, {"corrections": "Lindegren"}, "unknown.*Lindegren2021"),
    ],
)
def test_refusals(dr3, change, options, message):
    columns = {
        n: np.broadcast_to(c, 40)
        for n, c in (dict(dr3) | change).items()
        if c is not None
    }
    with pytest.raises(ValueError, match=message):
        gx.transform_table(columns, **{"corrections": BOTH} | options)


def test_a_result_is_not_corrected_twice(dr3):
    needed = ["phot_g_mean_mag", NU, "pseudocolour", "ref_epoch"]
    result = gx.transform_table(
        dr3, "icrs", add="parallax", corrections=BOTH, keep=needed
    )
    for name in BOTH:
        with pytest.raises(ValueError, match="corrected already"):
            gx.transform_table(result, corrections=name)
    with pytest.raises(ValueError, match="plain ICRS"):
        gx.transform_table(gx.transform_table(dr3, keep=needed), corrections=BOTH)
