"""How the page suits its sample, and where notes go."""

from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table, vstack
from numpy.testing import assert_allclose
from support import random_stars

import astropy_galext as gx
from astropy_galext import plot
from astropy_galext.plot.page import SIZE

Figure = pytest.importorskip("matplotlib.figure").Figure
Canvas = pytest.importorskip("matplotlib.backends.backend_agg").FigureCanvasAgg

OFF_THE_PLANE = SkyCoord(161, -64, unit="deg")


def members(directions):
    """Return stars that move together, in these directions."""
    rng, n = np.random.default_rng(0), len(directions)
    table = Table({"ra": directions.icrs.ra.deg, "dec": directions.icrs.dec.deg})
    means = {"parallax": 7, "pmra": -18, "pmdec": 11, "radial_velocity": 17}
    for name, mean in means.items():
        table[name] = mean + rng.uniform(-0.3, 0.3, n)
    return table


def cluster(centre=OFF_THE_PLANE, n=100):
    rng = np.random.default_rng(1)
    bearing, radius = rng.uniform(0, [[360], [1]], (2, n)) * u.deg
    return members(centre.icrs.directional_offset_by(bearing, radius))


def arc(frame, start, end):
    lon = np.linspace(start, end, 100)
    return members(SkyCoord(lon, np.sin(lon), unit="deg", frame=frame))


def new_axes(size=SIZE, **options):
    return Canvas(Figure(size, layout="constrained")).figure.add_subplot(**options)


def page(stars, frame=None):
    return plot.overview(stars, frame, ax=new_axes())


def points(ax):
    return np.asarray(ax.collections[0].get_offsets()).T


def notes(ax):
    return "\n".join(text.get_text() for text in ax.texts)


def visible(panels):
    return [n for n, ax in enumerate(panels) if ax.get_visible()]


def is_close_up(panels):
    return "east of RA" in panels[1].get_xlabel() and not panels[3].get_visible()


def assert_notes_are_off_the_data(panels):
    figure = panels[0].figure
    texts = [text for ax in panels for text in ax.texts]
    assert texts
    legends = [ax.get_legend() for ax in panels if ax.get_legend()]
    boxes = [each.get_window_extent() for each in texts + legends]
    for box in boxes:
        assert not any(box.overlaps(ax.bbox) for ax in panels)
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_cluster_is_shown_close_up():
    panels = page(cluster())
    assert is_close_up(panels)
    assert visible(panels) == [0, 1, 2, 4, 5, 6, 7]
    assert panels[0].get_legend() is None


@pytest.mark.parametrize("lon", [0, 120, 180])
def test_a_cluster_on_the_plane_of_sagittarius_is_shown_close_up(lon):
    assert is_close_up(page(cluster(SkyCoord(lon, 0, unit="deg", frame="sagittarius"))))


def test_a_few_strays_along_sagittarius_do_not_bring_its_panels():
    assert is_close_up(page(vstack([cluster(n=200), arc("sagittarius", 0, 300)[::15]])))


def test_another_stream_is_shown_close_up_unless_it_is_named():
    stars = arc("gd1", -85, 5)
    assert is_close_up(page(stars))
    assert "GD1" in page(stars, "gd1")[3].get_xlabel()


def test_a_result_in_a_streams_frame_gets_its_panels_however_short():
    circle = gx.GreatCircle.from_endpoints(
        *SkyCoord([160, 162], [-64, -64], unit="deg")
    )
    assert "GreatCircle" in page(gx.transform_table(cluster(), circle))[3].get_xlabel()


def test_a_named_stream_without_stars_gives_way_to_the_close_ups():
    panels = page(cluster(), "gd1")
    assert is_close_up(panels)
    assert "no star within 15°" in notes(panels[0])


def test_stars_all_over_the_sky_get_the_panels_of_sagittarius(table, stars):
    panels = page(table)
    assert "Sagittarius" in panels[3].get_xlabel()
    near = np.count_nonzero(abs(stars.sagittarius.Beta.deg) <= 15)
    assert f"{near} of 40 within 15°" in notes(panels[1])


@pytest.mark.parametrize(("ra", "dec"), [(0, -30), (200, 89.7), (0, -90)])
def test_the_close_up_keeps_angles_across_ra_zero_and_the_poles(ra, dec):
    stars = cluster(SkyCoord(ra, dec, unit="deg"))
    x, y = points(page(stars["ra", "dec"])[1])
    where = SkyCoord(stars["ra"], stars["dec"], unit="deg")
    expected = where.separation(where[0]).deg
    assert_allclose(np.hypot(x - x[0], y - y[0]), expected, atol=1e-3)


def test_the_close_up_has_north_up_east_left_and_equal_scales():
    ax = page({"ra": [10, 10, 10, 10.2, 10], "dec": [60, 60, 60, 60, 60.1]})[1]
    ax.apply_aspect()
    middle, east, north = ax.transData.transform(points(ax).T[2:])
    step = north[1] - middle[1]
    assert step > 0
    assert_allclose((east - middle) / step, [-1, 0], atol=0.01)
    assert "RA 10.000°" in ax.get_xlabel()
    assert "+60.000" in ax.get_ylabel()


def test_the_proper_motions_are_gaias_and_say_so():
    stars = cluster()
    ax = page(gx.transform_table(stars, "galactic"))[2]
    assert_allclose(points(ax), [stars["pmra"], stars["pmdec"]])
    assert r"\cos \delta" in ax.get_xlabel()


def test_corrected_proper_motions_say_so():
    result = gx.transform_table(cluster(), "icrs", reflex=True)
    assert "solar motion removed" in notes(page(result)[2])


def test_outliers_are_counted_and_do_not_shrink_the_close_ups():
    stars = cluster()
    stars["ra"][:2], stars["dec"][:2] = [341, 20], [64, 0]  # one is at the antipode
    stars["pmra"][2:5] = [900, -400, 0]
    _, on_sky, moving, *_ = page(stars["ra", "dec", "pmra", "pmdec"])
    assert notes(on_sky) == "2 of 100 beyond the axes"
    assert notes(moving) == "3 of 100 beyond the axes"
    assert np.ptp(on_sky.get_xlim()) < 8
    assert np.ptp(moving.get_xlim()) < 4


@pytest.mark.parametrize(
    ("column", "words", "expected"),
    [
        ("radial_velocity", "3D velocities", [0, 1, 2, 4, 5]),
        ("pmra", "proper motions", [0, 1, 4, 5]),
        ("parallax", "distances", [0, 1, 2]),
    ],
)
def test_a_panel_without_stars_is_left_out_with_a_word(column, words, expected):
    stars = cluster()
    stars[column] = np.nan
    panels = page(stars)
    assert len(panels) == 8
    assert visible(panels) == expected
    assert words in notes(panels[0])


def test_a_stream_without_proper_motions_keeps_its_longitude_label():
    panels = page(arc("sagittarius", 20, 200)["ra", "dec"])
    assert visible(panels) == [0, 1]
    assert "Sagittarius" in panels[1].get_xlabel()


def test_a_single_radial_velocity_gets_its_arrow():
    stars = cluster()
    stars["radial_velocity"][1:] = np.nan
    assert page(stars)[6].collections[0].N == 1


def test_the_page_states_an_assumption_once():
    panels = page(dict(gx.transform_table(cluster())))
    assert ["assumed" in notes(ax) for ax in panels] == [True] + [False] * 7


def test_a_small_field_is_ringed_on_the_map(table):
    (ring,) = plot.sky(cluster(), ax=new_axes()).lines
    where = OFF_THE_PLANE.galactic
    expected = [-where.l.wrap_at("180d").rad, where.b.rad]
    assert_allclose(ring.get_xydata()[0], expected, atol=0.01)
    assert not plot.sky(table, ax=new_axes()).lines


def test_the_velocities_of_a_cluster_are_not_a_dot():
    assert np.ptp(plot.velocities(cluster(), ax=new_axes()).get_ylim()) < 10


def test_the_key_is_as_long_as_an_arrow_of_its_speed(table):
    ax = plot.velocity_field(table, min_count=1, ax=new_axes())
    key = ax.texts[0]
    speed = float(key.get_text().split()[0])
    assert key.xy[0] - key.xyann[0] == pytest.approx(speed / ax.collections[0].scale)


@pytest.fixture(scope="module", params=["cluster", "whole sky"])
def laid_out(request):
    stars = gx.mock_catalog(6000)
    if request.param == "cluster":
        stars = vstack([cluster(), random_stars(3)], join_type="inner")
    panels = [ax for ax in page(stars) if ax.get_visible()]
    panels[0].figure.draw_without_rendering()
    return panels


def test_no_note_on_the_page_covers_data(laid_out):
    assert_notes_are_off_the_data(laid_out)


def test_no_panel_overlaps_another_or_leaves_the_page(laid_out):
    boxes, whole = [ax.get_tightbbox() for ax in laid_out], laid_out[0].figure.bbox
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(whole.contains(*corner) for box in boxes for corner in box.corners())


def test_no_panel_of_the_lower_row_is_squeezed(laid_out):
    for ax in laid_out[-4:]:
        assert min(ax.bbox.size) / ax.figure.dpi > 2.2


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"overview"}))
def test_no_note_on_a_single_picture_covers_data(table, name):
    bare = dict(gx.transform_table(table))  # its Sun is assumed, and a note says so
    ax = new_axes((6, 5), projection="aitoff" if name == "sky" else None)
    panels = np.ravel(getattr(plot, name)(bare, ax=ax))
    ax.figure.draw_without_rendering()
    assert_notes_are_off_the_data(panels)


@pytest.mark.parametrize("picture", [plot.face_on, plot.velocities, plot.toomre])
def test_a_new_figure_has_room_for_its_labels_and_colour_scale(picture):
    ax = picture(gx.mock_catalog(10_000))
    ax.figure.draw_without_rendering()
    corners = ax.get_tightbbox().corners()
    pytest.importorskip("matplotlib.pyplot").close(ax.figure)
    assert all(ax.figure.bbox.contains(*corner) for corner in corners)


def test_a_title_makes_way_for_the_notes(table):
    ax = plot.face_on(dict(gx.transform_table(table)), ax=new_axes((6, 5)))
    title = ax.set_title("Mine")
    ax.figure.draw_without_rendering()
    assert title.get_window_extent().y0 >= ax.texts[0].get_window_extent().y1


@pytest.mark.parametrize(("frame", "middle"), [("sagittarius", 0), ("gd1", 180)])
def test_a_compact_sample_is_not_cut_where_longitudes_wrap(frame, middle):
    stars = arc(frame, middle - 3, middle + 3)
    top, *_ = plot.stream(stars, frame, ax=new_axes())
    assert_allclose(points(top)[0], np.linspace(middle - 3, middle + 3, 100), atol=1e-9)
    assert np.ptp(top.get_xlim()) < 10


def test_the_page_says_how_many_distances_the_parallaxes_give():
    stars = cluster()
    stars["parallax"][:30] = -0.1
    assert "1 / parallax, for 70 of 100 stars" in notes(page(stars)[0])


def test_the_page_does_not_call_a_given_distance_a_parallax():
    stars = gx.to_skycoord(cluster(), distance=1 * u.kpc)
    assert "parallax" not in notes(page(stars)[0])


@pytest.mark.parametrize("frame", [None, "GRAVITY2021"])
def test_a_prefixed_table_is_drawn_with_the_default_sun_only_with_a_note(frame):
    stars = gx.transform_table(
        cluster(), "GRAVITY2021", cylindrical=True, keep="all", prefix="gc_"
    )
    ax = plot.velocities(stars, frame=frame, ax=new_axes())
    is_same = np.allclose(points(ax)[1], stars["gc_v_phi"])
    assert ("default Sun" in notes(ax)) == (frame is None) == (not is_same)
