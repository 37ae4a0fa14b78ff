"""Real tables whose names nobody foresaw, each by the command that inspect gives."""

import shlex
import warnings

import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import DATA, XYZ, values

import astropy_galext as gx
from astropy_galext.cli import main

pytestmark = pytest.mark.filterwarnings(
    "default::astropy.utils.exceptions.AstropyUserWarning"
)


@pytest.fixture
def proposed(real, tmp_path, monkeypatch, capsys):
    """Run the proposed command with any further flags, and return its result."""
    monkeypatch.chdir(tmp_path)

    def proposed(name, flags=""):
        assert main(["inspect", str(real(name))]) == 0
        words = shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]
        assert main([*words, *flags.split()]) == 0
        return Table.read(words[2])

    return proposed


def velocity(table, row):
    return [table[name][row] for name in XYZ[3:]]


def test_exoplanet_hosts(proposed):
    found = proposed("nea_rv_hosts.csv")
    assert np.isfinite(values(found["v_x"])).sum() == 344
    assert_allclose(velocity(found, 0), [15.0102, 243.0903, 20.4144], atol=5e-5)


def test_minus_and_plus_errors_of_a_planet_host(proposed):
    found = proposed("toi_ipac.txt", "--frame icrs --errors linear")[0]
    assert_allclose([found["distance_error"], found["pm_dec_error"]], [1.525e-5, 0.085])


def test_hours_in_a_sorted_file(proposed):
    found = proposed("hyg_mag65.csv.gz")
    assert_allclose(velocity(found, 2445), [26.6537, 233.1758, -3.9721], atol=5e-5)


def test_clusters_with_l_and_b_beside_pmra(proposed):
    found = proposed("occam_cluster_dr16.fits", "--frame galactic")[0]
    assert_allclose(
        [found["pm_l_cosb"], found["pm_b"]], [-2.347317, -0.755646], atol=5e-7
    )


def test_clusters_with_percentiles_of_the_distance(real):
    table = gx.read_table(real("clusters_galaxia.dat"))
    options = {"distance": "dmode", "units": {"dmode": "pc"}, "errors": "linear"}
    columns = {"distance_lo": "d16", "distance_hi": "d84"}
    found = gx.transform_table(table, "uvw", columns=columns, **options)[0]
    total = np.linalg.norm([found[f"{axis}_error"] for axis in "XYZ"])
    assert total == pytest.approx((397.9 - 396.8) / 2000)


def test_the_nearest_stars_would_stand_still(real):
    table = gx.read_table(real("sscore_nearest.csv"))
    with pytest.warns(AstropyUserWarning, match="speed below 0.3 km/s"):
        gx.transform_table(table, distance="Dist", units={"Dist": "pc"})


def test_viziers_lower_and_upper_error(real):
    table = gx.read_table(real("aebe_xmatch.ecsv"))
    options = {"distance": "d_1", "units": {"d_1": "pc"}, "errors": "linear"}
    found = gx.transform_table(table, "icrs", **options)
    assert found["distance_error"][0] == pytest.approx(1.921, abs=5e-4)


def test_a_source_of_letters_is_no_id(proposed):
    assert "source_id" not in proposed("holmbeck20_rpa.txt").colnames


@pytest.mark.parametrize("with_velocity", [True, False])
@pytest.mark.parametrize(
    "name", sorted(p.name for p in DATA.glob("catalogs/*")) or ["absent"]
)
def test_the_archives_files_draw_no_suggestion_and_no_doubt(real, name, with_velocity):
    pytest.importorskip("pyarrow")
    with warnings.catch_warnings(action="ignore"):
        table = gx.read_table(real(name))
    velocities = {"radial_velocity", "dr2_radial_velocity", "RV", "RVDR2"}
    table.remove_columns([] if with_velocity else velocities & set(table.colnames))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*(negative parallax|id that was rounded)")
        assert len(gx.transform_table(table)) == len(table)
