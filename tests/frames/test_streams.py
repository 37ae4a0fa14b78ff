import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import ICRS, Galactic, SkyCoord, frame_transform_graph
from astropy.coordinates.matrix_utilities import rotation_matrix
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import KM_S, MAS_YR, assert_same_stars, plain_skycoord, random_stars

import astropy_galext as gx

IN_GALA = {
    gx.Sagittarius: "SagittariusLaw10",
    gx.SagittariusVasiliev2021: "SagittariusVasiliev21",
    gx.GD1: "GD1Koposov10",
    gx.Pal5: "Pal5PriceWhelan18",
    gx.Pal13: "Pal13Shipp20",
    gx.Orphan: "OrphanKoposov19",
    gx.OrphanNewberg2010: "OrphanNewberg10",
    gx.Ophiuchus: "OphiuchusPriceWhelan16",
    gx.Jhelum: "JhelumBonaca19",
    gx.MagellanicStream: "MagellanicStreamNidever08",
}
STREAMS = [*IN_GALA, gx.SagittariusBelokurov2014]
CIRCLE = gx.GreatCircle.from_endpoints(*SkyCoord([10, 80], [-20, 35], unit="deg"))


def components(coords):
    names = [
        *coords.representation_component_names,
        *coords.get_representation_component_names("s"),
    ]
    return [getattr(coords, name).value for name in names]


def at(ra, dec):
    return SkyCoord(ra, dec, unit="deg")


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (gx.Sagittarius, (103.92342, -1.84907)),
        (gx.SagittariusBelokurov2014, (256.07658, 1.84907)),
        (gx.SagittariusVasiliev2021, (-103.92342, -1.84907)),
    ],
)
def test_sagittarius_conventions(frame, expected):
    found = at(30, 0).transform_to(frame)
    assert_allclose([found.Lambda.deg, found.Beta.deg], expected, rtol=0, atol=5e-6)


def test_published_sagittarius_values():
    found = at(280.161732, 11.91934).sagittarius
    assert_allclose(
        [found.Lambda.deg, found.Beta.deg],
        [346.81830652, -39.28360407],
        rtol=0,
        atol=1e-8,
    )
    back = SkyCoord(
        np.linspace(0, 360, 128)[:2], 0, unit="deg", frame="sagittarius"
    ).icrs
    assert_allclose(back.ra.deg, [284.03876751, 287.24685769], rtol=0, atol=1e-8)
    assert_allclose(back.dec.deg, [-29.00408353, -29.44848352], rtol=0, atol=1e-8)


@pytest.mark.parametrize("frame", IN_GALA)
def test_agrees_with_gala(frame):
    gala = pytest.importorskip("gala.coordinates")
    stars = plain_skycoord(random_stars(300))
    ours = components(stars.transform_to(frame))
    theirs = components(stars.transform_to(getattr(gala, IN_GALA[frame])()))
    assert at(*ours[:2]).separation(at(*theirs[:2])).max() < 5 * u.mas
    assert_allclose(ours[3:5], theirs[3:5], rtol=0, atol=1e-5)
    table = gx.transform_table(random_stars(300), getattr(gala, IN_GALA[frame]))
    assert_allclose(table.columns[1], theirs[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "frame", [*(cls() for cls in STREAMS), CIRCLE], ids=lambda f: f.name
)
def test_fast_path_is_astropys_route_and_returns(backend, stars, frame):
    found = stars.transform_to(frame)
    cartesian = ICRS(stars.represent_as("cartesian"))
    for other in (
        cartesian,
        cartesian.transform_to(Galactic()),
        stars.galactic,
        stars.pal5,
        stars.fk5,
    ):
        assert_same_stars(found, other.transform_to(frame), 1e-12, 1e-10)
    assert found.icrs.separation(stars).max() < 1e-3 * u.uas
    assert_same_stars(found.galactic, stars.galactic, 1e-12, 1e-10)


@pytest.mark.parametrize("distance", [False, True])
@pytest.mark.parametrize("motion", [False, True])
@pytest.mark.parametrize("radial", [False, True])
def test_any_subset_of_components(stars, distance, motion, radial):
    names = [
        "ra",
        "dec",
        *["distance"] * distance,
        *["pm_ra_cosdec", "pm_dec"] * motion,
        *["radial_velocity"] * radial,
    ]
    partial = SkyCoord(**{name: getattr(stars, name) for name in names})
    found, full = partial.sagittarius, stars.sagittarius
    assert type(found.data) is type(partial.data)
    assert list(map(type, found.data.differentials.values())) == list(
        map(type, partial.data.differentials.values())
    )
    for name in (
        "Lambda",
        "Beta",
        *["pm_Lambda_cosBeta", "pm_Beta"] * motion,
        *["radial_velocity"] * radial,
    ):
        assert_array_equal(getattr(found, name), getattr(full, name))
    for name in names:
        assert u.allclose(getattr(found.icrs, name), getattr(stars, name), rtol=1e-11)


@pytest.mark.parametrize("via", [ICRS(), gx.Orphan(), CIRCLE], ids=lambda f: f.name)
@pytest.mark.parametrize(
    "frame", [gx.Sagittarius(), gx.GD1(), CIRCLE], ids=lambda f: f.name
)
def test_nan_distance_or_radial_velocity_wipes_nothing_else(table, stars, via, frame):
    table["parallax"][0] = table["radial_velocity"][1] = np.nan
    expected = np.array(components(stars.transform_to(frame)))
    expected[2, 0] = expected[5, 1] = np.nan
    assert_allclose(
        components(plain_skycoord(table).transform_to(via).transform_to(frame)),
        expected,
        atol=1e-10,
    )
    del table["radial_velocity"]
    found = gx.to_skycoord(table).frame.transform_to(via).transform_to(frame)
    name = next(iter(found.get_representation_component_names("s")))
    assert_allclose(getattr(found, name).value, expected[3], atol=1e-10)


def test_galactic_gaps_stay_local_too():
    star = SkyCoord(
        l=10 * u.deg, b=20 * u.deg, distance=np.nan * u.kpc, frame="galactic"
    )
    for frame in (gx.Sagittarius(), gx.GD1(), CIRCLE):
        expected = SkyCoord(star.l, star.b, frame="galactic").icrs.transform_to(frame)
        assert u.allclose(
            star.transform_to(frame).spherical.lat, expected.spherical.lat
        )


@pytest.mark.parametrize(
    ("frame", "shown"),
    [(gx.GD1(), -30), (CIRCLE, -30), (gx.Sagittarius(), 330)],
    ids=["gd1", "circle", "sgr"],
)
@pytest.mark.parametrize("moving", [False, True])
def test_longitudes_keep_their_range(frame, shown, moving):
    data = coord.SphericalRepresentation([-30, -30] * u.deg, 5 * u.deg, 2 * u.kpc)
    if moving:
        velocity = [1, 2] * MAS_YR, 2 * MAS_YR, 3 * KM_S
        data = data.with_differentials(coord.SphericalCosLatDifferential(*velocity))
    made = SkyCoord(frame.realize_frame(data), copy=False)
    name = next(iter(frame.representation_component_names))
    for each in (
        made,
        made[1:],
        made.icrs.transform_to(frame),
        made.galactocentric.transform_to(frame),
    ):
        assert_allclose(
            [getattr(each, name).deg, each.spherical.lon.deg], shown, atol=1e-9
        )
    assert data.lon.deg.tolist() == [330, 330]


def test_masked_input_keeps_its_mask(stars):
    mask = np.arange(len(stars)) % 2 == 0
    found = SkyCoord(Masked(stars.ra, mask), stars.dec).gd1
    assert_array_equal(found.phi1.mask, mask)
    assert_allclose(found.phi1.unmasked.deg, stars.gd1.phi1.deg, atol=1e-11)


def test_separations_need_no_warning(stars):
    found = stars[:5].gd1.separation(stars[5:10].sagittarius)
    assert u.allclose(found, stars[:5].separation(stars[5:10]), rtol=1e-12)


def test_users_define_and_redefine_streams(stars):
    for angle in (20, 50):

        class Mine(gx.StreamFrame):
            matrix = rotation_matrix(angle * u.deg, "z").round(8)
            angle_names = ("along", "across")
            wrap_angle = 360 * u.deg

        assert frame_transform_graph.lookup_name("mine") is Mine
        assert_allclose(
            stars.gd1.mine.along.deg, (stars.ra.deg - angle) % 360, atol=1e-6
        )
        assert_same_stars(stars.mine.icrs, stars, 1e-12, 1e-10)
        assert u.allclose(stars.mine.pm_along_cosacross, stars.pm_ra_cosdec)


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("Galactic", {"matrix": np.eye(3)}, "belongs to"),
        ("Bad", {"matrix": 2 * np.eye(3)}, "no rotation"),
        ("Bad", {"matrix": np.eye(2)}, "3x3"),
        ("Bad", {"matrix": np.eye(3), "base_frame": coord.FK5}, "ICRS or Galactic"),
    ],
)
def test_bad_stream_definitions(name, body, message):
    with pytest.raises(ValueError, match=message):
        type(name, (gx.StreamFrame,), body)


def test_great_circle_from_pole_projects_the_origin(stars):
    frame = gx.GreatCircle.from_pole(at(0, 90), at(40, 25))
    found = stars.transform_to(frame)
    assert_allclose(found.phi1.deg, (stars.ra.deg - 40 + 180) % 360 - 180, atol=1e-11)
    assert_allclose(found.phi2.deg, stars.dec.deg, atol=1e-11)
    assert abs(frame.origin_dec) < 1e-12 * u.deg


def test_great_circle_from_endpoints_and_matrix(stars):
    ends = stars[:2].transform_to(
        gx.GreatCircle.from_endpoints(stars[0].galactic, stars[1])
    )
    half = stars[0].separation(stars[1]).deg / 2
    assert_allclose([ends.phi1.deg, ends.phi2.deg], [[-half, half], [0, 0]], atol=1e-11)
    as_gd1 = stars.transform_to(CIRCLE).transform_to(
        gx.GreatCircle.from_matrix(gx.GD1.matrix)
    )
    assert_allclose(components(as_gd1), components(stars.gd1), atol=1e-10)


@pytest.mark.parametrize("span", [20, 180])
def test_great_circle_fit(span):
    rng = np.random.default_rng(4)
    phi1, phi2 = np.linspace(-span, span, 400, endpoint=False), rng.normal(0, 0.1, 400)
    phi2[7] = np.nan
    members = SkyCoord(phi1, phi2, unit="deg", frame="gd1").icrs
    frame = gx.GreatCircle.fit(members)
    assert frame.matrix[2] @ gx.GD1.matrix[2] > np.cos(np.radians(0.1))
    residuals = np.sin(members.transform_to(frame).phi2.rad)
    assert np.nansum(residuals**2) <= np.nansum(np.sin(np.radians(phi2)) ** 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gx.GreatCircle.from_endpoints(at(10, 20), at(10, 20)), "coincident"),
        (lambda: gx.GreatCircle.from_endpoints(at(10, 20), at(190, -20)), "antipodal"),
        (lambda: gx.GreatCircle.from_pole(at(10, 20), at(190, -20)), "at a pole"),
        (
            lambda: gx.GreatCircle.from_pole(at([1, 2], [3, 4]), at(5, 6)),
            "one finite position",
        ),
        (lambda: gx.GreatCircle.from_matrix(np.ones((3, 3))), "no rotation"),
        (lambda: gx.GreatCircle.from_matrix(np.diag([1, 1, -1])), "reflection"),
        (lambda: gx.GreatCircle.fit(at([1, 1], [2, 2])), "At least two"),
        (lambda: gx.GreatCircle.fit(at([], [])), "At least two"),
        (lambda: gx.GreatCircle(pole_ra=1 * u.deg), "lacks pole_dec"),
        (lambda: at(1, 2).transform_to("greatcircle"), "from_pole"),
    ],
)
def test_bad_great_circles(make, message):
    with pytest.raises(ValueError, match=message):
        make()
