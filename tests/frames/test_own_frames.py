"""A user's own class that has the name of one of our frames."""

import os
from pathlib import Path

import pytest
from support import run_python

pytestmark = pytest.mark.thorough  # each test starts Python

START = """
import warnings
import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.table import QTable
padding = [type("A", (), {{}}) for _ in range({seed})]
star = coord.SkyCoord([30] * u.deg, [10] * u.deg, [2] * u.kpc)
"""
# Its longitude and latitude are just Galactic l and b.
THEIRS = """
class {name}(coord.BaseCoordinateFrame):
    default_representation = coord.SphericalRepresentation
    frame_specific_representation_info = {{
        coord.SphericalRepresentation: [
            coord.RepresentationMapping("lon", "Lambda"),
            coord.RepresentationMapping("lat", "Beta"),
        ]
    }}
for ends in ((coord.Galactic, {name}), ({name}, coord.Galactic)):
    coord.StaticMatrixTransform(np.eye(3), *ends, 1, coord.frame_transform_graph)
"""
OURS = "import astropy_galext as gx\n"


def run(order, rest, name="Sagittarius", seed=0, warnings="ignore"):
    parts = [THEIRS.format(name=name), OURS][:: 1 if order == "theirs first" else -1]
    environment = {"PYTHONHASHSEED": str(seed), "PYTHONWARNINGS": warnings}
    code = "\n".join([START.format(seed=seed), *parts, *rest])
    return run_python(code, env=os.environ | environment).splitlines()


either_order = pytest.mark.parametrize("order", ["theirs first", "ours first"])


@either_order
@pytest.mark.parametrize(
    ("seed", "name"), list(enumerate(["Sagittarius", "GD1", "UVW", "Sagittarius"]))
)
def test_the_name_means_their_class_and_ours_stays_usable(order, seed, name):
    rest = [
        f"ours = star.transform_to(gx.{name})",
        f"assert type(ours.frame) is gx.{name}",
        "assert ours.separation_3d(star) < 1e-9 * u.pc",
        f"for each in (star, ours): assert type(each.{name.lower()}.frame) is {name}",
        f"table = gx.transform_table(dict(ra=30, dec=10), {name.lower()!r})",
        "print(abs(table['Lambda'] - star.galactic.l) < 1e-9 * u.deg)",
    ]
    assert run(order, rest, name, seed) == ["[ True]"]


@either_order
def test_a_script_that_makes_warnings_errors_still_runs(order):
    rest = ["print(type(star.sagittarius.frame) is Sagittarius)"]
    assert run(order, rest, warnings="error") == ["True"]


@either_order
def test_a_saved_column_of_either_class_comes_back_in_it(order, tmp_path):
    path = str(tmp_path / "stars.ecsv")
    rest = [
        "both = dict(a=star.sagittarius, b=star.transform_to(gx.Sagittarius))",
        f"QTable(both).write({path!r})",
        f"back = QTable.read({path!r})",
        "print(*(back[name].icrs.ra.deg.round(9) for name in both))",
    ]
    assert run(order, rest) == ["[30.] [30.]"]


@either_order
def test_a_column_that_was_saved_elsewhere_is_not_read_without_a_warning(order):
    path = Path(__file__).parents[1] / "release" / "581153b" / "coordinates.ecsv"
    rest = [
        "with warnings.catch_warnings(record=True, action='always') as told:",
        f"    QTable.read({str(path)!r})",
        "print(*(each.message for each in told), sep='\\n')",
    ]
    (warning,) = run(order, rest)
    assert "'sagittarius' means __main__.Sagittarius" in warning
    assert "read in the wrong frame" in warning


def test_a_stream_frame_may_take_one_of_our_names():
    code = """
        import warnings; warnings.simplefilter("ignore")
        import numpy as np, astropy_galext as gx
        from astropy.coordinates import SkyCoord
        class GD1(gx.StreamFrame):
            matrix = np.eye(3)
        print(SkyCoord(30, 10, unit="deg").gd1.phi1.deg.round(9))
    """
    assert run_python(code) == "30.0"
