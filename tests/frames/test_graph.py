"""The frames as citizens of astropy's graph and tables."""

import ast
import os
import pickle
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import ICRS, Galactic, SkyCoord, frame_transform_graph
from astropy.table import QTable, Table
from numpy.testing import assert_allclose
from support import assert_same_stars, run_python

import astropy_galext as gx

FRAMES = [
    gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021"),
    gx.UVW(),
    gx.UVWLSR.from_parameter_set("DB1998"),
    gx.Sagittarius(),
    gx.GD1(),
    gx.GreatCircle.from_pole(
        SkyCoord(30, 40, unit="deg"), SkyCoord(200, 10, unit="deg")
    ),
]

UNCHANGED = """
    import astropy.units as u
    from astropy.coordinates import *
    {before}
    graph = frame_transform_graph
    frames = sorted(graph.frame_set, key=str)
    star = SkyCoord(1 * u.deg, 2 * u.deg, 3 * u.kpc, radial_velocity=4 * u.km / u.s,
                    pm_ra_cosdec=5 * u.mas / u.yr, pm_dec=6 * u.mas / u.yr)

    def state():
        routes = [graph.find_shortest_path(a, b) for a in frames for b in frames]
        names = [graph.lookup_name(f.name) for f in frames]
        results = star.galactocentric, star.galactocentric.icrs, star.galactic
        results += star.lsr, star.galacticlsr, star.lsr.galacticlsr
        return routes, names, [repr(each) for each in results], repr(Galactocentric())

    before = state()
    import astropy_galext
    assert state() == before
    {after}
    print(star.gaiagalactocentric.icrs.galactocentric.gd1.distance.round(9))
"""


@pytest.mark.parametrize("seed", range(6))
def test_import_changes_nothing_in_any_process(seed):
    # Which descriptor of a shared attribute wins depends on the classes' addresses.
    code = UNCHANGED.format(
        before=f"padding = [type('A', (), {{}}) for _ in range({seed})]", after=""
    )
    assert run_python(code, env=os.environ | {"PYTHONHASHSEED": str(seed)}) == "3.0 kpc"


@pytest.mark.thorough
@pytest.mark.parametrize("order", ["before", "after"])
def test_gala_in_either_order(order):
    pytest.importorskip("gala")
    use = (
        "import gala.coordinates as gc; "
        "theirs = gc.GreatCircleICRSFrame(pole=SkyCoord(0, 90, unit='deg'), "
        "origin=SkyCoord(0, 0, unit='deg'))"
    )
    check = "assert abs(star.gd1.transform_to(theirs).phi1.deg - 1) < 1e-9"
    code = UNCHANGED.format(before=use * (order == "before"), after=f"{use}; {check}")
    assert run_python(code) == "3.0 kpc"


COMPLETIONS = """
    import rlcompleter, string
    import astropy.units as u
    from astropy.coordinates import SkyCoord
    from astropy.utils import iers
    iers.conf.auto_download = False

    def completed(star):
        found = {}
        for letter in string.ascii_letters:
            try:
                matches = rlcompleter.Completer({"c": star}).attr_matches(f"c.{letter}")
                found[letter] = set(matches)
            except Exception:  # astropy's own c.altaz raises too
                pass
        return found

    stars = [SkyCoord(1 * u.deg, 2 * u.deg, *d) for d in ([3 * u.kpc], [])]
    before = [completed(star) for star in stars]
    import astropy_galext
    for star, earlier in zip(stars, before):
        now = completed(star)
        assert all(earlier[letter] <= now[letter] for letter in earlier)
    print("c.gd1" in completed(stars[0])["g"])
"""


@pytest.mark.thorough
def test_pythons_prompt_completes_all_that_it_did():
    assert run_python(COMPLETIONS) == "True"


def test_no_name_is_shared_with_gala():
    gala = pytest.importorskip("gala.coordinates")
    theirs, ours = ({n.lower() for n in dir(m) if n[0].isupper()} for m in (gala, gx))
    assert len(theirs) > 10
    assert not theirs & ours


def test_import_needs_only_astropy_and_numpy():
    code = """
        import sys
        import astropy.coordinates, astropy.table
        before = {name.partition(".")[0] for name in sys.modules}
        import astropy_galext as gx
        gx.transform_table({"ra": [1], "dec": [2], "parallax": [3]})
        new = {name.partition(".")[0] for name in sys.modules} - before
        print([name for name in new - sys.stdlib_module_names if "cython" not in name])
    """
    assert run_python(code) == "['astropy_galext']"


def test_no_private_name_of_astropy_is_imported():
    for path in Path(gx.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.level:
                names = [*node.module.split("."), *(alias.name for alias in node.names)]
                assert not any(name.startswith("_") for name in names), path


def test_edges_are_astropys_kinds():
    def edge(source, target):
        (only,) = frame_transform_graph.get_transform(source, target).transforms
        return only

    ours = gx.GaiaGalactocentric
    for ends in ((ICRS, ours), (ours, ICRS), (ours, ours)):
        assert isinstance(edge(*ends), coord.AffineTransform)
    for other in (ICRS, Galactic):
        assert isinstance(edge(other, gx.Sagittarius), coord.StaticMatrixTransform)
        assert isinstance(edge(gx.Sagittarius, other), coord.StaticMatrixTransform)
    assert "GaiaGalactocentric" in frame_transform_graph.to_dot_graph()


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_every_frame_that_icrs_reaches(frame):
    for other in frame_transform_graph.frame_set:
        if ICRS().is_transformable_to(other) and frame_transform_graph.get_transform(
            other, ICRS
        ):
            assert frame_transform_graph.get_transform(type(frame), other)
            assert frame_transform_graph.get_transform(other, type(frame))


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet"])
def test_file_round_trip(stars, tmp_path, frame, bare, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    found = stars.transform_to(frame)
    path = tmp_path / f"stars.{suffix}"
    QTable({"c": found.frame if bare else found}).write(path)
    for read in (Table.read, gx.read_table):
        back = read(path)["c"]
        assert back.frame.is_equivalent_frame(frame)
        assert_same_stars(back, found, 1e-13, 1e-11)
        first = next(iter(frame.representation_component_names))
        assert_allclose(
            getattr(back, first).value, getattr(found, first).value, atol=1e-12
        )


@pytest.mark.parametrize("frame", [*FRAMES[3:], ICRS()], ids=lambda frame: frame.name)
def test_offsets_from_a_position_in_the_frame(table, stars, frame):
    origin = SkyCoord(stars.ra[0], stars.dec[0]).transform_to(frame)
    offsets = coord.SkyOffsetFrame(origin=origin)
    found = stars.transform_to(offsets)
    assert_allclose(
        SkyCoord(found.lon, found.lat).separation(ICRS(0 * u.deg, 0 * u.deg)).deg,
        stars.separation(origin).deg,
        atol=1e-10,
    )
    assert found.lon.min() < 0
    assert_allclose(
        gx.transform_table(table, offsets)["lon"], found.lon.deg, atol=1e-10
    )


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_offsets_are_saved_with_their_origin(stars, frame, tmp_path):
    origin = stars[0].transform_to(frame)
    offsets = stars.transform_to(origin.skyoffset_frame())
    QTable({"c": offsets}).write(tmp_path / "offsets.ecsv")
    assert_same_stars(QTable.read(tmp_path / "offsets.ecsv")["c"].icrs, stars)


def test_a_third_partys_edge_gets_true_copies(stars):
    class Checked(coord.BaseCoordinateFrame):
        default_representation = coord.CartesianRepresentation
        default_differential = coord.CartesianDifferential

    shared = []

    def edge(source, target):
        shared.append(np.shares_memory(source.x, source.copy().x))
        return target.realize_frame(source.data.without_differentials())

    ends = (gx.GaiaGalactocentric, Checked)
    coord.FunctionTransform(edge, *ends, register_graph=frame_transform_graph)
    try:
        SkyCoord(stars.ra, stars.dec, stars.distance).transform_to(Checked())
    finally:
        frame_transform_graph.remove_transform(*ends, None)
    assert shared == [False]


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_pickle_and_matching(stars, frame):
    found = pickle.loads(pickle.dumps(stars.transform_to(frame)))
    assert_same_stars(found.icrs, stars)
    pytest.importorskip("scipy")
    index, _, distance = found[::-1].match_to_catalog_3d(stars)
    assert index.tolist() == list(range(len(stars)))[::-1]
    assert distance.max() < 1e-11 * u.kpc


@pytest.mark.thorough
def test_import_survives_without_the_graphs_colours():
    code = """
        from astropy.coordinates import SkyCoord
        from astropy.coordinates.transformations import graph
        del graph.trans_to_color
        import astropy_galext
        print(round(SkyCoord(30, 0, unit="deg").sagittarius.Lambda.deg, 5))
    """
    assert run_python(code) == "103.92342"
