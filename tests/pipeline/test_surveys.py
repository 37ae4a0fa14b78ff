"""Real tables that are no plain Gaia query, each through one command."""

import shlex
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from numpy.testing import assert_allclose
from support import DATA, XYZ, oracle, values

from astropy_galext.cli import main

pytestmark = pytest.mark.filterwarnings(
    "default::astropy.utils.exceptions.AstropyUserWarning"
)


@pytest.fixture
def run(real, tmp_path, capsys):
    def run(name, flags="", status=0):
        output = tmp_path / "out.fits"
        words = [
            "transform",
            str(real(name)),
            str(output),
            "--overwrite",
            *flags.split(),
        ]
        assert main(words) == status
        printed = capsys.readouterr()
        with warnings.catch_warnings(action="ignore"):
            return None if status else Table.read(output), printed.out + printed.err

    return run


def row(table, names, index=0):
    return [table[name][index] for name in names]


def test_apogee(run):
    found, said = run("apogee_dr16_sgr.fits", "--distance 26kpc")
    assert_allclose(row(found, XYZ[3:]), [239, -36, 255], atol=0.5)
    assert "VHELIO_AVG" in said
    found, said = run(
        "apogee_dr16_sgr.fits",
        "--distance 26kpc --column radial_velocity=GAIA_RADIAL_VELOCITY",
    )
    assert np.isnan(values(found["v_x"])).all()
    assert "400 in 'GAIA_RADIAL_VELOCITY'" in said
    flags = (
        "--frame sagittarius --errors linear --column "
        "radial_velocity=GAIA_RADIAL_VELOCITY,VHELIO_AVG,0km/s"
    )
    found, said = run("apogee_dr16_sgr.fits", flags)
    assert set(found["radial_velocity_origin"]) == {"VHELIO_AVG"}
    assert np.isfinite(values(found["radial_velocity_error"])).all()


def test_lamost(run):
    found, _ = run("lamost_gaia_suffixed.csv", "--frame galactocentric --keep all")
    theirs = ["x_kpc", "y_kpc", "z_kpc", "vx_kms", "vy_kms", "vz_kms"]
    for ours, name in zip(XYZ, theirs, strict=True):
        assert_allclose(
            values(found[ours]), values(found[f"galcen_{name}"]), rtol=0, atol=1e-4
        )
    found, _ = run(
        "lamost_gaia_suffixed.csv", "--frame galactic --add tangential --keep all"
    )
    assert_allclose(found["v_tan"], found["tangential_velocity_kms"], rtol=1e-7)


def test_other_velocities_and_distances_are_mentioned(run):
    _, said = run("s5_aau_members.fits")
    assert "radial_velocity  rv " in said
    assert "--column radial_velocity=vel_calib" in said
    assert "--distance dm" not in said  # a quarter of them are negative, down to -54
    _, said = run("vasiliev_gc_hash_header.txt")
    assert "--distance dist" in said
    assert "--column radial_velocity=vlos" in said
    found, _ = run(
        "vasiliev_gc_hash_header.txt",
        "--frame icrs --distance dist --unit dist=kpc --keep Name",
    )
    assert found["distance"][np.char.strip(found["Name"]) == b"Pal_3"] == pytest.approx(
        94.8, abs=0.05
    )


def test_hipparcos(run):
    assert "0 to 24" in run("hipparcos_ra_hours.csv")[1]
    found, said = run("hipparcos_ra_hours.csv", "--unit RA_J2000=hourangle")
    star = SkyCoord(2.900031533 * u.hourangle, 4.448303 * u.deg, u.kpc / 9.26)
    assert_allclose(
        row(found, XYZ[:3]), star.transform_to(oracle()).cartesian.xyz.value, atol=1e-11
    )
    assert "0 to 24" not in said


def test_dwarf_galaxies(run):
    flags = (
        "--distance distance_modulus --unit distance_modulus=mag --keep "
        "distance,distance_gc"
    )
    found, _ = run("lvdb_dwarf_mw.csv", f"{flags} --frame icrs")
    assert_allclose(found["distance"], found["distance_input"], rtol=2e-4)
    found, _ = run(
        "lvdb_dwarf_mw.csv",
        f"{flags} --parameters v4.0 --add spherical --column "
        "radial_velocity=vlos_systemic",
    )
    assert_allclose(found["r_sph"], found["distance_gc"], atol=0.01)
    found, _ = run(
        "ji_dwarfs_sentinels.txt",
        "--frame icrs --missing PMRA=0 --missing PMDEC=0 --keep SHORTNAME",
    )
    assert (len(found), found["SHORTNAME"][0], found["radial_velocity"][1]) == (
        54,
        "Tuc IV",
        111.4,
    )
    assert np.isnan(
        [values(found[name])[0] for name in ("radial_velocity", "pm_dec")]
    ).all()


def test_galactic_proper_motions_beside_icrs_angles(run):
    flags = (
        "--input-frame galactic --column pm_l_cosb=mu_l --column pm_b=mu_b --errors "
        "linear"
    )
    found, _ = run(
        "sesar_ophiuchus_dm.txt",
        f"{flags} --distance DM --unit DM=mag --column radial_velocity=v_los",
    )
    assert_allclose(row(found, XYZ[:3]), [-0.722395, 0.553894, 4.640362], atol=5e-7)
    assert_allclose(row(found, XYZ[3:]), [210.1178, 75.6888, 250.1632], atol=5e-5)


def test_cepheids(run):
    found, said = run("skowron_cepheids_lb.dat", "--distance DIST --missing -1")
    assert_allclose(row(found, XYZ[:3]), [11.148954, 0.047818, 0.410477], atol=5e-7)
    assert (len(found), np.isnan(values(found["x"])).sum()) == (2431, 217)
    assert "taken as Galactic" in said


def test_harris(run, real, tmp_path):
    _, said = run("harris_gc_sexagesimal.csv", "--frame galactic", status=1)
    assert "line 31" in said
    assert "astropy-galext inspect" in said
    lines = real("harris_gc_sexagesimal.csv").read_text().splitlines()
    (tmp_path / "one.csv").write_text("\n".join([*lines[:4], lines[95]]))
    assert (
        main(["transform", str(tmp_path / "one.csv"), "-", "--frame", "galactic"]) == 1
    )
    flags = (
        "--input-frame galactic --distance R_Sun --unit R_Sun=kpc --frame galactic "
        "--cartesian --keep X,Y,Z"
    )
    found, _ = run("harris_gc_sexagesimal.csv", flags)
    for ours, theirs in zip("uvw", "XYZ", strict=True):
        assert_allclose(found[ours], found[theirs], atol=0.11)


@pytest.mark.parametrize(
    ("name", "flags", "rows", "first"),
    [
        ("mrt_duggan2018_rah.txt", "", 243, "17 20 07.44 +57 54 32.7"),
        ("simbad_criteria_query.csv", "", 507, "23 28 27.49799466 +45 22 40.281378348"),
        ("starstream_h5py.hdf5", "--table NGC_1261", 560, "40.250931d -63.809427d"),
    ],
)
def test_positions_alone(run, name, flags, rows, first):
    if name.endswith("hdf5"):
        pytest.importorskip("h5py")
    found, _ = run(name, f"--frame icrs {flags}")
    expected = SkyCoord(first, unit=(u.hourangle, u.deg))
    assert len(found) == rows
    assert_allclose(
        row(found, ["ra", "dec"]),
        [expected.ra.deg, expected.dec.deg],
        rtol=0,
        atol=1e-6,
    )


@pytest.mark.parametrize(
    ("name", "kind"),
    [("ipac_irsa_wise.tbl", "ipac"), ("mrt_duggan2018_rah.txt", "mrt")],
)
def test_every_row_is_where_astropy_has_it(run, real, name, kind):
    found, _ = run(name, "--frame icrs")
    with warnings.catch_warnings(action="ignore"):
        table = Table.read(real(name), format=f"ascii.{kind}")
    if kind == "mrt":
        table["dec"] = SkyCoord(
            [f"0 0 0 {r['DE-']}{r['DEd']} {r['DEm']} {r['DEs']}" for r in table],
            unit="deg",
        ).dec
    assert_allclose(found["dec"], table["dec"], rtol=0, atol=1e-12)


def test_a_simulation_without_a_header(run):
    flags = (
        "--input-frame gaiagalactocentric --frame icrs --keep all --galcen-distance "
        "8.22844kpc --z-sun 0pc --galcen-v-sun 0,0,0km/s"
    )
    for i, name in enumerate(XYZ, start=1):
        flags += f" --column {name}=col{i} --unit col{i}={'km/s' if i > 3 else 'kpc'}"
    found, _ = run("s5_atlas_nbody.txt", flags)
    limits = {
        "ra": 1e-5,
        "dec": 1e-5,
        "distance": 1e-5,
        "radial_velocity": 1e-4,
        "pm_ra_cosdec": 1e-6,
        "pm_dec": 1e-6,
    }
    for i, (name, limit) in enumerate(limits.items(), start=7):
        miss = values(found[name]) - values(found[f"col{i}"])
        assert abs((miss + 180) % 360 - 180).max() < limit, name


@pytest.mark.parametrize(
    "name", sorted(path.name for path in DATA.glob("[sc]*/*")) or ["absent"]
)
def test_the_command_that_inspect_gives_runs(real, tmp_path, monkeypatch, capsys, name):
    for module in ("h5py", "pyarrow"):
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    assert main(["inspect", str(real(name))]) == 0
    command = capsys.readouterr().out.splitlines()[-1]
    if name == "s5_atlas_nbody.txt":
        assert "ra=<COLUMN>" in command
        return
    unit = "hourangle" if name.startswith("hipparcos") else "kpc"
    program, *words = shlex.split(command.replace("<UNIT>", unit))
    assert (program, main(words)) == ("astropy-galext", 0)
