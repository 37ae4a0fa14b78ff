import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import ICRS, Galactocentric, galactocentric_frame_defaults
from numpy.testing import assert_allclose
from support import KM_S, run_python

from astropy_galext import GaiaGalactocentric, transform_table
from astropy_galext import gaia_frame_defaults as defaults

# R0 in kpc, z_sun in pc and v_sun in km/s. A shipped set's numbers never change.
PUBLISHED = {
    "gaia-tools": (8.178, 17, 11.1, 232.24, 7.25),
    "v4.0": (8.122, 20.8, 12.9, 245.6, 7.78),
    "pre-v4.0": (8.3, 27, 11.1, 232.24, 7.25),
    "DB1998": (8.122, 20.8, 10.00, 225.25, 7.17),
    "SBD2010": (8.122, 20.8, 11.1, 232.24, 7.25),
    "McMillan2017": (8.21, 14, 11.1, 245.34, 7.25),
    "Katz2018": (8.34, 27, 11.1, 252.24, 7.25),
    "Eilers2019": (8.122, 25, 11.1, 245.8, 7.8),
    "Reid2019": (8.15, 5.5, 10.6, 247, 7.6),
    "Vasiliev2021": (8.1, 20, 12.9, 245.6, 7.8),
    "Hunt2022": (8.275, 20.8, 8.4, 251.8, 8.4),
    "GRAVITY2019": (8.178, 20.8, 11.1, 248.54, 8.49),
    "GRAVITY2021": (8.275, 20.8, 11.1, 251.49, 8.59),
}


def numbers(frame):
    velocity = frame.galcen_v_sun.to_cartesian().xyz.to_value(KM_S)
    return [
        frame.galcen_distance.to_value(u.kpc),
        frame.z_sun.to_value(u.pc),
        *velocity,
    ]


@pytest.mark.parametrize("name", PUBLISHED)
def test_shipped_sets_have_their_published_numbers(name):
    frame = GaiaGalactocentric.from_parameter_set(name)
    # The derived velocities are published to two decimals.
    assert_allclose(numbers(frame)[:3], PUBLISHED[name][:3], rtol=1e-14)
    assert_allclose(np.round(numbers(frame)[3:], 2), PUBLISHED[name][3:], rtol=1e-14)


@pytest.mark.parametrize("name", PUBLISHED)
def test_shipped_sets_give_the_source_of_each_value(name):
    frame = GaiaGalactocentric.from_parameter_set(name)
    state = defaults.get_from_registry(name)
    assert frame.frame_attribute_references == state["references"]
    assert all(state["references"][key] for key in frame.frame_attributes)
    assert sorted(state["measured"] + state["adopted"]) == [
        "R0",
        "U",
        "V",
        "W",
        "z_sun",
    ]


@pytest.mark.parametrize("name", PUBLISHED)
def test_shipped_sets_are_in_astropys_registry(name):
    frame = GaiaGalactocentric.from_parameter_set(name)
    with galactocentric_frame_defaults.set(name):
        assert numbers(Galactocentric()) == numbers(frame)


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("DB1998", [0.36, 0.62, 0.38]),
        ("SBD2010", [0.74, 0.47, 0.37]),
        ("Reid2019", [1.2, 4, 0.7]),
        ("GRAVITY2019", [0.74, 0.836, 0.273]),
        ("GRAVITY2021", [0.74, 1.086, 0.277]),
    ],
)
def test_velocity_errors(name, errors):
    found = defaults.get_from_registry(name)["error"]["galcen_v_sun"]
    assert found.to_value(KM_S).round(3).tolist() == errors


def test_context_restores_values_and_references():
    before = defaults.references
    with defaults.set("DB1998"):
        assert "1998MNRAS.298..387D" in defaults.references["galcen_v_sun"]
        explicit = GaiaGalactocentric(z_sun=1 * u.pc)
        assert Galactocentric().z_sun == 20.8 * u.pc
    assert numbers(explicit) == [8.122, 1, 10, 225.25, 7.17]
    assert set(explicit.frame_attribute_references) == {
        "galcen_distance",
        "galcen_v_sun",
    }
    assert defaults.references == before
    assert numbers(GaiaGalactocentric()) == list(PUBLISHED["gaia-tools"])


def test_set_takes_dicts_states_and_frames():
    state = defaults.get_from_registry("Katz2018")
    ours = GaiaGalactocentric.from_parameter_set("Katz2018")
    for value in (
        state,
        state["parameters"],
        ours,
        Galactocentric(**state["parameters"]),
    ):
        with defaults.set(value):
            assert numbers(GaiaGalactocentric()) == list(PUBLISHED["Katz2018"])
    with defaults.set(state["parameters"]):
        assert defaults.references == {}


def test_edits_do_not_reach_the_default():
    for parameters in (
        defaults.get(),
        defaults.parameters,
        defaults.get_from_registry("gaia-tools")["parameters"],
    ):
        parameters["galcen_distance"] *= 2
    GaiaGalactocentric().z_sun[...] = 0 * u.pc
    defaults.references.clear()
    GaiaGalactocentric().frame_attribute_references.clear()
    assert numbers(GaiaGalactocentric()) == list(PUBLISHED["gaia-tools"])
    assert len(defaults.references) == 3


def test_a_state_of_astropys_can_be_edited_and_registered():
    state = galactocentric_frame_defaults.get_from_registry("v4.0")
    state["parameters"]["galcen_v_sun"] = [1, 2, 3] * KM_S
    state["error"] = {"z_sun": 2 * u.pc}
    defaults.register("edited", **state, note="mine")
    state["parameters"]["z_sun"] *= 0
    assert numbers(GaiaGalactocentric.from_parameter_set("edited")) == [
        8.122,
        20.8,
        1,
        2,
        3,
    ]
    assert defaults.get_from_registry("edited")["note"] == "mine"
    assert "edited" in defaults.names
    with pytest.raises(KeyError):
        galactocentric_frame_defaults.get_from_registry("edited")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"roll": 1 * u.arcsec}, "roll"),
        ({"galcen_coord": ICRS(266 * u.deg, -29 * u.deg)}, "galcen_coord"),
        ({"z_son": 1 * u.pc}, "Unknown.*z_son"),
        ({"galcen_distance": -1 * u.kpc}, "positive"),
    ],
)
def test_bad_states_are_refused(change, message):
    parameters = (
        galactocentric_frame_defaults.get_from_registry("v4.0")["parameters"] | change
    )
    with pytest.raises(ValueError, match=message):
        defaults.register("bad", parameters)
    with pytest.raises(ValueError, match=message):
        defaults.set(parameters)
    assert "bad" not in defaults.names


def test_an_incomplete_set_is_refused():
    with pytest.raises(ValueError, match="Missing.*z_sun"):
        defaults.set({"galcen_distance": 8 * u.kpc})


def test_an_unknown_set_lists_the_known_ones():
    with pytest.raises(KeyError, match="'gravity'.*gaia-tools.*GRAVITY2021"):
        defaults.set("gravity")


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": defaults.get_from_registry("SBD2010")["parameters"]},
        {"error": {"galcen_v_sun": [1, 1, 1] * KM_S}},
        {"error": {"z_sun": 1 * u.pc}},
        {"correlation": np.ones((5, 5))},
    ],
)
def test_a_shipped_set_cannot_be_replaced(change):
    with pytest.raises(ValueError, match="keeps its numbers"):
        defaults.register("DB1998", **defaults.get_from_registry("DB1998") | change)


def test_registering_a_shipped_sets_own_numbers_changes_nothing():
    before = defaults.get_from_registry("DB1998")["references"]
    state = galactocentric_frame_defaults.get_from_registry("v4.0")
    state["parameters"]["galcen_v_sun"] = [10000, 225250, 7170] * u.m / u.s
    state["error"] = {"galcen_v_sun": [0.36, 0.62, 0.38] * KM_S}
    defaults.register(name="DB1998", **state)
    assert defaults.get_from_registry("DB1998")["references"] == before


def test_latest_is_astropys_and_a_result_records_its_name():
    with defaults.set("latest"), galactocentric_frame_defaults.set("latest"):
        assert numbers(GaiaGalactocentric()) == numbers(Galactocentric())
        result = transform_table({"ra": 1, "dec": 2, "parallax": 3})
    assert result.meta["PARAMSET"] == "v4.0"


def test_what_validate_returns_is_a_dict_that_keeps_its_references():
    parameters = defaults.validate("Reid2019")
    assert parameters["galcen_distance"] == 8.15 * u.kpc
    with defaults.set(parameters):
        assert defaults.parameters == parameters
        assert "2019ApJ...885..131R" in defaults.references["z_sun"]


def test_what_validate_returns_loses_its_references_by_an_edit():
    parameters = defaults.validate("Reid2019")
    parameters["z_sun"] *= 2
    with defaults.set(parameters):
        assert GaiaGalactocentric().z_sun == 11 * u.pc
        assert defaults.references == {}


def test_the_frame_takes_astropys_parameters():
    frame = GaiaGalactocentric(**galactocentric_frame_defaults.get())
    assert numbers(frame) == numbers(Galactocentric())


@pytest.mark.parametrize(
    "axes", [{"roll": 1 * u.arcsec}, {"galcen_coord": ICRS(266 * u.deg, -29 * u.deg)}]
)
def test_the_frame_says_why_it_takes_no_other_axes(axes):
    with pytest.raises(ValueError, match="Gaia's fixed axes"):
        GaiaGalactocentric(**axes)


def test_a_rolled_frame_is_no_set():
    with pytest.raises(ValueError, match="roll"):
        defaults.set(Galactocentric(roll=1 * u.deg))


def test_a_correlation_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="correlation"):
        defaults.register("bad", defaults.get(), correlation=np.ones((2, 2)))


@pytest.mark.thorough
def test_a_name_in_astropys_registry_is_never_replaced():
    code = """
        from astropy.coordinates import galactocentric_frame_defaults as theirs
        theirs.register("DB1998", **theirs.get_from_registry("pre-v4.0"))
        import astropy_galext
        print(theirs.get_from_registry("DB1998")["parameters"]["galcen_distance"])
    """
    assert run_python(code) == "8.3 kpc"


def test_mcmillan_measured_no_peculiar_motion():
    state = defaults.get_from_registry("McMillan2017")
    assert state["measured"] == ["R0"]
    assert "2010MNRAS.403.1829S" in str(state["references"]["galcen_v_sun"])
