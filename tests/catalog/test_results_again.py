"""A result that is fed back, case by case. ``test_two_steps`` draws random chains."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, hstack, join, vstack
from numpy.testing import assert_allclose
from support import KM_S, SIX, assert_matches_oracle, values

import astropy_galext as gx
from astropy_galext import plot
from astropy_galext import transform_table as T  # noqa: N812

SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
APOGEE = {"columns": {"radial_velocity": "VHELIO_AVG"}}
REFLEX = {"frame": "gd1", "reflex": True}

pytestmark = pytest.mark.filterwarnings("ignore:Results have the names of kept")


@pytest.fixture
def table(table):
    table["VHELIO_AVG"], table["VERR"] = table["radial_velocity"] + 30, 0.1
    table["phot_g_mean_mag"], table["ref_epoch"] = 12.0, 2016.0
    table["nu_eff_used_in_astrometry"], table["pseudocolour"] = 1.5, np.nan
    return table


def assert_close(found, expected):
    assert found.colnames == expected.colnames
    for name in expected.colnames:
        if expected[name].dtype.kind == "f":
            assert_allclose(values(found[name]), values(expected[name]), 1e-9, 1e-9)


def bare(result):
    return Table({name: np.asarray(result[name]) for name in result.colnames})


def warns(words):
    return pytest.warns(gx.GalextWarning, match=f"(?s){words}")


@pytest.mark.parametrize("first", [{}, {"frame": "galactic"}, REFLEX])
def test_asking_for_errors_does_not_change_the_values(table, first):
    result = T(table, keep="all", **first, **APOGEE)
    assert_close(T(result, errors="linear"), T(table, errors="linear", **APOGEE))


def test_draws_come_from_the_kept_parallax(table):
    drawn = {"errors": "monte-carlo", "samples": 20, "seed": 1}
    result = T(table, "gd1", errors="linear", keep="all")
    assert_close(T(result, **drawn), T(table, **drawn))


def test_errors_that_were_named_in_the_first_step_stay(table):
    table["inflated"] = 3 * table["parallax_error"]
    options = {"errors": "linear", "columns": {"parallax_error": "inflated"}}
    result = T(table, keep="all", **options)
    assert_close(T(result, "gd1", errors="linear"), T(table, "gd1", **options))


def test_a_third_step_still_finds_the_catalogue(table):
    result = T(T(table, "galactic", keep="all"), "gd1", keep="all")
    assert_close(T(result, errors="linear"), T(table, errors="linear"))


def test_input_frame_icrs_reads_the_measured_velocity(table):
    assert_matches_oracle(T(T(table, keep="all", **REFLEX), input_frame="icrs"), table)


def test_kept_columns_that_are_read_afresh_say_what_they_forget(table):
    with warns("made with radial_velocity from VHELIO_AVG"):
        found = T(T(table, keep="all", **APOGEE), input_frame="icrs")
    assert_matches_oracle(found, table)


def test_without_metadata_a_differing_twin_is_named(table):
    with warns("'radial_velocity' is read, but disagrees with 'radial_velocity_input'"):
        T(bare(T(table, keep="all", **REFLEX)))


def test_the_twin_can_then_be_named(table):
    columns = {"radial_velocity": "radial_velocity_input"}
    assert_matches_oracle(
        T(bare(T(table, keep="all", **REFLEX)), columns=columns), table
    )


@pytest.mark.parametrize("frame", ["icrs", "galactic", None])
def test_without_metadata_an_equal_twin_draws_no_word(table, frame):
    assert_matches_oracle(T(bare(T(table, frame, keep="all"))), table)


def test_without_metadata_or_a_twin_the_velocitys_place_is_a_sign(table):
    with warns("may be v_gsr"):
        T(bare(T(table, keep=SIX[:5], **REFLEX)))


def test_without_metadata_a_kept_parallax_is_compared_with_the_distance(table):
    result = bare(T(table, "gd1", distance=8 * u.kpc, keep="parallax"))
    with warns("'parallax' is read, but disagrees with 'distance'"):
        T(result, input_frame="gd1")


def test_a_new_distance_is_applied_to_the_measured_motions(table):
    options = REFLEX | {"distance": 8 * u.kpc}
    assert_close(T(T(table, keep="all", **REFLEX), **options), T(table, **options))


@pytest.mark.parametrize("first", [REFLEX, {"frame": "lsr"}])
@pytest.mark.parametrize("new", [{"distance": 8 * u.kpc}, APOGEE])
def test_a_new_value_is_not_mixed_into_moving_components(table, first, new):
    with pytest.raises(ValueError, match="(?s)cannot be mixed in.*keep='all'"):
        T(T(table, keep="VHELIO_AVG", **first), **new)


def test_a_new_distance_does_not_disturb_a_corrected_velocity_alone(table):
    table = table["ra", "dec", "radial_velocity"]
    found = T(T(table, **REFLEX), "icrs", distance=8 * u.kpc)
    assert_allclose(found["radial_velocity"], table["radial_velocity"])


def test_a_carried_column_is_not_taken_for_a_corrected_component(table):
    table = table["ra", "dec", "pmra", "pmdec", "radial_velocity"]
    table.rename_columns(["pmra", "pmdec"], ["pm_ra_cosdec", "pm_dec"])
    result = T(table, "icrs", reflex=True, keep=["pm_ra_cosdec", "pm_dec"])
    with pytest.raises(ValueError, match="'pm_ra_cosdec' cannot be mixed in"):
        T(result, "icrs")


@pytest.mark.parametrize("frame", [None, "gd1"])
@pytest.mark.parametrize("decimals", [None, 4, 6])
def test_a_result_may_be_rounded_with_its_kept_columns(table, frame, decimals):
    table["radial_velocity"][0] = np.nan
    result = T(table, frame, keep="all")
    for each in (result, table):
        for column in each.itercols():
            if column.dtype.kind == "f":
                column[:] = column.round(decimals) if decimals else column.astype("f4")
    assert_close(T(result, "icrs", errors="linear"), T(table, "icrs", errors="linear"))


def test_kept_columns_that_are_rounded_by_much_draw_a_warning(table):
    result = T(table, keep="all")
    result.round(2)
    with warns("have been rounded.*input_frame='gaiagalactocentric'"):
        T(result)
    assert_allclose(T(result, input_frame="gaiagalactocentric")["x"], result["x"])


@pytest.mark.parametrize(("dropped", "edited"), [("z", "x"), ("v_x", "v_y")])
def test_an_edit_is_noticed_beside_a_dropped_component(table, dropped, edited):
    result = T(table, keep="all")
    del result[dropped]
    result[edited] += 10
    with warns("in 40 of 40 rows"):
        T(result)


def test_motions_that_are_lost_with_a_kept_column_draw_a_warning(table):
    table["radial_velocity"][:5] = np.nan
    joined = join(T(table, keep="all"), table["source_id", "ra", "dec"], "source_id")
    with warns("had kept 'ra', 'dec'.*loses its proper motions"):
        T(joined, "galactic")


@pytest.mark.parametrize(
    "edit",
    [
        lambda distance: 0 * distance + 10,
        lambda distance: 1.02 * distance,
        lambda distance: np.round(1.02 * distance, 3),
    ],
    ids=["one value", "scaled", "scaled and rounded"],
)
def test_an_edit_does_not_pass_for_rounding(table, edit):
    table["parallax"] = [0.1, 0.101] * 20
    result = T(table, "gd1", keep="all")
    result["distance"][:] = edit(values(result["distance"]))
    with warns("input_frame='gd1'"):
        found = T(result, "icrs")
    assert_allclose(found["distance"], result["distance"])


def test_without_metadata_a_rounded_twin_draws_no_word(table):
    result = bare(T(table, "gd1", keep="all"))
    result["radial_velocity"] = result["radial_velocity"].round(2)
    assert_allclose(
        T(result, "icrs")["radial_velocity"], table["radial_velocity"], 0, 0.005
    )


def test_an_edit_of_the_components_counts(table):
    result = T(table, keep="all")
    result["v_y"] += 100
    with warns("40 of 40 rows.*input_frame='gaiagalactocentric'.*input_frame='icrs'"):
        found = T(result, "uvw")
    assert_allclose(found["V"], T(table, "uvw")["V"] + 100)


def test_naming_the_frame_chooses_between_components_and_kept_columns(table):
    result, plain = T(table, keep="all"), T(table, "uvw")["V"]
    result["v_y"] += 100
    assert_allclose(
        T(result, "uvw", input_frame="gaiagalactocentric")["V"], plain + 100
    )
    assert_allclose(T(result, "uvw", input_frame="icrs")["V"], plain)


def test_an_edit_of_linear_errors_counts(table):
    result = T(table, "uvw", errors="linear", keep="all")
    result["V_error"] *= 2
    with warns("The result's own are read"):
        found = T(result, "uvw", errors="linear")
    assert_allclose(found["V_error"], result["V_error"])


def test_an_edit_in_a_files_last_batch_counts(table, tmp_path, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.fits.reader.BATCH_ROWS", 7)
    result = T(table, "uvw", keep="all")
    result["V"][-1] = 500
    result.write(tmp_path / "in.fits")
    with warns("1 of 40 rows"):
        gx.transform_file(tmp_path / "in.fits", tmp_path / "out.fits", "uvw")
    assert Table.read(tmp_path / "out.fits")["V"][-1] == pytest.approx(500)


def test_dask_refuses_an_edit_that_it_could_not_see_in_time(table):
    dd = pytest.importorskip("dask.dataframe")
    result = T(table.to_pandas(), "uvw", keep="all")
    result["V"] += 100
    lazy = dd.from_pandas(result, npartitions=2)
    with pytest.raises(ValueError, match="input_frame='uvw'"):
        T(lazy, "uvw").compute(scheduler="sync")
    found = T(lazy, "uvw", input_frame="uvw").compute(scheduler="sync")
    assert_allclose(found["V"], result["V"])


def test_dask_reads_kept_columns_as_recorded(table):
    dd = pytest.importorskip("dask.dataframe")
    lazy = T(dd.from_pandas(table.to_pandas(), npartitions=2), keep="all", **APOGEE)
    found = T(lazy, errors="linear").compute(scheduler="sync")
    assert_allclose(
        found["v_y_error"], T(table, errors="linear", **APOGEE)["v_y_error"]
    )


def test_gaias_kept_error_does_not_pass_to_a_surveys_velocity(table):
    table = table["ra", "dec", "VHELIO_AVG", "radial_velocity_error"]
    result = T(table, "galactic", keep="radial_velocity_error", **APOGEE)
    with pytest.raises(ValueError, match="may belong to another value"):
        T(result, "icrs", errors="linear")


def test_an_unchanged_component_has_the_error_that_was_kept_for_it(table):
    table = table["ra", "dec", "radial_velocity", "radial_velocity_error"]
    found = T(T(table, "icrs", keep="radial_velocity_error"), "gd1", errors="linear")
    assert_allclose(found["radial_velocity_error"], table["radial_velocity_error"])


@pytest.mark.parametrize("frame", [None, "icrs"])
@pytest.mark.parametrize("again", [{}, {"input_frame": "icrs"}])
def test_a_kept_parallax_is_corrected_once(table, frame, again):
    options = {"corrections": ["Lindegren2021", "CantatGaudin2021"]}
    result = T(table, frame, keep="all", **options)
    assert_close(T(result, **options, **again), T(table, **options))


@pytest.mark.parametrize(
    "options",
    [{"parallax_zero_point": -0.017 * u.mas}, {"corrections": "CantatGaudin2021"}],
)
def test_components_are_not_corrected_twice(table, options):
    result = T(table, "icrs", add="parallax", keep="phot_g_mean_mag", **options)
    with pytest.raises(ValueError, match="twice"):
        T(result, **options)


def test_a_velocity_that_hstack_has_renamed_is_named(table):
    table.remove_column("VHELIO_AVG")
    with warns("'radial_velocity' is not read.*radial_velocity_2"):
        T(hstack([table, T(table, "galactic")]))


@pytest.fixture
def two_suns(table):
    return vstack([T(table), T(table, SUN)], metadata_conflicts="silent")


def test_a_stack_of_two_suns_is_refused(two_suns):
    with pytest.raises(ValueError, match="different Suns"):
        T(two_suns, "icrs")


def test_a_stack_of_two_suns_is_refused_from_a_file(two_suns, tmp_path):
    two_suns.write(tmp_path / "in.fits")
    with pytest.raises(ValueError, match="different Suns"):
        gx.transform_file(tmp_path / "in.fits", tmp_path / "out.fits", "icrs")


def test_a_stack_of_two_suns_is_not_drawn(two_suns):
    with pytest.raises(ValueError, match="different Suns"):
        plot.face_on(two_suns)


def test_a_stack_of_like_results_draws_no_word(table):
    stacked = vstack([T(table[:10], SUN), T(table[10:], SUN)])
    assert_matches_oracle(T(stacked, "gaiagalactocentric"), table)


def test_a_catalogue_that_overwrites_a_corrected_velocity_is_noticed(table):
    result = T(table, **REFLEX)
    result.update(table)
    with warns("merged with a catalogue"):
        T(result)


@pytest.mark.parametrize(
    "first",
    [{"frame": SUN}, {"frame": "gd1", "reflex": SUN}, {"frame": "galactocentric"}],
)
def test_going_back_to_the_default_sun_is_said(table, first):
    with warns("the default Sun"):
        found = T(T(table, **first), add="cylindrical")
    assert_close(found, T(table, add="cylindrical"))


@pytest.mark.parametrize(
    "first", [{}, REFLEX, {"handedness": "left"}, {"frame": "uvw"}]
)
def test_the_default_sun_itself_draws_no_word(table, first):
    assert_close(T(T(table, **first), add="cylindrical"), T(table, add="cylindrical"))


def test_an_assumed_velocity_stays_marked_through_kept_columns(table):
    table["radial_velocity"][0] = np.nan
    columns = {"radial_velocity": ["radial_velocity", 0 * KM_S]}
    found = T(T(table, columns=columns, keep="all"), "gd1")
    assert found["radial_velocity_origin"][0] == "assumed 0.0 km / s"


def test_an_edit_of_a_kept_error_is_told(table):
    result = T(table, keep="all", errors="linear")
    result["parallax_error"] *= 3
    with warns("no longer match the input columns"):
        T(result, errors="linear")


def test_correlations_that_were_not_kept_are_no_edit(table):
    keep = [*SIX, *(f"{name}_error" for name in SIX)]
    found = T(T(table, keep=keep, errors="linear"), "uvw", errors="linear")
    assert_allclose(found["U_error"], T(table, "uvw", errors="linear")["U_error"])


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize(
    "columns",
    [
        {"parallax_error": "VERR"},
        {"radial_velocity_error": 2 * KM_S},
        APOGEE["columns"],
    ],
)
@pytest.mark.parametrize("first", [{"frame": "icrs"}, REFLEX])
@pytest.mark.filterwarnings("ignore:.*parallaxes have an error above 20%")
def test_what_the_first_step_named_holds_in_the_last(table, first, columns, steps):
    result = T(table, keep="all", columns=columns, **first)
    for _ in range(steps - 1):
        result = T(result, "galactic", keep="all")
    assert_close(T(result, errors="linear"), T(table, errors="linear", columns=columns))


def test_no_other_error_replaces_a_named_one_that_was_not_kept(table):
    keep = [name for name in table.colnames if name != "VERR"]
    result = T(table, keep=keep, columns={"parallax_error": "VERR"})
    with pytest.raises(ValueError, match="'VERR', which is not there"):
        T(result, errors="linear")


def test_a_covariance_does_not_give_a_surveys_velocity_gaias_error(table):
    with pytest.raises(ValueError, match="belongs to another value"):
        gx.covariance_matrix(T(table, "gd1", keep="all", **APOGEE), "radial_velocity")


def test_a_covariance_of_the_kept_catalogue(table):
    found = gx.covariance_matrix(T(table, "gd1", keep="all"), SIX)
    assert_allclose(found, gx.covariance_matrix(table, SIX))


def test_an_older_releases_added_parallax_is_not_taken_for_a_kept_one(table):
    options = {"parallax_zero_point": -0.03 * u.mas}
    result = T(table, "icrs", add="parallax", keep="all", **options)
    del result.meta["MADE"], result.meta["KEPT"]
    assert_close(T(result, errors="linear"), T(table, errors="linear", **options))
