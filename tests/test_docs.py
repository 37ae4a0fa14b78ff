"""The manual's commands and messages. Its Python examples are doctests."""

import re
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord, frame_transform_graph

import astropy_galext as gx
from astropy_galext.cli import main

DOCS = Path(__file__).parents[1] / "docs"
# A command, which may go on after a backslash, and the output that is shown below it.
COMMAND = re.compile(r"^   \$ astropy-galext ((?:.*\\\n)*.*)\n((?:   [^$].*\n)*)", re.M)
FRAMES = [
    cls
    for cls in frame_transform_graph.frame_set
    if cls.__name__ in gx.__all__ and cls is getattr(gx, cls.__name__)
]


def page(name):
    return (DOCS / name).read_text("utf-8")


@pytest.mark.parametrize("name", ["tutorial.rst", "files.rst"])
def test_commands_run_and_print_what_is_shown(name, tmp_path, monkeypatch, capsys):
    pytest.importorskip("pyarrow")
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    shutil.copy(DOCS / "clusters.txt", tmp_path)
    gx.mock_catalog(1000).write("stars.fits")
    commands = COMMAND.findall(page(name))
    assert len(commands) >= 2
    for command, shown in commands:
        assert main(shlex.split(command.replace("\\\n", ""))) == 0
        printed = capsys.readouterr()
        if shown:
            assert (printed.err + printed.out).split() == shown.split()


def test_every_public_name_is_in_the_api_page():
    listed = re.findall(r":: (\w+)$", page("api.rst"), re.M)
    assert set(gx.__all__) <= set(listed)


@pytest.mark.parametrize("frame", sorted(FRAMES, key=str))
def test_a_frames_help_gives_its_components_and_an_example(frame):
    names = [*frame().representation_component_names]
    names += frame().get_representation_component_names("s")
    words = re.findall(r"\w+", frame.__doc__)
    assert {*names, "Examples"} <= set(words)


def test_the_tutorials_query_gives_all_that_errors_need():
    query = re.search(r"SELECT(.*?)FROM", page("tutorial.rst"), re.S)
    stars = gx.mock_catalog(4)[re.findall(r"\w+", query[1])]
    both = ["Lindegren2021", "CantatGaudin2021"]
    result = gx.transform_table(stars, errors="linear", corrections=both)
    assert {"v_x_v_y_corr", "parallax_zero_point"} <= set(result.colnames)


def mistakes_with_frames():
    place = {"ra": 30 * u.deg, "dec": 10 * u.deg, "distance": 1 * u.kpc}
    yield lambda: SkyCoord(30, 10, unit="deg").gaiagalactocentric
    yield lambda: SkyCoord(**place, radial_velocity=1 * u.km / u.s).gaiagalactocentric
    yield lambda: SkyCoord(**place).gaiagalactocentric.v_phi
    yield lambda: gx.GaiaGalactocentric(handedness="left")
    yield lambda: gx.gaia_frame_defaults.set("gravity")


def mistakes_with_tables():
    gaia = gx.mock_catalog(200)
    six = ["ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"]
    plain = {name: np.ma.filled(gaia[name].value, np.nan) for name in six}
    ra, dec, parallax, pmra, pmdec, velocity = plain.values()
    ids, bright = gaia["source_id"], gaia.copy()
    bright["phot_g_mean_mag"] = 4.0
    moved = gx.transform_table(gaia, keep="all")
    moved["x"] += 1
    for table, options in [
        ({"alpha": ra, "delta": dec}, {}),
        ({"ra": ra, "dec": dec}, {}),
        ({name: plain[name] for name in six[:5]} | {"vlos": velocity}, {}),
        ({"l": ra, "b": dec, "parallax": parallax}, {}),
        (plain | {"d": ra}, {"distance": "d"}),
        (plain | {"ra": ra / 15}, {}),
        (plain | {"ra": np.radians(ra), "dec": np.radians(dec)}, {}),
        (plain | {"pmra": pmra / 1000, "pmdec": pmdec / 1000}, {}),
        (plain | {"radial_velocity": velocity * 1000}, {}),
        (plain | {"radial_velocity": np.nan_to_num(velocity, nan=-9999)}, {}),
        (plain | {"radial_velocity": np.nan_to_num(velocity)}, {}),
        (plain | {"source_id": ids.astype(float)}, {}),
        (plain, {"errors": "linear"}),
        (plain | {"parallax_error": abs(parallax) / 2}, {"errors": "linear"}),
        (gaia[*six, *(f"{name}_error" for name in six)], {"errors": "linear"}),
        (gaia, {"errors": "linear", "distance": 8 * u.kpc}),
        (gaia, {"reflex": True}),
        (gaia, {"distance": "r_med_geo"}),
        (plain | {"Source": ids, "dr3_source_id": ids + 1}, {}),
        (gaia, {"errors": "linear", "solar_errors": True}),
        (gaia, {"add": "tangential"}),
        (bright, {"corrections": "Lindegren2021"}),
        (gaia, {"frame": "gd1", "cylindrical": True}),
        (plain, {"corrections": "Lindegren2021"}),
        (gaia, {"frame": "gd1", "keep": "all"}),
        (gx.transform_table(gaia, "GRAVITY2021"), {}),
        (moved, {}),
    ]:
        yield lambda table=table, options=options: gx.transform_table(table, **options)


def mistakes_with_files():
    gx.mock_catalog(4).write("stars.vot", format="votable")
    overflow = b'<INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE>'
    for content, output in [
        (Path("stars.vot").read_bytes().replace(b"</RESOURCE>", overflow), "1.csv"),
        (b"ra,dec,parallax\n1,2,3\n", "1.csv"),
        (b"ra,dec,parallax\n1,2,3\n1,2\n4,5,6\n", "2.csv"),
        (b"ra,dec,parallax\n1,2,3\n1,2,<0.1\n4,5,6\n", "3.csv"),
        (b"ra,dec,parallax,name\n1,2,3,caf\xe9\n", "4.csv"),
    ]:
        Path("input").write_bytes(content)
        yield lambda output=output: gx.transform_file("input", output, keep="all")
    yield lambda: gx.transform_file("stars.vot", "out.parquet")


def test_every_quoted_message_is_one_that_the_package_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    said = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for kind in (mistakes_with_frames, mistakes_with_tables, mistakes_with_files):
            for mistake in kind():
                try:
                    mistake()
                except Exception as error:
                    said.append(str(error))
    said += [str(warning.message) for warning in caught]

    quoted = re.findall(r'^"(.*)"$', page("messages.rst"), re.M)
    assert len(quoted) > 20
    for quote in quoted:
        pattern = ".*".join(re.escape(part.strip()) for part in quote.split("…"))
        assert any(re.search(pattern, message) for message in said), quote
