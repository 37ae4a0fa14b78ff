"""The summary shows enough of the outcome for a wrong number to be noticed."""

import re

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from numpy.testing import assert_allclose
from support import oracle, plain_skycoord, random_stars, values

import astropy_galext as gx
from astropy_galext.cli import main


def medians(report):
    found = re.findall(r"The median .* is ([\d,.]+) k", str(report))
    return [float(text.replace(",", "")) for text in found]


def expected_medians(table):
    moved = plain_skycoord(table).transform_to(oracle())
    speeds = moved.velocity.norm().to_value(u.km / u.s)
    return [np.median(1 / values(table["parallax"])), np.median(speeds)]


# Three digits are printed.
CLOSE = {"rtol": 0.007}


@pytest.fixture
def summary_of(tmp_path):
    def summary_of(table, *args, **options):
        table.write(path := tmp_path / "in.fits", overwrite=True)
        out = tmp_path / "out.fits"
        return str(gx.transform_file(path, out, *args, overwrite=True, **options))

    return summary_of


@pytest.mark.parametrize("rows", [1, 2, 41, 200_000])
def test_the_medians_are_those_of_all_the_rows(summary_of, rows):
    table = random_stars(rows)
    table.sort("parallax")
    assert_allclose(medians(summary_of(table)), expected_medians(table), **CLOSE)


def test_the_medians_of_many_files_are_those_of_all_their_rows(tmp_path):
    pytest.importorskip("dask")
    parts = [random_stars(30, seed) for seed in range(3)]
    parts[0]["parallax"] *= 10
    for i, part in enumerate(parts):
        part.write(tmp_path / f"{i}.fits")
    sources = sorted(tmp_path.glob("*.fits"))
    summary = gx.transform_file(sources, tmp_path / "out", output_format="fits")
    assert_allclose(medians(summary), expected_medians(vstack(parts)), **CLOSE)


def test_a_galactocentric_inputs_distance_is_from_the_sun(summary_of, table):
    report = summary_of(gx.transform_table(table), "icrs")
    assert_allclose(medians(report)[0], expected_medians(table)[0], **CLOSE)
    assert "moves at (11.1, 232.24, 7.25) km/s" in report


def test_stars_without_radial_velocities_have_a_tangential_speed(summary_of, table):
    del table["radial_velocity"]
    motion = np.hypot(values(table["pmra"]), values(table["pmdec"]))
    report = summary_of(table)
    assert "median tangential speed" in report
    expected = np.median(4.74047 * motion / values(table["parallax"]))
    assert_allclose(medians(report)[1], expected, **CLOSE)


def test_a_distance_in_the_wrong_unit_stands_out(summary_of, table):
    assert "Sun is 86,000 kpc" in summary_of(table, distance=86 * u.Mpc)


def test_inspect_gives_the_medians_of_its_command(tmp_path, table, capsys):
    expected = expected_medians(table)
    table.rename_columns(["parallax", "radial_velocity"], ["st_plx", "vlos"])
    table.write(path := tmp_path / "in.fits")
    main(["inspect", str(path)])
    assert_allclose(medians(capsys.readouterr().out), expected, **CLOSE)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "GaiaGalactocentric, with the Sun of gaia-tools:\n  R0 = 8.178 kpc"),
        ({}, "v_sun = (11.1, 232.24, 7.25) km/s"),
        ({"frame": gx.GaiaGalactocentric(z_sun=5 * u.pc)}, "z_sun = 5 pc"),
        ({"frame": "uvwlsr"}, "v_sun = (11.1, 12.24, 7.25) km/s"),
        ({"frame": "gd1", "reflex": True}, "GD1, less the Sun's motion, with the Sun"),
        ({"frame": "galactic"}, "The frame is Galactic."),
    ],
)
def test_the_frame_and_the_sun_are_named(summary_of, table, options, words):
    assert words in summary_of(table, **options)


def test_poor_parallaxes_are_counted(summary_of, table):
    table["parallax_error"] = table["parallax"] * np.repeat([0.21, 0.19], [7, 33])
    assert "7 of 40 positive parallaxes have an error above 20%" in summary_of(table)


def test_linear_errors_that_rest_on_poor_parallaxes_draw_a_warning(table):
    table["parallax_error"] = table["parallax"] * np.repeat([0.21, 0.19], [21, 19])
    with pytest.warns(gx.GalextWarning, match="(?s)21 of 40.*monte-carlo"):
        gx.transform_table(table, errors="linear")
