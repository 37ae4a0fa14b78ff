"""A rerun skips an output if, and only if, the same settings made it."""

import json
from dataclasses import dataclass, fields, replace
from itertools import permutations
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, Angle, SkyCoord
from support import KM_S, random_stars

import astropy_galext as gx
from astropy_galext.catalog.options import Options
from astropy_galext.catalog.plan import Request
from astropy_galext.pipeline.one_file import Reading
from astropy_galext.pipeline.records import Record
from astropy_galext.pipeline.settings import are_same, as_json, settings_of

NEXT = np.nextafter(1, 2)
DRAWN = {"errors": "monte-carlo"}


def sun(**values):
    return gx.GaiaGalactocentric.from_parameter_set("Reid2019", **values)


def circle(dec):
    return gx.GreatCircle.from_endpoints(*SkyCoord([10, 80], [-20, dec], unit="deg"))


#: For each option: the others that it needs, and values of which no two mean the same.
VALUES = {
    "frame": (
        {},
        [
            *(None, "galactocentric", "icrs", "fk5", FK5(equinox="J2000.001")),
            *("uvw", "uvwlsr", gx.UVWLSR(v_bary=[11.1, 12.24, 7.25 + 1e-9] * KM_S)),
            *("gd1", gx.GD1(representation_type="cartesian")),
            *(circle(35), circle(35 + 1e-9)),
            *(sun(), sun(galcen_distance=(8.15 + 1e-10) * u.kpc)),
        ],
    ),
    "cylindrical": ({}, [False, True]),
    "handedness": ({}, ["right", "left"]),
    "distance": ({}, [None, "d", "1.0 kpc", 1 * u.kpc, NEXT * u.kpc, 1 * u.pc]),
    "parallax_zero_point": (
        {},
        [
            None,
            "z",
            Angle(0.017, u.mas),
            Angle(0.017 + 1e-15, u.mas),
            Angle(0.017, u.deg),
        ],
    ),
    "columns": (
        {},
        [
            *(None, {"pmra": "a"}, {"pmdec": "a"}, {"pmra": "a,b"}),
            *({"pmra": ["a", "b"]}, {"pmra": ["b", "a"]}),
            {"radial_velocity": ["a", "1.0 km / s"]},
            {"radial_velocity": ["a", 1 * KM_S]},
            {"radial_velocity": ["a", NEXT * KM_S]},
        ],
    ),
    "units": (
        {},
        [
            *(None, {"d": "pc"}, {"e": "pc"}, {"d": u.kpc}, {"d": u.mag}),
            *({"d": u.Unit(1.4285714 * u.kpc)}, {"d": u.Unit(1.4285715 * u.kpc)}),
        ],
    ),
    "keep": ({}, [None, "all", ["all"], ["a", "b"], ["b", "a"], [1], ["1"]]),
    "errors": ({}, [None, "linear", "monte-carlo"]),
    "solar_errors": ({"frame": sun(), "errors": "linear"}, [False, True]),
    "samples": (DRAWN, [1000, 1001]),
    "seed": (DRAWN, [None, 0, 1, 2**62, 2**62 + 1]),
    "reflex": (
        {"frame": "gd1"},
        [False, True, sun(), sun(galcen_v_sun=[0, 0, 0] * KM_S)],
    ),
    "input_frame": (
        {},
        [
            *(None, "icrs", "galactic", circle(35), circle(35 + 1e-9), sun()),
            # By name, it yields to the parameters that a table declares.
            *("gaiagalactocentric", gx.GaiaGalactocentric()),
        ],
    ),
    "missing": (
        {},
        [None, [], 0, 1, NEXT, np.nan, {"None": 0}, {"null": 0}, {"a": 0}, {"a": []}],
    ),
    "add": ({}, [None, "cylindrical", "spherical", ["spherical", "angular_momentum"]]),
    "corrections": ({}, [None, "Lindegren2021", "CantatGaudin2021"]),
}


def settings(reading=None, **options):
    return settings_of(Request.make(Options(**options)), reading or Reading())


def is_taken_for(stored, wanted):
    return are_same(json.loads(as_json(stored)), wanted)


@pytest.mark.parametrize("name", VALUES)
def test_different_values_are_told_apart(name):
    others, values = VALUES[name]
    made = [settings(**others, **{name: value}) for value in values]
    for (i, stored), (j, wanted) in permutations(enumerate(made), 2):
        assert not is_taken_for(stored, wanted), (values[i], values[j])


@pytest.mark.parametrize("name", VALUES)
def test_each_value_is_recognised(name):
    others, values = VALUES[name]
    for value in values:
        options = others | {name: value}
        assert is_taken_for(settings(**options), settings(**options)), value


@pytest.mark.parametrize("name", [f.name for f in fields(Options) if f.default is None])
def test_no_option_is_overlooked(name):
    request = Request.make(Options(**DRAWN))
    before = settings_of(request, Reading())
    if name in {"frame", "add"}:  # these act through the target
        request = Request.make(Options(**DRAWN, **{name: VALUES[name][1][1]}))
    else:
        vars(request.options)[name] = "other"
    assert not is_taken_for(before, settings_of(request, Reading()))


@pytest.mark.parametrize("name", Reading._fields)
def test_no_way_of_reading_is_overlooked(name):
    assert not is_taken_for(settings(), settings(Reading(**{name: "other"})))


def test_other_errors_of_the_same_sun_are_told_apart():
    request = Request.make(Options(sun(), errors="linear", solar_errors=True))
    target = replace(request.target, modes=[1.000001 * m for m in request.target.modes])
    assert not is_taken_for(
        settings_of(request, Reading()),
        settings_of(replace(request, target=target), Reading()),
    )


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"cylindrical": True}, {"add": "cylindrical"}),
        ({"frame": "gd1"}, {"frame": gx.GD1()}),
        ({"samples": 10, "seed": 1}, {}),
        ({"units": {"d": "kpc"}}, {"units": {"d": u.kpc}}),
        ({"columns": {"ra": "a", "dec": "b"}}, {"columns": {"dec": "b", "ra": "a"}}),
        ({"reading": Reading(table=1)}, {"reading": Reading(table="1")}),
    ],
)
def test_two_spellings_are_one_setting(first, second):
    assert is_taken_for(settings(**first), settings(**second))


def test_another_processors_rounding_is_no_other_setting():
    options = Options(
        "gd1", reflex=sun(), input_frame="pal5", errors="linear", solar_errors=True
    )
    here, rng = Request.make(options), np.random.default_rng(0)

    def nudged(numbers, size):
        return numbers + size * np.maximum(np.abs(numbers), 1) * rng.uniform(-1, 1, 15)

    target, frame = here.target, here.options.input_frame
    target = replace(
        target,
        affine=target.affine.from_flat(nudged(target.affine.flat(), 1e-14)),
        modes=[nudged(mode, 1e-11) for mode in target.modes],
        meta=target.meta | {"PARAMS": "{}"},
    )
    frame = replace(frame, numbers=tuple(nudged(frame.numbers, 1e-14)))
    there = replace(here, target=target, options=replace(options, input_frame=frame))
    assert is_taken_for(settings_of(there, Reading()), settings_of(here, Reading()))


@dataclass(frozen=True)
class LaterOptions(Options):
    later: Any = None


class LaterReading(NamedTuple):
    encoding: Any = None
    table: Any = None
    later: Any = None


def later_settings(value):
    return settings_of(Request.make(LaterOptions(later=value)), LaterReading())


def test_a_later_option_that_is_not_given_spoils_no_record():
    assert is_taken_for(settings(), later_settings(None))


def test_a_later_option_may_be_of_any_type():
    values = [None, False, 0, "lsrk", gx.UVWLSR(), gx.UVW(), range(2), range(3)]
    same = [
        [is_taken_for(later_settings(a), later_settings(b)) for a in values]
        for b in values
    ]
    assert np.array_equal(same, np.eye(len(values)))


@pytest.fixture
def finished(tmp_path):
    """Return the record of a finished output, and the path that it is stored at."""
    pytest.importorskip("dask")
    source, folder = tmp_path / "stars.fits", tmp_path / "out"
    random_stars(3).write(source)
    gx.transform_file([source], folder, output_format="csv")
    record = Record(source, folder / "stars.csv", Request.make(Options()), Reading())
    assert record.is_stored()
    return record, folder / ".astropy-galext" / "stars.csv.json"


@pytest.mark.parametrize("text", ["", "{", "[]", "{}", "null"])
def test_a_damaged_record_is_no_record(finished, text):
    record, path = finished
    path.write_text(text)
    assert not record.is_stored()


@pytest.mark.parametrize("change", [{"format": 3}, {"format": 1}, {"settings": None}])
def test_a_record_of_another_form_is_no_record(finished, change):
    record, path = finished
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert not record.is_stored()
