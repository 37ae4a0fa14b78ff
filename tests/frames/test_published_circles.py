"""Great circles as papers defined them with gala, and those of galstreams."""

import json
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

import astropy_galext as gx
from astropy_galext.cli import main

AXES = SkyCoord([0, 90, 0], [0, 0, 90], unit="deg")


@pytest.fixture
def gala():
    return pytest.importorskip("gala.coordinates").GreatCircleICRSFrame


@pytest.fixture
def installed():
    if (spec := find_spec("galstreams")) is None:
        pytest.skip("needs galstreams")
    return Path(spec.origin).parent


def assert_same_frame(ours, theirs):
    assert_allclose(
        ours.matrix, AXES.transform_to(theirs).cartesian.xyz.value, rtol=0, atol=1e-10
    )


@pytest.mark.parametrize("seed", range(12))
def test_ra0_and_origin_as_in_gala(gala, seed):
    rng = np.random.default_rng(seed)
    a, b, c = SkyCoord(rng.uniform(0, 360, 3), rng.uniform(-80, 80, 3), unit="deg")
    ra0 = rng.uniform(-180, 360) * u.deg
    assert_same_frame(gx.GreatCircle.from_pole(a, ra0=ra0), gala.from_pole_ra0(a, ra0))
    assert_same_frame(
        gx.GreatCircle.from_endpoints(a, b, ra0=ra0), gala.from_endpoints(a, b, ra0=ra0)
    )
    assert_same_frame(
        gx.GreatCircle.from_endpoints(a, b, origin=a),
        gala.from_endpoints(a, b, origin=a),
    )
    with pytest.warns(AstropyUserWarning, match="deg off the circle"):
        ours = gx.GreatCircle.from_endpoints(a, b, origin=c)
    with warnings.catch_warnings(action="ignore"):
        assert_same_frame(ours, gala.from_endpoints(a, b, origin=c))


def test_ra0_where_gala_has_no_answer():
    pole, other = SkyCoord([30, 30], [40, 0], unit="deg")
    for ra0 in (90, 270):  # both crossings are equally far from (0, 0)
        assert gx.GreatCircle.from_pole(
            pole, ra0=ra0 * u.deg
        ).origin_ra.value == pytest.approx(ra0)
    for make, message in (
        (lambda: gx.GreatCircle.from_pole(pole), "either origin or ra0"),
        (
            lambda: gx.GreatCircle.from_pole(pole, other, ra0=1 * u.deg),
            "either origin or ra0",
        ),
        (
            lambda: gx.GreatCircle.from_endpoints(
                pole, other, origin=pole, ra0=1 * u.deg
            ),
            "not both",
        ),
        (lambda: gx.GreatCircle.from_pole(pole, ra0=200), "must be an angle"),
        (lambda: gx.GreatCircle.from_pole(other, ra0=1 * u.deg), "celestial poles"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            make()


@pytest.mark.thorough
def test_every_track_against_gala(gala, installed):
    log = (installed / "lib" / "master_log.txt").read_text().splitlines()
    rows = [line.split() for line in log if line.strip() and not line.startswith("#")]
    assert len(rows) == 217
    for kind, _, track, stream, source, *_ in rows:
        path = installed / "tracks" / f"track.{kind}.{stream}.{source}.summary.ecsv"
        lines = [line for line in path.read_text().splitlines() if line[0] != "#"]
        (row,) = Table.read(
            lines, format="ascii.basic", delimiter="," if "," in lines[0] else " "
        )
        pole, middle = (
            SkyCoord(row[f"{p}.ra"], row[f"{p}.dec"], unit="deg")
            for p in ("pole", "mid")
        )
        theirs = gala.from_pole_ra0(pole, middle.ra, origin_disambiguate=middle)
        assert_same_frame(gx.GreatCircle.from_galstreams(track), theirs)
    assert "galstreams" not in sys.modules


def test_a_track_is_found_in_any_letter_case(installed):
    for name in ("GD-1-I21", "gd-1-i21"):
        found = SkyCoord(150, 37, unit="deg").transform_to(
            gx.GreatCircle.from_galstreams(name)
        )
        assert_allclose(
            [found.phi1.deg, found.phi2.deg], [2.154437886, -0.241465893], atol=1e-9
        )


def test_a_stream_names_its_default_track(installed):
    assert (
        "300S-F18"
        in gx.GreatCircle.from_galstreams("300s").frame_attribute_references["track"]
    )


def test_an_unknown_track_lists_the_nearest(installed):
    with pytest.raises(ValueError, match="nearest are: .*GD-1"):
        gx.GreatCircle.from_galstreams("GD1")


def test_a_stream_without_one_default_lists_its_tracks(installed):
    with pytest.raises(ValueError, match="Choose among: Jhelum-I21, Jhelum-I24"):
        gx.GreatCircle.from_galstreams("Jhelum")


def test_the_command_takes_a_track_and_cites_it(installed, tmp_path):
    (tmp_path / "in.csv").write_text("ra,dec\n150,37\n")
    paths = [str(tmp_path / name) for name in ("in.csv", "out.fits")]
    assert main(["transform", *paths, "--frame", "galstreams:GD-1-I21"]) == 0
    result = Table.read(paths[1])
    assert result["phi1"][0] == pytest.approx(2.154437886)
    assert "GD-1-I21 (ibata2021)" in json.loads(result.meta["REFS"])["track"]


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"lib/master_log.txt": "# TrackName Name\nA-1 A\n"},
        {"lib/master_log.txt": "# Imp On TrackName Name TrackRefs\nst 1 A-1 A me\n"},
        {
            "lib/master_log.txt": "# Imp On TrackName Name TrackRefs\nst 1 A-1 A me\n",
            "tracks/track.st.A.me.summary.ecsv": "a,b\n1,2\n",
        },
    ],
)
def test_a_changed_layout(tmp_path, monkeypatch, files):
    for name, text in (files | {"__init__.py": "raise RuntimeError"}).items():
        (path := tmp_path / "galstreams" / name).parent.mkdir(
            parents=True, exist_ok=True
        )
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ValueError, match="does not have the layout"):
        gx.GreatCircle.from_galstreams("A")


def test_without_galstreams(monkeypatch):
    monkeypatch.setitem(sys.modules, "galstreams", None)
    with pytest.raises(ImportError, match=r"astropy-galext\[streams\]"):
        gx.GreatCircle.from_galstreams("GD-1")
