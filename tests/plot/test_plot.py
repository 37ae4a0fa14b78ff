import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from numpy.testing import assert_allclose
from support import oracle, phase_space, plain_skycoord, random_stars

import astropy_galext as gx
from astropy_galext import plot

plt = pytest.importorskip("matplotlib.pyplot")

KATZ = gx.GaiaGalactocentric.from_parameter_set("Katz2018")
HOLDERS = {
    "SkyCoord": plain_skycoord,
    "Galactocentric SkyCoord": lambda t: plain_skycoord(t).transform_to(KATZ),
    "Gaia table": lambda t: t,
    "result": lambda t: gx.transform_table(t, KATZ, handedness="left"),
    "result without metadata": lambda t: dict(gx.transform_table(t)),
    "stream result": lambda t: gx.transform_table(t, "orphan"),
    "ICRS result without metadata": lambda t: dict(gx.transform_table(t, "icrs")),
    "DataFrame": lambda t: (
        pytest.importorskip("pandas") and gx.transform_table(t.to_pandas(), KATZ)
    ),
}
each_holder = pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)


@pytest.fixture(autouse=True)
def no_style_is_touched():
    plt.close(plt.figure())  # settles the backend
    before = dict(plt.rcParams)
    yield
    plt.close("all")
    assert dict(plt.rcParams) == before


def points(ax):
    return np.asarray(ax.collections[0].get_offsets()).T


def marks(ax):
    return {line.get_label(): tuple(line.get_xydata()[0]) for line in ax.lines}


@each_holder
def test_sky(table, stars, holder):
    table["ra"][0] = np.nan
    ax = plot.sky(holder(table), "galactic")
    expected = stars[1:].galactic
    assert ax.name == "aitoff"
    assert_allclose(
        points(ax), [-expected.l.wrap_at("180d").rad, expected.b.rad], atol=1e-10
    )


@pytest.mark.parametrize(
    ("frame", "labels"), [("icrs", "120 60 0 300 240"), ("gd1", "120 60 0 −60 −120")]
)
def test_sky_ticks_are_true(frame, labels):
    ax = plot.sky(SkyCoord([60], [0], unit="deg", frame=frame), frame)
    assert [text.get_text() for text in ax.get_xticklabels()] == [
        f"{n}°" for n in labels.split()
    ]
    assert points(ax)[0, 0] == pytest.approx(ax.get_xticks()[1])
    assert "[deg]" in ax.get_xlabel()


def test_equator_is_the_streams_and_never_crosses_the_map(stars):
    x, y = plot.sky(stars, "icrs", equator="sagittarius").lines[0].get_data()
    assert np.nanmax(abs(np.diff(x))) < 0.1
    assert np.nanmax(abs(SkyCoord(-x, y, unit="rad").sagittarius.Beta.deg)) < 1e-9


def test_sky_density_is_per_square_degree():
    mesh = plot.sky(random_stars(100_000)).collections[0]
    edges = mesh.get_coordinates()
    areas = (
        np.outer(np.diff(np.sin(edges[:, 0, 1])), np.diff(edges[0, :, 0]))
        * np.degrees(1) ** 2
    )
    assert (mesh.get_array() * areas).sum() == pytest.approx(100_000)


@each_holder
def test_planes(table, stars, holder):
    table["parallax"][0] = np.nan
    frame, data = gx.GaiaGalactocentric(), holder(table)
    (x, y, z), (v_x, v_y, _) = phase_space(stars[1:].transform_to(oracle()))
    r = np.hypot(x, y)
    assert_allclose(points(plot.face_on(data, frame=frame)), [x, y], atol=1e-9)
    assert_allclose(points(plot.edge_on(data, frame=frame)), [r, z], atol=1e-9)
    ax = plot.velocities(data, frame=frame)
    assert_allclose(
        points(ax), [(x * v_x + y * v_y) / r, (x * v_y - y * v_x) / r], atol=1e-8
    )
    assert "[km/s]" in ax.get_xlabel()


def test_the_sun_is_where_the_result_has_it(table):
    result = gx.transform_table(table, KATZ, handedness="left")
    _, given = plt.subplots()
    assert plot.face_on(result, ax=given) is given
    assert marks(given) == {
        "Sun": (pytest.approx(8.34, abs=1e-4), 0),
        "Galactic centre": (0, 0),
    }
    assert marks(plot.edge_on(result))["Sun"][1] == pytest.approx(0.027)
    assert (given.get_xlabel(), given.get_ylabel()) == ("$x$ [kpc]", "$y$ [kpc]")
    assert any(
        "assumed" in text.get_text() for text in plot.face_on(dict(result)).texts
    )


def test_a_column_that_looks_like_a_distance_is_not_used_silently(table):
    foreign = {"ra": [1.0], "dec": [2.0], "l": [3.0], "b": [4.0], "distance": [500.0]}
    with pytest.raises(ValueError, match="needs distances"):
        plot.face_on(foreign)
    ax = plot.face_on({name: foreign[name] for name in ("l", "b", "distance")})
    assert "assumed to be in kpc" in ax.texts[0].get_text()
    result = dict(gx.transform_table(table, "gd1", keep=["ra", "dec"]))
    assert_allclose(points(plot.stream(result, "gd1")[2])[1], result["pm_phi2"])


def test_a_local_sample_is_not_lost_under_the_sun(table):
    table["parallax"] = 20.0
    ax = plot.face_on(table)
    assert np.ptp(ax.get_xlim()) < 0.2
    assert marks(ax)["Galactic centre →"] == (0, 0)


def test_density_median_and_arrows():
    rng = np.random.default_rng(0)
    x, y, extra = rng.uniform(-4, 4, (3, 20_000))
    table = Table(
        {"x": x, "y": y, "z": x, "v_x": y, "v_y": -2 * x, "v_z": x, "a$^$": extra**2}
    )
    options = {"extent": (-2, 2, -2, 2), "bins": 4}
    counts, *_ = np.histogram2d(y, x, 4, [(-2, 2)] * 2)
    ax = plot.face_on(table, **options)
    assert_allclose(ax.collections[0].get_array(), counts)
    assert f"{20_000 - int(counts.sum()):,} of 20,000 beyond" in ax.texts[0].get_text()

    cell = (x > 1) & (x < 2) & (y > -2) & (y < -1)
    ax = plot.face_on(table, "a$^$", **options)
    assert ax.collections[0].get_array()[0, 3] == np.median(extra[cell] ** 2)
    scale = ax.collections[0].colorbar.ax.yaxis.label
    assert "a$^$" in scale.get_text()
    scale.get_window_extent()  # fails if the column's name is read as mathematics
    arrows = plot.velocity_field(table, **options).collections[0]
    assert_allclose([arrows.X[3], arrows.Y[3]], [x[cell].mean(), y[cell].mean()])
    assert_allclose([arrows.U, arrows.V], [arrows.Y, -2 * arrows.X])


@each_holder
def test_stream(table, stars, holder):
    expected = stars.gd1[abs(stars.gd1.phi2) < 30 * u.deg]
    panels = plot.stream(holder(table), "gd1", width=30 * u.deg)
    for ax, name in zip(panels, ("phi2", "pm_phi1_cosphi2", "pm_phi2"), strict=True):
        assert_allclose(
            points(ax), [expected.phi1.deg, getattr(expected, name).value], atol=1e-8
        )
    assert "[mas/yr]" in panels[1].get_ylabel()


def test_a_corrected_result_stays_corrected_on_the_sky_alone(table, stars):
    result = gx.transform_table(table, "gd1", reflex=True)
    assert_allclose(points(plot.stream(result)[2])[1], result["pm_phi2"])
    assert_allclose(
        points(plot.stream(result, "pal5")[2])[1],
        gx.reflex_correct(stars).pal5.pm_phi2.value,
    )
    assert_allclose(
        points(plot.velocities(result))[1], stars.gaiagalactocentric.v_phi.value
    )


def test_overview(table, stars):
    panels = plot.overview(gx.transform_table(table), title="a$^$_b")
    panels[0].figure.texts[0].get_window_extent()  # fails if it is read as mathematics
    assert panels[0].figure.get_suptitle() == "a$^$_b"
    assert_allclose(points(panels[4]), phase_space(stars.gaiagalactocentric)[0][:2])


@pytest.mark.parametrize("rows", [0, 1, 40])
@pytest.mark.parametrize("names", [("ra", "dec"), ("ra", "dec", "parallax")])
def test_overview_says_what_is_lacking(table, rows, names):
    panels = plot.overview(table[names][:rows])
    panels[0].figure.set_layout_engine("none")  # slow, and tested in test_page.py
    panels[0].figure.canvas.draw()
    assert "3D velocities" in panels[0].texts[0].get_text()
    assert not panels[-1].get_visible()
    assert points(panels[0]).shape == (2, rows)


def test_mistakes(table, monkeypatch):
    with pytest.raises(ValueError, match="needs distances"):
        plot.face_on(table["ra", "dec"])
    with pytest.raises(ValueError, match="'age'.*v_phi"):
        plot.face_on(table, "age")
    with pytest.raises(ValueError, match="extent"):
        plot.edge_on(table, extent=(1, 0, 0, 1))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"astropy-galext\[plot\]"):
        plot.sky(table)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (None, "(11.1, 12.24, 7.25)"),
        ("uvw", "Heliocentric"),
        (gx.UVWLSR.from_parameter_set("DB1998"), "(10, 5.25, 7.17)"),
    ],
    ids=["default", "uvw", "DB1998"],
)
def test_toomre(table, stars, frame, words):
    seen = stars.transform_to("uvwlsr" if frame is None else frame)
    expected = np.column_stack([seen.V.value, np.hypot(seen.U, seen.W).value])
    inputs = [
        (each, frame)
        for each in (table, stars, gx.transform_table(table, "gd1", reflex=True))
    ]
    if isinstance(frame, gx.UVWLSR):
        inputs.append((gx.transform_table(table, frame, handedness="left"), None))
    for given, rest in inputs:
        ax = plot.toomre(given, frame=rest)
        np.testing.assert_allclose(ax.collections[0].get_offsets(), expected, atol=1e-8)
        assert words in ax.get_xlabel()
    with pytest.raises(ValueError, match="3D velocities"):
        plot.toomre(table["ra", "dec", "parallax"])
