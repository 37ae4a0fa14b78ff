"""With a prefix, results are added to a table that stays what it was."""

import json
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, hstack, join, vstack
from numpy.testing import assert_allclose, assert_array_equal
from support import random_stars, values

import astropy_galext as gx
from astropy_galext import plot
from astropy_galext.cli import main

T = gx.transform_table
CALLS = {
    "gc_": [
        {"frame": "GRAVITY2021", "cylindrical": True, "errors": "linear"},
        {"frame": "gaiagalactocentric", "add": "speed"},
        {"handedness": "left", "errors": "monte-carlo", "samples": 8, "seed": 1},
    ],
    "hel_": [{"frame": "uvw"}, {"frame": "uvw", "errors": "linear"}],
    "gsr_": [
        {"frame": "gd1", "reflex": "GRAVITY2021", "add": "tangential"},
        {"frame": "gd1", "reflex": True, "errors": "linear"},
    ],
    "icrs_": [{"frame": "icrs", "reflex": True, "add": "parallax"}, {"frame": "icrs"}],
}


def added(table, prefix, *args, **options):
    return T(table, *args, keep="all", prefix=prefix, **options)


def well_measured(seed):
    table = random_stars(12, seed)
    table["parallax_error"] = 0.05 * table["parallax"]
    return table


def as_table(stars):
    if isinstance(stars, Table):
        return stars
    return Table({name: stars[name].to_numpy() for name in stars.columns})


class Notebook:
    """A table, and the ordinary steps that are taken with it."""

    def __init__(self, seed, folder):
        self.rng, self.folder = np.random.default_rng(seed), folder
        self.stars = well_measured(seed)
        self.measured = self.stars.colnames
        self.has_metadata = True

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def call(self):
        prefix = self.pick(list(CALLS))
        options = self.pick(CALLS[prefix])
        before = as_table(self.stars)
        with warnings.catch_warnings():
            if not self.has_metadata:
                warnings.filterwarnings("ignore", "These columns are replaced")
            self.stars = added(self.stars, prefix, **options)
        after = as_table(self.stars)
        expected = T(Table(before[self.measured], meta={}), **options)
        del expected["source_id"]
        made = [name for name in after.colnames if name.startswith(prefix)]
        assert made == [prefix + name for name in expected.colnames]
        for name in expected.colnames:
            assert_allclose(values(after[prefix + name]), values(expected[name]), 1e-12)
        others = [name for name in before.colnames if not name.startswith(prefix)]
        assert [name for name in after.colnames if name not in made] == others
        for name in others:
            assert_array_equal(after[name], before[name])

    def edit(self):
        name = self.pick(["parallax", "pmra", "radial_velocity"])
        if hasattr(self.stars, "with_columns"):
            self.stars = self.stars.with_columns(self.stars[name] * 1.01)
        else:
            self.stars[name] *= 1.01

    def cut(self):
        self.stars = self.stars[: max(len(self.stars) - 1, 6)]

    def stack(self):
        if isinstance(self.stars, Table):
            self.stars = vstack([self.stars[3:], self.stars[:3]])

    def join(self):
        name = f"mag{self.rng.integers(10**6)}"
        other = Table({"source_id": np.asarray(self.stars["source_id"])})
        other[name] = np.arange(len(other))
        if isinstance(self.stars, Table):
            self.stars = join(self.stars, other, "source_id")
        elif hasattr(self.stars, "merge"):
            self.stars = self.stars.merge(other.to_pandas(), on="source_id")
            self.has_metadata = False

    def save(self):
        suffix = self.pick(["ecsv", "fits", "parquet", "csv", "vot"])
        path = self.folder / f"stars.{suffix}"
        self.has_metadata &= isinstance(self.stars, Table) and suffix not in [
            "csv",
            "vot",
        ]
        kind = {"format": "votable"} if suffix == "vot" else {}
        as_table(self.stars).write(path, overwrite=True, **kind)
        self.stars = gx.read_table(path)

    def change_library(self):
        library = pytest.importorskip(self.pick(["pandas", "polars"]))
        table = as_table(self.stars)
        native = {n: np.asarray(c, c.dtype.newbyteorder("=")) for n, c in table.items()}
        self.stars, self.has_metadata = library.DataFrame(native), False


@pytest.mark.parametrize("seed", range(20))
def test_any_notebook_gives_what_one_call_would(seed, tmp_path):
    pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    book = Notebook(seed, tmp_path)
    steps = [book.edit, book.cut, book.stack, book.join, book.save, book.save]
    for _ in range(7):
        book.call()
        book.pick([*steps, book.change_library])()


def test_running_a_cell_again_changes_nothing(table):
    once = added(added(table, "gc_", cylindrical=True), "hel_", "uvw")
    twice = added(once, "gc_", cylindrical=True)
    assert (twice.colnames, twice.meta) == (once.colnames, once.meta)


def test_the_table_keeps_its_metadata_and_declares_no_frame(table):
    table.meta["survey"] = "mine"
    survey, record = added(table, "gc_", "GRAVITY2021").meta.items()
    assert survey == ("survey", "mine")
    assert json.loads(record[1])["PARAMSET"] == "GRAVITY2021"


def test_a_result_with_prefixed_columns_is_still_in_its_own_frame(table):
    again = added(T(table, "gd1", reflex=True), "hel_", "uvw")
    assert_allclose(T(again)["v_y"], T(table)["v_y"], 1e-10)


def test_without_keep_there_are_only_the_ids_and_the_results(table):
    expected = ["source_id", *(f"hel_{name}" for name in "XYZUVW")]
    assert T(table, "uvw", prefix="hel_").colnames == expected


def test_two_prefixes_do_not_clash_in_hstack(table):
    both = hstack([T(table, prefix="gc_"), T(table, "uvw", prefix="hel_")])
    assert len(both.meta) == 2


def test_replacing_a_column_of_the_users_draws_a_warning(table):
    table["gc_x"] = 1.0
    with pytest.warns(gx.GalextWarning, match="replaced.*'gc_x'"):
        added(table, "gc_")


def test_another_column_under_the_prefix_is_left_alone(table):
    table["gc_r"], table["gc_name"] = 1.0, "M3"
    again = added(added(table, "gc_"), "gc_")
    assert (again["gc_r"][0], again["gc_name"][0]) == (1.0, "M3")


def test_a_column_that_is_read_is_not_replaced(table):
    stars = added(table, "s_", "galactic")
    with pytest.raises(ValueError, match="reads 's_distance'"):
        added(stars, "s_", "galactic", distance="s_distance")


@pytest.mark.parametrize("prefix", ["", " ", "gaia_", "GAIADR3_", "e_", "pm", "v_"])
def test_a_prefix_that_would_make_input_is_refused(table, prefix):
    with pytest.raises(ValueError, match="prefix"):
        added(table, prefix)


def test_prefixed_results_are_not_suggested_as_input(table):
    table.rename_column("radial_velocity", "w")
    stars = added(table, "s_", "gd1", reflex=True, columns={"radial_velocity": "w"})
    assert "v_x" not in T(stars).colnames  # and without a warning


@pytest.mark.parametrize("has_metadata", [True, False])
def test_covariance_matrix_finds_prefixed_errors(has_metadata):
    table, names = well_measured(1), ["v_y", "x", "v_x"]
    stars = added(table, "gc_", errors="linear")
    stars = stars if has_metadata else dict(stars)
    assert_allclose(
        gx.covariance_matrix(stars, [f"gc_{name}" for name in names]),
        gx.covariance_matrix(T(table, errors="linear"), names),
    )


@pytest.mark.parametrize("other", ["hel_U", "gc_v_phi", "parallax"])
def test_covariance_matrix_refuses_what_was_not_computed_together(other):
    stars = added(well_measured(1), "gc_", cylindrical=True, errors="linear")
    stars = added(stars, "hel_", "uvw", errors="linear")
    with pytest.raises(ValueError, match="no correlation"):
        gx.covariance_matrix(stars, ["gc_v_x", other])


def test_a_plot_is_coloured_by_a_prefixed_column(table):
    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    plot.face_on(added(table, "hel_", "uvw"), color="hel_V", ax=ax)
    assert ax.collections[0].get_array().max() == pytest.approx(
        T(table, "uvw")["V"].max()
    )


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot", "parquet"])
def test_the_command_adds_to_its_own_output(tmp_path, capsys, suffix):
    pytest.importorskip("pyarrow")
    (table := well_measured(1)).write(path := tmp_path / "0.ecsv")
    steps = ["gc_ --errors linear", "hel_ --frame uvw", "gc_ --frame GRAVITY2021"]
    for number, flags in enumerate(steps, start=1):
        source, path = path, tmp_path / f"{number}.{suffix}"
        flags = f"--keep all --prefix {flags}".split()
        assert main(["transform", str(source), str(path), *flags]) == 0
    assert capsys.readouterr().err == ""
    sun = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
    found, expected = (
        gx.read_table(path),
        added(added(table, "gc_", sun), "hel_", "uvw"),
    )
    assert found.colnames == expected.colnames
    assert_allclose(found["gc_v_y"], expected["gc_v_y"])
    assert expected.meta.items() <= found.meta.items()


def test_dask_takes_a_prefix(table):
    lazy = pytest.importorskip("dask.dataframe").from_pandas(table.to_pandas(), 2)
    found = added(added(lazy, "gc_"), "gc_", "GRAVITY2021").compute(scheduler="sync")
    assert_allclose(found["gc_x"], T(table, "GRAVITY2021")["x"])


def test_assumed_values_are_marked_under_the_prefix(table):
    assumed = {"columns": {"radial_velocity": 0 * u.km / u.s}}
    stars = added(table, "gc_", **assumed)
    assert "gc_radial_velocity_origin" in stars.colnames
    assert "gc_radial_velocity_origin" not in added(stars, "gc_").colnames


def test_dropping_the_users_own_error_with_its_value_draws_a_warning(table):
    stars = added(table, "gc_")
    stars["gc_x_error"] = 0.1
    with pytest.warns(gx.GalextWarning, match="'gc_x_error'"):
        assert "gc_x_error" not in added(stars, "gc_").colnames


def test_a_call_without_a_prefix_keeps_the_record_of_one(table):
    stars = T(added(table, "hel_", "uvw"), keep="all")
    assert added(stars, "hel_", "uvw").colnames == stars.colnames
