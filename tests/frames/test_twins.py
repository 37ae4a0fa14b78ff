"""Whatever is done to one of astropy's frames has the same outcome with ours.

Each of our frames has a twin that astropy alone defines, with the same axes and names.
"""

import copy
import pickle
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.coordinates import ICRS, SkyCoord, frame_transform_graph
from astropy.io.misc import yaml
from astropy.table import QTable, vstack
from support import KM_S, MAS_YR, oracle
from yaml.representer import RepresenterError

import astropy_galext as gx

CIRCLE = gx.GreatCircle.from_pole(*SkyCoord([30, 200], [40, 10], unit="deg"))
SUN = gx.GaiaGalactocentric(galcen_distance=8.3 * u.kpc, z_sun=5 * u.pc)
LSR = gx.UVWLSR.from_parameter_set("DB1998")
RADIANS = u.dimensionless_angles()
GAIA_AXES = gx.UVW()._from_icrs().matrix


def sky_twin(name, ours, base, matrix):
    """Return a frame as astropy's documentation teaches one to write it."""
    lon, lat, _ = ours.representation_component_names
    names = map(coord.RepresentationMapping, ("lon", "lat"), (lon, lat))
    body = {
        "default_representation": coord.SphericalRepresentation,
        "default_differential": coord.SphericalCosLatDifferential,
        "frame_specific_representation_info": {
            coord.SphericalRepresentation: list(names)
        },
    }
    twin = type(name, (coord.BaseCoordinateFrame,), body | {"__module__": __name__})
    edges = [
        coord.StaticMatrixTransform(matrix, base, twin, 100),
        coord.StaticMatrixTransform(matrix.T, twin, base, 100),
    ]
    return twin, edges


def space_twin(name, velocity):
    names = gx.UVW().frame_specific_representation_info
    body = {
        "default_representation": coord.CartesianRepresentation,
        "default_differential": coord.CartesianDifferential,
        "frame_specific_representation_info": names,
    }
    twin = type(name, (coord.BaseCoordinateFrame,), body | {"__module__": __name__})

    def moving(matrix, velocity):
        motion = coord.CartesianDifferential(velocity * KM_S)
        offset = coord.CartesianRepresentation([0, 0, 0] * u.kpc, differentials=motion)
        return lambda *_: (matrix, offset)

    edges = [
        coord.AffineTransform(moving(GAIA_AXES, velocity), ICRS, twin, 100),
        coord.AffineTransform(
            moving(GAIA_AXES.T, -GAIA_AXES.T @ velocity), twin, ICRS, 100
        ),
    ]
    return twin, edges


TwinGD1, GD1_EDGES = sky_twin("TwinGD1", gx.GD1(), ICRS, gx.GD1.matrix)
TwinSgr, SGR_EDGES = sky_twin(
    "TwinSgr", gx.Sagittarius(), coord.Galactic, gx.Sagittarius.matrix
)
TwinCircle, CIRCLE_EDGES = sky_twin("TwinCircle", CIRCLE, ICRS, CIRCLE.matrix)
TwinUVW, UVW_EDGES = space_twin("TwinUVW", np.zeros(3))
TwinLSR, LSR_EDGES = space_twin("TwinLSR", np.array([10.00, 5.25, 7.17]))
TWINS = {
    "gaiagalactocentric": (SUN, oracle(8.3, 5.0)),
    "sagittarius": (gx.Sagittarius(), TwinSgr()),
    "gd1": (gx.GD1(), TwinGD1()),
    "greatcircle": (CIRCLE, TwinCircle()),
    "uvw": (gx.UVW(), TwinUVW()),
    "uvwlsr": (LSR, TwinLSR()),
}


@pytest.fixture(scope="module", autouse=True)
def _twins_on_the_graph():
    edges = [*GD1_EDGES, *SGR_EDGES, *CIRCLE_EDGES, *UVW_EDGES, *LSR_EDGES]
    for edge in edges:
        edge.register(frame_transform_graph)
    yield
    for edge in edges:
        edge.unregister(frame_transform_graph)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def construct(frame, rng):
    """Return six stars, made in the frame or taken there, as a frame or a SkyCoord."""
    is_sky = frame.default_representation is coord.SphericalRepresentation
    angle, length = pick(rng, [u.deg, u.rad, u.hourangle]), pick(rng, [u.kpc, u.pc])
    place = coord.SphericalRepresentation(
        (rng.uniform(0, 360, 6) * u.deg).to(angle),
        rng.uniform(-80, 80, 6) * u.deg,
        (rng.uniform(0.5, 20, 6) * u.kpc).to(length),
    )
    # Some stars move along the line of sight alone.
    motion = rng.normal(0, 5, (2, 6)) * pick(rng, [0, 1, 1]) * MAS_YR
    speed = (rng.normal(0, 90, 6) * KM_S).to(pick(rng, [KM_S, u.m / u.s]))
    data = place.with_differentials(coord.SphericalCosLatDifferential(*motion, speed))
    kinds = ["whole", "cartesian", "position"] + ["direction", "no distance"] * is_sky
    match pick(rng, kinds):
        case "cartesian":
            data = data.represent_as(
                coord.CartesianRepresentation, coord.CartesianDifferential
            )
        case "position":
            data = place
        case "direction":
            data = place.represent_as(coord.UnitSphericalRepresentation)
        case "no distance":
            data = coord.UnitSphericalRepresentation(place.lon, place.lat)
            data = data.with_differentials(
                coord.UnitSphericalCosLatDifferential(*motion)
            )
    start = pick(rng, [frame, ICRS(), coord.Galactic()]).realize_frame(data)
    match pick(rng, ["frame", "SkyCoord", "dated"]):
        case "SkyCoord":
            start = SkyCoord(start)
        case "dated":
            start = SkyCoord(start, obstime="J2016")
    return start, start if isinstance(bare(start), type(frame)) else start.transform_to(
        frame
    )


def bare(stars):
    return getattr(stars, "frame", stars)


def component_names(stars):
    names = list(stars.representation_component_names)
    if isinstance(stars.data, coord.UnitSphericalRepresentation):
        names = names[:2]
    if (velocity := stars.data.differentials.get("s")) is not None:
        names += [*stars.get_representation_component_names("s")][
            : len(velocity.components)
        ]
    return names


# Each of these takes the stars, and returns them as they are afterwards.
def index(stars, case):
    return stars[pick(case.rng, [slice(None, None, -1), slice(1, None), [0, 0, 1]])]


def reshape(stars, case):
    return stars.reshape(-1, 1).T.ravel()


def duplicate(stars, case):
    ways = [copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c)), SkyCoord]
    # Without this copy, astropy's unpickled x, y and z would ignore a later edit.
    return pick(case.rng, ways)(stars).copy()


def edit_a_component(stars, case):
    if stars.representation_type is not stars.default_representation:
        return (
            stars  # whether that moves a star depends on how it is held; see the manual
        )
    component = getattr(stars, pick(case.rng, component_names(stars)))
    component *= 0.5
    # astropy shows such an edit until its cache is cleared, whether the star has moved.
    stars.cache.clear()
    return stars


def set_a_star(stars, case):
    stars[0] = stars[-1]
    return stars


def change_representation(stars, case):
    kinds = ["spherical", "cartesian", "cylindrical"]
    if not isinstance(stars.data, coord.UnitSphericalRepresentation):
        stars.representation_type = pick(case.rng, kinds)
    return stars


def add_a_date(stars, case):
    return SkyCoord(stars, obstime="J2016")


def stack(stars, case):
    table = QTable({"c": SkyCoord(stars)})
    return vstack([table, table[:2]])["c"]


def insert(stars, case):
    return SkyCoord(stars).insert(1, SkyCoord(stars[-1]))


def astropy_saves_its_galactocentric():
    try:
        yaml.dump(coord.Galactocentric().galcen_coord)
    except RepresenterError:  # as in astropy 7.0
        return False
    return True


def save(stars, case):
    if (
        hasattr(case.frame, "galcen_distance")
        and not astropy_saves_its_galactocentric()
    ):
        return stars
    path = case.folder / f"stars.{pick(case.rng, ['ecsv', 'fits'])}"
    QTable({"c": SkyCoord(stars)}).write(path, overwrite=True)
    return QTable.read(path)["c"]


def go_and_return(stars, case):
    others = [ICRS(), coord.Galactic(), coord.FK5(), gx.Pal5()]
    return stars.transform_to(pick(case.rng, others)).transform_to(case.frame)


STEPS = [
    index,
    reshape,
    duplicate,
    edit_a_component,
    edit_a_component,
    set_a_star,
    change_representation,
    add_a_date,
    stack,
    insert,
    save,
    go_and_return,
]


def seen(stars):
    """Return what a user can read of the stars, in their frame and in ICRS."""
    found = {"kind": isinstance(stars, SkyCoord), "shape": stars.shape}
    for view in (stars, bare(stars).transform_to(ICRS())):
        found |= {name: getattr(view, name).copy() for name in component_names(view)}
    return found


def history(frame, seed, folder):
    """Return the stars after each random step, until one of these raises."""
    case = SimpleNamespace(rng=np.random.default_rng(seed), frame=frame, folder=folder)
    start, stars = construct(frame, case.rng)
    states = [("construct", seen(stars))]
    for step in (pick(case.rng, STEPS) for _ in range(5)):
        try:
            stars = step(stars, case)
        except (TypeError, ValueError, IndexError) as error:
            return [*states, (step.__name__, {"error": type(error)})]
        states.append((step.__name__, seen(stars)))
    return [*states, ("the stars at the start", seen(start))]


def assert_same_state(ours, theirs, steps):
    assert ours.keys() == theirs.keys(), steps
    for name, expected in theirs.items():
        if not isinstance(expected, u.Quantity):
            assert ours[name] == expected, (name, steps)
            continue
        if not name.startswith("d_"):  # no frame gives cylindrical velocities a unit
            assert ours[name].unit == expected.unit, (name, steps)
        gap = ours[name].to_value(expected.unit, RADIANS) - expected.value
        if isinstance(expected, coord.Longitude):  # ours have their papers' ranges
            gap = (gap + 180) % 360 - 180
        limit = 1e-8 * (1 + abs(expected.value).max())
        assert (abs(gap) < limit).all(), (name, steps)


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("seed", range(40))
def test_random_steps_have_the_outcome_that_they_have_in_astropy(name, seed, tmp_path):
    ours, theirs = (history(frame, seed, tmp_path) for frame in TWINS[name])
    for place, ((_, found), (_, expected)) in enumerate(
        zip(ours, theirs, strict=False)
    ):
        assert_same_state(found, expected, [step for step, _ in ours[: place + 1]])
    assert len(ours) == len(theirs)
