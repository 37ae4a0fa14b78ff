"""Tables in other frames than ICRS: given, declared, and on the way back."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import (
    SIX,
    XYZ,
    assert_matches_oracle,
    assert_same_stars,
    assert_same_table,
    plain_skycoord,
    random_stars,
    values,
)

import astropy_galext as gx
from astropy_galext.cli import main

SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
CIRCLE = gx.GreatCircle.from_pole(*coord.SkyCoord([30, 200], [40, 10], unit="deg"))
DEFAULT = "gaiagalactocentric"
WAYS = {
    "sun": {"frame": SUN, "cylindrical": True},
    "left": {"frame": SUN, "handedness": "left"},
    "astropy's": {"frame": "galactocentric"},
    "about the centre": {
        "frame": SUN.replicate_without_data(representation_type="spherical")
    },
    "icrs": {"frame": "icrs"},
    "reflex": {"frame": "icrs", "reflex": SUN},
    "lsr": {"frame": "lsr"},
    "fk5": {"frame": coord.FK5(equinox="J1975")},
    "galactic": {"frame": "galactic"},
    "uvw by astropy": {"frame": coord.Galactic(representation_type="cartesian")},
    "sagittarius": {"frame": "sagittarius", "reflex": True},
    "uvwlsr": {"frame": gx.UVWLSR.from_parameter_set("DB1998")},
    "circle": {"frame": CIRCLE},
}


def coarse_stars(n, seed):
    """Return stars whose angles are so poor that Cartesian correlations hold them."""
    table = random_stars(n, seed)
    table["ra_error"] *= 1e6
    table["dec_error"] *= 1e6
    return table


def assert_close(found, expected, rtol=1e-7):
    assert found.colnames == expected.colnames
    for name in expected.colnames[1:]:
        atol = 1e-6 if name.endswith("corr") else 1e-10
        assert_allclose(
            values(found[name]), values(expected[name]), rtol, atol, err_msg=name
        )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("end", ["icrs", "gd1", DEFAULT])
def test_a_round_trip_returns_values_and_errors(way, end):
    table = coarse_stars(60, len(way))
    result = gx.transform_table(table, errors="linear", **WAYS[way])
    expected = gx.transform_table(table, end, errors="linear")
    assert_close(gx.transform_table(result, end, errors="linear"), expected, 1e-6)
    assert_same_stars(gx.to_skycoord(result), plain_skycoord(table), 1e-10, 1e-8)


@pytest.mark.parametrize("way", ["left", "galactic", "reflex"])
def test_both_methods_and_backends_agree(backend, way):
    table = coarse_stars(4, 0)
    table["parallax_error"] /= 10
    result = gx.transform_table(table, errors="linear", **WAYS[way])
    linear = gx.transform_table(result, "gd1", errors="linear")
    drawn = gx.transform_table(
        result, "gd1", errors="monte-carlo", samples=40_000, seed=1
    )
    for name in linear.colnames:
        if name.endswith("error"):
            assert_allclose(drawn[name], linear[name], rtol=0.03, err_msg=name)
        elif name.endswith("corr"):
            assert_allclose(drawn[name], linear[name], atol=0.03, err_msg=name)


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "vot", "parquet"])
@pytest.mark.parametrize("way", ["left", "reflex", "circle"])
def test_a_result_file_declares_its_frame(tmp_path, table, way, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    table.write(tmp_path / "in.fits")
    gx.transform_file(tmp_path / "in.fits", tmp_path / f"a.{suffix}", **WAYS[way])
    gx.transform_file(tmp_path / f"a.{suffix}", tmp_path / "b.fits", DEFAULT)
    assert_matches_oracle(Table.read(tmp_path / "b.fits"), table)
    assert_matches_oracle(
        gx.transform_table(gx.read_table(tmp_path / f"a.{suffix}"), DEFAULT), table
    )


@pytest.mark.parametrize(
    "name",
    [
        "result.fits",
        "result.vot",
        "result.ecsv",
        "left.ecsv",
        "reflex.ecsv",
        "lsr.ecsv",
    ],
)
def test_results_of_the_first_release(tmp_path, name):
    stored = Path(__file__).parents[1] / "release" / "581153b"
    stars = gx.read_table(stored / "stars.fits")
    gx.transform_file(stored / name, tmp_path / "out.fits", DEFAULT)
    assert_matches_oracle(Table.read(tmp_path / "out.fits"), stars)


def test_the_sun_is_not_counted_twice():
    star = dict(zip(SIX, [30, 10, 0.5, 3, -2, 15], strict=True))
    corrected = gx.transform_table(star, "icrs", reflex=True, keep="pmra")
    for options in ({}, {"input_frame": "icrs"}):
        found = gx.transform_table(corrected, **options)
        assert found["v_y"].value == pytest.approx(205.96, abs=0.005)
    with pytest.warns(AstropyUserWarning, match="says that it is in ICRS, with"):
        gx.transform_table(corrected, input_frame=coord.ICRS())


def test_a_result_keeps_its_distance_and_what_it_was_made_from(table):
    table["radial_velocity"][0] = table["parallax"][1] = np.nan
    far = gx.transform_table(table, distance=26 * u.kpc, keep="all")
    found = gx.transform_table(far, "gd1")
    assert_allclose(found["distance"], 26)
    assert found.meta["DISTANCE"] == "26.0 kpc"
    kept = gx.transform_table(table, keep="all")
    for options in ({}, {"errors": "linear"}, {"distance": 3 * u.kpc}):
        assert_same_table(
            *(gx.transform_table(t, "gd1", **options) for t in (kept, table))
        )
    with pytest.raises(ValueError, match="do not apply"):
        gx.transform_table(gx.transform_table(table), distance=3 * u.kpc)
    with pytest.raises(ValueError, match="later release"):
        gx.transform_table(Table(far, meta=far.meta | {"GXFORMAT": 99}))


def test_data_frames_keep_the_declaration(table):
    dd = pytest.importorskip("dask.dataframe")
    frame = table.to_pandas()
    lazy = gx.transform_table(dd.from_pandas(frame, npartitions=2), "icrs", reflex=True)
    assert_matches_oracle(gx.transform_table(lazy).compute(scheduler="sync"), table)
    assert_matches_oracle(gx.transform_table(gx.transform_table(frame, "lsr")), table)


@pytest.mark.parametrize(
    "frame",
    [
        coord.FK5(equinox="J1975"),
        coord.LSR(),
        coord.Galactic(),
        coord.Galactocentric(),
        SUN,
        CIRCLE,
        coord.ICRS(),
    ],
    ids=lambda frame: frame.name,
)
def test_a_skycoords_table(table, stars, frame):
    assert_matches_oracle(
        gx.transform_table(stars.transform_to(frame).to_table()), table
    )


def test_fk5_of_2000_is_icrs_and_fk4_is_refused(table, stars):
    fk5 = stars.fk5.to_table()
    assert_allclose(gx.to_skycoord(fk5).ra.deg, fk5["ra"].value, rtol=1e-15)
    with pytest.raises(ValueError, match="FK4.*Make a SkyCoord"):
        gx.transform_table(coord.SkyCoord(stars.ra, stars.dec).fk4.to_table(), "gd1")


def with_header(table, path, place, **cards):
    hdus = fits.HDUList([fits.PrimaryHDU(), fits.table_to_hdu(table)])
    hdus[place].header.update(cards)
    hdus.writeto(path)


def with_coosys(table, path, refer, attributes):
    table.write(path, format="votable")
    text = path.read_text().replace(
        "<RESOURCE", f'<COOSYS ID="c" {attributes}/><RESOURCE'
    )
    path.write_text(text.replace('name="ra"', 'name="ra" ref="c"') if refer else text)


@pytest.mark.parametrize(
    ("write", "system"),
    [
        (lambda t, p: with_header(t, p, 1, RADESYS="FK5", EQUINOX=1975.0), "J1975"),
        (lambda t, p: with_header(t, p, 0, RADECSYS="FK5", EQUINOX=1975.0), "J1975"),
        (lambda t, p: with_header(t, p, 1, RADESYS="FK5"), "ICRS"),
        (lambda t, p: with_header(t, p, 1, EQUINOX=2000.0), "ICRS"),
        (lambda t, p: with_header(t, p, 1, RADESYS="ICRS", EQUINOX=1950.0), "ICRS"),
        (lambda t, p: with_header(t, p, 1, RADESYS="FK4"), "FK4"),
        (lambda t, p: with_header(t, p, 1, EQUINOX=1950.0), "FK4"),
        (
            lambda t, p: with_coosys(t, p, True, 'system="eq_FK4" equinox="B1950"'),
            "FK4",
        ),
        (lambda t, p: with_coosys(t, p, False, 'system="eq_FK4"'), "FK4"),
        (
            lambda t, p: with_coosys(t, p, True, 'system="eq_FK5" equinox="J1975"'),
            "J1975",
        ),
        (
            lambda t, p: with_coosys(t, p, True, 'system="eq_FK5" equinox="J2000"'),
            "ICRS",
        ),
    ],
)
def test_systems_that_files_declare(tmp_path, table, stars, write, system):
    seen = (
        stars.transform_to(coord.FK5(equinox="J1975")) if system == "J1975" else stars
    )
    saved = Table({"ra": seen.ra.deg, "dec": seen.dec.deg})
    write(saved, path := tmp_path / "in")

    def streamed(**options):
        gx.transform_file(
            path, tmp_path / "out.fits", "icrs", overwrite=True, **options
        )
        return Table.read(tmp_path / "out.fits")

    for run in (
        streamed,
        lambda **o: gx.transform_table(gx.read_table(path), "icrs", **o),
    ):
        if system != "FK4":
            assert_allclose(run()["ra"], table["ra"], rtol=0, atol=1e-11)
            continue
        with pytest.raises(ValueError, match="FK4"):
            run()
        with pytest.warns(AstropyUserWarning, match="is read as input_frame= says"):
            assert_allclose(run(input_frame="icrs")["ra"], table["ra"])


def test_a_simulation_becomes_observables(table, stars):
    seen = stars.transform_to(SUN)
    names = ["X", "Y", "Z", "vx", "vy", "vz"]
    snapshot = QTable([getattr(seen, name) for name in XYZ], names=names)
    snapshot["X"] = snapshot["X"].to(u.pc)
    found = gx.transform_table(snapshot, "icrs", input_frame=SUN, add="parallax")
    for ours, theirs in zip(
        ("ra", "dec", "parallax", "pm_ra_cosdec", "pm_dec", "radial_velocity"),
        SIX,
        strict=True,
    ):
        assert_allclose(found[ours].value, table[theirs], rtol=1e-10)
    bare = {name: snapshot[name].value for name in names}
    with pytest.raises(ValueError, match="'X' declares no unit"):
        gx.transform_table(bare, "icrs", input_frame=SUN)
    with pytest.raises(ValueError, match="no 'ra' column"):
        gx.transform_table(snapshot, "icrs")


def test_galactic_columns(table, stars):
    sky = stars.galactic
    given = {
        "GLON": sky.l.deg,
        "GLAT": sky.b.deg,
        "parallax": table["parallax"],
        "RV": table["radial_velocity"],
    }
    given |= {
        "pm_l_cosb": sky.pm_l_cosb.value,
        "pm_b": sky.pm_b.value,
        "B": table["pmra"],
    }
    assert_matches_oracle(gx.transform_table(given, input_frame="galactic"), table)
    with pytest.warns(
        AstropyUserWarning, match="'GLON' and 'GLAT' are taken as Galactic"
    ):
        assert_matches_oracle(gx.transform_table(given), table)
    given |= {"mine": given.pop("GLON")}
    assert_matches_oracle(
        gx.transform_table(given, input_frame="galactic", columns={"l": "mine"}), table
    )
    mixed = given | {"ra": table["ra"], "dec": table["dec"]}
    assert_matches_oracle(gx.transform_table(mixed, input_frame="galactic"), table)
    cartesian = gx.transform_table(
        table, coord.Galactic(representation_type="cartesian")
    )
    assert_matches_oracle(
        gx.transform_table(dict(cartesian), input_frame="galactic"), table
    )


def test_at_the_sun_there_is_no_direction():
    at_sun = gx.transform_table(
        dict.fromkeys(["ra", "dec", "pmra", "pmdec", "RV"], 0), SUN, distance=0 * u.pc
    )
    found = gx.transform_table(at_sun, "galactic", add="parallax")
    assert [name for name in found.colnames if not np.isnan(found[name][0])] == [
        "distance"
    ]
    assert found["distance"][0] == 0 * u.kpc


def test_the_solar_options_describe_whichever_frame_is_galactocentric(
    tmp_path, monkeypatch, capsys, table
):
    monkeypatch.chdir(tmp_path)
    result = gx.transform_table(table, SUN)
    result.write("declared.fits")
    Table(dict(result)).write("bare.fits")
    flags = "--input-frame gaiagalactocentric --overwrite --parameters"
    assert not main(
        f"transform bare.fits out.fits --frame icrs {flags} GRAVITY2021".split()
    )
    assert_allclose(Table.read("out.fits")["pm_dec"], table["pmdec"], atol=1e-10)
    assert not main(f"transform declared.fits out.fits {flags} gaia-tools".split())
    assert_matches_oracle(Table.read("out.fits"), table)
    assert main(f"transform bare.fits out.fits {flags} GRAVITY2021".split()) == 1
    assert "must declare its own" in capsys.readouterr().err
