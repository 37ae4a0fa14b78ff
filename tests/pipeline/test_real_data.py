"""Real catalogues, and results that others have published."""

import warnings
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, SIX, XYZ, assert_matches_oracle, values

import astropy_galext as gx

pytestmark = pytest.mark.filterwarnings("ignore:.*negative parallax")

VIZIER = "Source RA_ICRS DE_ICRS Plx pmRA pmDE"
# For each file: its rows, and how astropy can be told to read it.
CATALOGS = {
    "dr3_archive_1row.csv": (1, {}),
    "dr3_archive_1row.ecsv": (1, {}),
    "dr3_archive_1row.fits": (1, {}),
    "dr3_archive_1row_binary2.vot": (1, {}),
    "dr3_archive_tabledata_upperid.vot": (2, {}),
    "dr3_archive_cone.ecsv": (5, {}),
    "dr2_archive_binary2.vot.gz": (100, {}),
    "dr3_pyia_1000.fits": (1000, {}),
    "edr3_pyia_1000.fits": (1000, {}),
    "dr2_pyia_rv_100.fits": (100, {}),
    "dr2_pyia_negplx.fits": (8, {}),
    "dr2_pyia_no_xml_decl.vot": (100, {"format": "votable"}),
    "dr2_archive_rv_100.csv": (100, {}),
    "dr3_cone_2390.parquet": (2390, {}),
    "dr2_bailerjones_r_est.csv": (3121, {}),
    "tutorial_rv_4096.fits": (4096, {}),
    "vizier_dr3_binary.vot": (50, {}),
}
RENAMES = dict(zip(("source_id", *SIX[:5]), VIZIER.split(), strict=True))


def by_astropy(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return Table.read(path, **options)


def archive_columns(table):
    for new, old in (
        *RENAMES.items(),
        ("source_id", "SOURCE_ID"),
        *(("radial_velocity", n) for n in ("RV", "RVDR2", "dr2_radial_velocity")),
    ):
        if old in table.colnames:
            table.rename_column(old, new)
    return table


def check(result, table):
    if "radial_velocity" not in table.colnames:
        assert "v_x" not in result.colnames
        table["radial_velocity"] = np.nan
        result = dict(result) | dict.fromkeys(XYZ[3:], table["radial_velocity"])
    assert_matches_oracle(result, table)
    if "source_id" in table.colnames:
        assert result["source_id"].dtype.name == "int64"
        assert_array_equal(result["source_id"], table["source_id"])


@pytest.mark.parametrize("name", CATALOGS)
def test_catalogs(real, tmp_path, name):
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
    rows, options = CATALOGS[name]
    table = by_astropy(real(name), **options)
    summary = gx.transform_file(real(name), tmp_path / "out.fits", keep="all")
    assert summary.rows == len(table) == rows
    streamed = by_astropy(tmp_path / "out.fits")
    for column in table.itercols():
        if column.dtype.kind in "if" and column.name in streamed.colnames:
            assert_array_equal(
                values(streamed[column.name]), values(column), column.name
            )
    results = [
        gx.transform_table(t, cylindrical=True)
        for t in (table, gx.read_table(real(name)))
    ]
    for result in (*results, streamed):
        check(result, archive_columns(table.copy()))


def test_viziers_two_binary_encodings_agree(real):
    # astropy 7.0 cannot read the second by itself.
    table = archive_columns(by_astropy(real("vizier_dr3_binary.vot")))
    with pytest.warns(AstropyUserWarning, match="cut short.*maxtup=50"):
        found = gx.read_table(real("vizier_dr3_binary2.vot"))
    assert_array_equal(values(found["e_RV"]), values(table["e_RV"]))
    check(gx.transform_table(found), table)


def test_archive_json(real):
    import json

    content = json.loads(real("archive_cone.json").read_text())
    names = [field["name"] for field in content["metadata"]]
    cells = {
        n: [row[names.index(n)] for row in content["data"]] for n in ("source_id", *SIX)
    }
    table = Table(
        {
            n: np.array(c, dtype=int if n == "source_id" else float)
            for n, c in cells.items()
        }
    )
    check(gx.transform_table(gx.read_table(real("archive_cone.json"))), table)


def test_vizier_text_before_and_after_a_spreadsheet(real):
    lines = real("vizier_edr3_semicolon.tsv").read_text().splitlines()
    table = archive_columns(
        by_astropy([lines[153], *lines[156:1752]], format="ascii.csv", delimiter=";")
    )
    found = gx.read_table(real("vizier_edr3_semicolon.tsv"))
    assert (len(found), found["pmRA"].unit) == (1596, u.mas / u.yr)
    check(gx.transform_table(found), table)
    with pytest.warns(AstropyUserWarning, match="rounded"):
        damaged = gx.read_table(real("vizier_edr3_spreadsheet_damaged.csv"))
    with pytest.warns(AstropyUserWarning, match="rounded"):
        result = gx.transform_table(damaged)
    assert "source_id" not in result.colnames
    assert_matches_oracle(result, table)


@pytest.mark.parametrize("name", list(CATALOGS)[:4])
def test_the_worked_star(real, name):
    result = gx.transform_table(
        gx.read_table(real(name)), cylindrical=True, errors="linear"
    )[0]
    expected = [
        -2.1805708232,
        -3.0912335200,
        -0.8717071613,
        -88.0219312119,
        130.3768384097,
        26.2787038461,
    ]
    expected += [3.7829371909, -125.1993248878, -55.7998157160, -147.0794374956]
    found = [result[n] for n in (*XYZ, "r", "phi", "v_r", "v_phi")]
    # The other forms hold the radial velocity as float32.
    assert_allclose(
        found, expected, rtol=0, atol=1e-10 if name.endswith(".csv") else 4e-6
    )
    errors = [0.829016, 0.427298, 0.122845, 8.671403, 16.916033, 1.862314]
    assert_allclose([result[f"{n}_error"] for n in XYZ], errors, rtol=0, atol=1e-6)
    assert result["v_x_v_y_corr"] == pytest.approx(0.958120, abs=1e-6)


def test_the_worked_stars_derived_quantities(real):
    star = gx.read_table(real("dr3_archive_1row.csv"))
    uvw = gx.UVW(representation_type="spherical")
    expected = {
        "r_sph": (3.88207253, 0.09783),
        "theta": (102.97623279, 2.19329),
        "v_r_sph": (-60.27567243, 17.73187),
        "v_theta": (-13.07795944, 4.53271),
        "L_x": (32.41681352, 15.46622),
        "L_y": (134.03192267, 2.69626),
        "L_z": (-556.39227412, 81.61201),
        "L_perp": (137.89635997, 4.18061),
        "X": (5.99924595, 0.82927),
        "Y": (-3.09123352, 0.42730),
        "Z": (-0.87623813, 0.12112),
        "U": (-99.16127293, 8.67507),
        "V": (-101.86316159, 16.91603),
        "W": (18.82261323, 1.84515),
        "v_lon": (-135.96921390, 18.87867),
        "v_lat": (13.32387844, 1.83770),
        "v_tan": (136.62047016, 18.95981),
    }
    found = {}
    for frame, add in (
        (None, ["spherical", "angular_momentum"]),
        ("uvw", None),
        (uvw, "tangential"),
    ):
        found |= dict(gx.transform_table(star, frame, add=add, errors="linear"))
    for name, (value, error) in expected.items():
        assert found[name][0] == pytest.approx(value, abs=1e-8), name
        assert found[f"{name}_error"][0] == pytest.approx(error, abs=1e-5), name


def test_chronostars_uvw(real):
    table = by_astropy(real("chronostar_xyzuvw_cov_50.fits"))
    found = gx.transform_table(table, "uvwlsr", errors="linear")
    assert_allclose(1000 * found["Z"] + 25, table["Z"], rtol=0, atol=1e-3)
    for name in "XYZUVW":
        assert u.allclose(
            found[f"{name}_error"].quantity, table[f"{name}_error"].quantity, rtol=2e-4
        )
    for name in "UVW":
        assert_allclose(found[name], table[name], rtol=0, atol=1e-3)
    for a, b in combinations("XYZUVW", 2):
        assert_allclose(
            found[f"{a}_{b}_corr"], table[f"{a}_{b}_corr"], rtol=0, atol=1e-4
        )


def test_stars_with_a_velocity_on_the_sky(real):
    found = gx.transform_table(
        gx.read_table(real("dr3_pyia_1000.fits")), "galactic", add="tangential"
    )
    assert np.isfinite(found["v_tan"]).sum() == 755


def test_baumgardts_clusters(real):
    columns = np.loadtxt(
        real("baumgardt_orbits_table.txt"), skiprows=3, usecols=range(1, 26)
    ).T
    table = dict(
        zip(
            ("ra", "dec", "radial_velocity", "pmra", "pmdec"),
            columns[[0, 1, 7, 9, 11]],
            strict=True,
        )
    )
    frame = gx.GaiaGalactocentric(
        z_sun=0 * u.pc, galcen_v_sun=[11.1, 252.24, 7.25] * KM_S
    )
    result = gx.transform_table(
        table, frame, distance=columns[4] * u.kpc, handedness="left"
    )
    found = np.array([result[name].value for name in XYZ])
    assert_allclose(found[:3], columns[[14, 16, 18]], rtol=0, atol=0.01)
    assert_allclose(found[3:], columns[[20, 22, 24]], rtol=0, atol=0.3)


def test_chronostars_covariances(real):
    table = by_astropy(real("chronostar_xyzuvw_cov_50.fits"))
    result = gx.transform_table(
        table, gx.GaiaGalactocentric(z_sun=0 * u.pc), errors="linear"
    )
    theirs = dict(zip(XYZ, "XYZUVW", strict=True))
    for ours, name in theirs.items():
        assert u.allclose(
            result[f"{ours}_error"].quantity, table[f"{name}_error"].quantity, rtol=2e-4
        )
    for a, b in combinations(XYZ, 2):
        assert_allclose(
            result[f"{a}_{b}_corr"],
            table[f"{theirs[a]}_{theirs[b]}_corr"],
            rtol=0,
            atol=1e-4,
        )


def test_laws_sagittarius_code(real):
    table = gx.read_table(real("sgr_law_cpp_output.csv"))
    found = SkyCoord(table["l"], table["b"], unit="deg", frame="galactic").sagittarius
    assert_allclose(
        [found.Lambda.deg, found.Beta.deg],
        [table["lambda"], table["beta"]],
        rtol=0,
        atol=1e-6,
    )


def test_vasilievs_catalogue(real):
    table = gx.read_table(real("sgr_vasiliev_subset.csv"))
    found = gx.transform_table(table, gx.SagittariusVasiliev2021)
    for name in ("Lambda", "Beta"):
        assert_allclose(found[name], table[name], rtol=0, atol=1e-3)


def test_idls_velocities(real):
    table = gx.read_table(real("idl_vgsr_vhel.txt"))
    stars = SkyCoord(
        table["lon"] * u.deg,
        table["lat"] * u.deg,
        radial_velocity=table["vhelio"] * KM_S,
        frame="galactic",
    )
    sun = gx.GaiaGalactocentric(z_sun=0 * u.pc, galcen_v_sun=[10, 225.25, 7.17] * KM_S)
    assert_allclose(
        gx.reflex_correct(stars, sun).radial_velocity.value,
        table["vgsr"],
        rtol=0,
        atol=1e-4,
    )
