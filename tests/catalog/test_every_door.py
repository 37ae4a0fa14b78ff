"""Every door reads alike: the same columns, units and missing values."""

import csv
import json
import re
import warnings
from itertools import combinations
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Angle, SkyCoord
from astropy.io import fits
from astropy.table import Table, hstack
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import (
    SIX,
    assert_same_table,
    oracle,
    phase_space,
    plain_skycoord,
    random_stars,
    values,
)

import astropy_galext as gx
from astropy_galext import plot
from astropy_galext.cli import main

VIZIER = ("RA_ICRS", "DE_ICRS", "Plx", "pmRA", "pmDE", "RV")
NAMES = {
    "archive": dict(zip(SIX, SIX, strict=True)),
    "vizier": dict(zip(SIX, VIZIER, strict=True)),
}
VIZIER_PARTS = dict(zip(SIX, ["RA", "DE", "Plx", "pmRA", "pmDE"], strict=False))
VELOCITIES = [
    ("VHELIO_AVG", "VERR"),
    ("rv", "rv_err"),
    ("HRV", "e_HRV"),
    ("VHEL", "VHELerr"),
    ("rvz_radvel", "rvz_err"),
]
UNITS = dict(zip(SIX, ["deg", "deg", "mas", "mas/yr", "mas/yr", "km/s"], strict=True))
OTHER_UNITS = {"parallax": "arcsec", "pmdec": "arcsec/yr", "radial_velocity": "m/s"}
# Columns that no door may take for anything.
DECOYS = ["x", "y", "z", "L", "B", "distance", "vlos", "e_vlos", "u", "v", "w"]


def disguise(seed):
    """Return some stars, and a table of them as a random survey might write it."""
    rng = np.random.default_rng(seed)
    stars, style = random_stars(12, seed), rng.choice(list(NAMES))
    affix = rng.choice(["{}", "{}", "GAIA_{}", "{}_gaia", "{}_1"])
    names = {key: affix.format(name) for key, name in NAMES[style].items()}
    for key, name in NAMES[style].items():
        error = f"e_{name}" if style == "vizier" else f"{name}_error"
        names[f"{key}_error"] = affix.format(error)
    for a, b in combinations(SIX[:5], 2):
        vizier = f"{VIZIER_PARTS[a]}{VIZIER_PARTS[b]}cor"
        names[f"{a}_{b}_corr"] = affix.format(
            vizier if style == "vizier" else f"{a}_{b}_corr"
        )
    if rng.random() < 0.5:
        own = VELOCITIES[rng.integers(len(VELOCITIES))]
        names["radial_velocity"], names["radial_velocity_error"] = own

    table = Table({name: stars[key] for key, name in names.items()})
    if rng.random() < 0.5:
        for key, unit in UNITS.items():
            other = OTHER_UNITS.get(key, unit) if rng.random() < 0.5 else unit
            table[names[key]] = (values(stars[key]) * u.Unit(unit)).to(other)
            table[names[f"{key}_error"]].unit = "mas" if unit == "deg" else unit
    for key in rng.choice([*SIX, "radial_velocity_error", "pmra_error"], 3):
        row = rng.integers(len(stars))
        stars[key][row] = np.nan
        table[names[key]][row] = rng.choice([np.nan, -9999, -999.9])
    for name in DECOYS if rng.random() < 0.7 else ():
        table[name] = rng.uniform(1, 80, len(stars))
    if names["radial_velocity"] == "radial_velocity":  # another survey's beside it
        table["RV"], table["e_RV"] = rng.uniform(1, 80, (2, len(stars)))
    return stars, table[list(rng.permutation(table.colnames))], names


@pytest.fixture(params=range(30))
def survey(request):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*-999, -9999 or the like")
        yield disguise(request.param)


def expected_phase_space(stars):
    with np.errstate(invalid="ignore"):
        return np.vstack(phase_space(plain_skycoord(stars).transform_to(oracle())))


def six_of(result):
    return np.array([values(result[n]) for n in ("x", "y", "z", "v_x", "v_y", "v_z")])


def test_tables(survey):
    stars, table, _ = survey
    assert_allclose(
        six_of(gx.transform_table(table)), expected_phase_space(stars), atol=1e-8
    )


def test_files(survey, tmp_path):
    stars, table, _ = survey
    table.write(tmp_path / "in.ecsv")
    gx.transform_file(tmp_path / "in.ecsv", tmp_path / "out.fits")
    found = six_of(Table.read(tmp_path / "out.fits"))
    assert_allclose(found, expected_phase_space(stars), atol=1e-8)


def test_coordinates(survey):
    stars, table, _ = survey
    found, expected = gx.to_skycoord(table), plain_skycoord(stars)
    for name in ("ra", "dec", "distance", "pm_ra_cosdec", "pm_dec", "radial_velocity"):
        assert_allclose(getattr(found, name).value, getattr(expected, name).value)


def test_covariances(survey):
    stars, table, _ = survey
    errors = np.array([values(stars[f"{name}_error"]) for name in SIX]).T
    expected = errors[:, :, None] * errors[:, None, :]
    for (i, a), (j, b) in combinations(enumerate(SIX), 2):
        correlation = values(stars[f"{a}_{b}_corr"]) if j < 5 else 0
        expected[:, i, j] = expected[:, j, i] = expected[:, i, j] * correlation
    assert_allclose(gx.covariance_matrix(table, SIX), expected)


def test_linear_errors_are_those_of_the_covariance(survey):
    _, table, _ = survey
    result = gx.transform_table(table, "icrs", errors="linear")
    theirs = gx.covariance_matrix(table, ["pmra", "pmdec", "radial_velocity"])
    ours = gx.covariance_matrix(result, ["pm_ra_cosdec", "pm_dec", "radial_velocity"])
    complete = np.isfinite(ours).all(axis=(1, 2))
    assert complete.sum() >= 9
    assert_allclose(ours[complete], theirs[complete], rtol=1e-6, atol=1e-9)


def test_plots(survey):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    stars, table, _ = survey
    ax = plot.face_on(table, ax=figure.add_subplot())
    expected = expected_phase_space(stars)[:2]
    expected = expected[:, np.isfinite(expected[0])]
    assert_allclose(np.asarray(ax.collections[0].get_offsets()).T, expected, atol=1e-9)


def test_inspect(survey, tmp_path, capsys):
    _, table, _ = survey
    table.write(tmp_path / "in.ecsv")
    assert main(["inspect", str(tmp_path / "in.ecsv")]) == 0
    shown = re.findall(
        r"^  (\S+) +(\S+) +(.+) \((\w+)\) ", capsys.readouterr().out, re.M
    )
    read = json.loads(gx.transform_table(table).meta["COLUMNS"])
    assert shown == [(name, *field.values()) for name, field in read.items()]


NULLS = ["", "null", "--", "NaN", "~", "N/A", "\N{EM DASH}", "***"]
UNIT_SPELLINGS = {
    "deg": ["deg", "degrees", "DEG", "Degree"],
    "mas": ["mas", "MAS"],
    "mas/yr": ["mas/yr", "mas.yr**-1", "MAS/YR"],
    "km/s": ["km/s", "KM/S", "km s-1"],
}
NUMBER_SPELLINGS = [
    repr,
    lambda number: f"{number:.17e}".replace("e", "D"),
    lambda number: repr(number).replace("-", "\N{MINUS SIGN}"),
    lambda number: re.sub(r"(\.\d)(\d)", r"\1_\2", repr(number)),
    lambda number: f" {number:+.17g} ",
]


def typed_out(seed):
    """Return some stars, and their columns as people type them, with their units."""
    rng = np.random.default_rng(seed)
    stars, cells, units = random_stars(9, seed)["source_id", *SIX], {}, {}
    stars["source_id"] *= 0
    stars["source_id"] += 128 * rng.integers(2**50, 2**55, len(stars))
    cells["source_id"] = [str(each) for each in stars["source_id"]]
    for key, unit in UNITS.items():
        numbers, units[key] = stars[key].tolist(), rng.choice(UNIT_SPELLINGS[unit])
        if key in OTHER_UNITS and rng.random() < 0.4:
            units[key] = OTHER_UNITS[key]
            numbers = (numbers * u.Unit(unit)).to_value(units[key]).tolist()
        kind = rng.integers(len(NUMBER_SPELLINGS) + 1)
        if kind < len(NUMBER_SPELLINGS):
            cells[key] = list(map(NUMBER_SPELLINGS[kind], numbers))
        elif unit == "deg":
            units[key] = {"ra": '"h:m:s"', "dec": '"d:m:s"'}[key]
            parts = "hourangle" if key == "ra" else "deg"
            cells[key] = list(
                Angle(numbers, "deg").to_string(parts, sep=":", precision=9)
            )
        else:
            cells[key] = numbers
        if unit != "deg" and isinstance(cells[key][0], str):
            row = rng.integers(len(stars))
            stars[key][row], cells[key][row] = np.nan, str(rng.choice(NULLS))
    return stars, cells, {key: str(unit) for key, unit in units.items()}


def as_table(cells, units):
    table = Table(cells)
    for name, unit in units.items():
        table[name].unit = u.Unit(unit, parse_strict="silent")
    return table


def as_data_frame(cells, units, folder):
    frame = pytest.importorskip("pandas").DataFrame(cells)
    frame.attrs["units"] = units
    return frame


def as_arrow(cells, units, folder):
    pa = pytest.importorskip("pyarrow")
    plain = pa.table(cells)
    fields = [f.with_metadata({"unit": units.get(f.name, "")}) for f in plain.schema]
    return plain.cast(pa.schema(fields))


def as_fits(cells, units, folder):
    columns = []
    for name, column in cells.items():
        is_text = isinstance(column[0], str)
        # FITS holds ASCII alone.
        plain = [re.sub("[^ -~]", "-", c) for c in column] if is_text else column
        form = "40A" if is_text else "D"
        columns.append(fits.Column(name, form, units.get(name), array=plain))
    fits.BinTableHDU.from_columns(columns).writeto(folder / "in.fits")
    return folder / "in.fits"


def as_csv(cells, units, folder):
    with (folder / "in.csv").open("w", encoding="utf-8", newline="") as file:
        under_names = [units.get(name, "") for name in cells]
        csv.writer(file).writerows(
            [cells, under_names, *zip(*cells.values(), strict=True)]
        )
    return folder / "in.csv"


def as_votable(cells, units, folder):
    fields = "".join(
        f"<FIELD name='{name}' unit='{units.get(name, '')}' "
        + (
            "datatype='char' arraysize='*'/>"
            if isinstance(c[0], str)
            else "datatype='double'/>"
        )
        for name, c in cells.items()
    )
    rows = "".join(
        f"<TR>{''.join(f'<TD>{cell}</TD>' for cell in row)}</TR>"
        for row in zip(*cells.values(), strict=True)
    )
    table = f"<TABLE>{fields}<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE>"
    text = f"<VOTABLE><RESOURCE>{table}</RESOURCE></VOTABLE>"
    (folder / "in.vot").write_text(text, encoding="utf-8")
    return folder / "in.vot"


CONTAINERS = {
    "Table": lambda cells, units, _: as_table(cells, units),
    "DataFrame": as_data_frame,
    "Arrow": as_arrow,
    "getdata": lambda *given: fits.getdata(as_fits(*given), memmap=False),
    "FITS": as_fits,
    "CSV": as_csv,
    "VOTable": as_votable,
}


def results_of(held):
    """Yield the result of each way in which a container or a file is transformed."""
    if not isinstance(held, Path):
        result = gx.transform_table(held)
        yield result if isinstance(result, Table) else Table.from_pandas(result)
        return
    yield gx.transform_table(gx.read_table(held))
    gx.transform_file(held, held.with_name("out.fits"))
    yield Table.read(held.with_name("out.fits"))


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("seed", range(12))
def test_cells_and_units_mean_the_same_in_any_container(container, seed, tmp_path):
    stars, cells, units = typed_out(seed)
    for result in results_of(CONTAINERS[container](cells, units, tmp_path)):
        assert_allclose(six_of(result), expected_phase_space(stars), atol=1e-7)
        assert result["source_id"].tolist() == stars["source_id"].tolist()


@pytest.mark.parametrize("container", CONTAINERS)
def test_ids_that_were_cut_to_15_digits_are_noticed_in_any(container, tmp_path):
    _, cells, units = typed_out(0)
    cells["source_id"] = [f"{each[:15]:0<{len(each)}}" for each in cells["source_id"]]
    with pytest.warns(AstropyUserWarning, match="rounded"):
        results = list(results_of(CONTAINERS[container](cells, units, tmp_path)))
    assert {result.colnames[0] for result in results} == {"source_id_rounded"}


def test_cut_ids_are_noticed_among_integers(table):
    table["source_id"] = (table["source_id"] // 10**4 + np.arange(len(table))) * 10**4
    with pytest.warns(AstropyUserWarning, match="source_id_rounded"):
        assert "source_id" not in gx.transform_table(table).colnames


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", ["Source", "source_id"])
def test_a_name_among_ids_is_read_alike_in_any(container, name, tmp_path, monkeypatch):
    if name == "Source":  # also where the name comes in a later batch
        monkeypatch.setattr("astropy_galext.io.text.chunks.BATCH_BYTES", 700)
    _, cells, units = typed_out(0)
    cells[name] = [*cells.pop("source_id")[:-1], "Star_C"]
    for result in results_of(CONTAINERS[container](cells, units, tmp_path)):
        expected = [cells[name]] if name == "source_id" else []
        assert [list(result[n]) for n in result.colnames if "source" in n] == expected


def test_fits_getdata_keeps_the_mark_for_no_value(tmp_path):
    columns = [fits.Column(name, "D", array=[1, 2]) for name in ("ra", "dec")]
    columns.append(fits.Column("RV", "J", "km/s", null=77, array=[5, 77]))
    data = fits.BinTableHDU.from_columns(columns).data
    assert_allclose(gx.to_skycoord(data).radial_velocity.value, [5, np.nan])


@pytest.mark.parametrize("kind", ["Row", "Series", "record", "FITS record"])
def test_one_row_is_a_table_of_one_star(table, kind):
    table["name"] = "a star"  # so that a Series keeps the id as an integer
    if kind == "Series":
        pytest.importorskip("pandas")
    row = {
        "Row": lambda: table[3],
        "Series": lambda: table.to_pandas().iloc[3],
        "record": lambda: table.as_array()[3],
        "FITS record": lambda: fits.table_to_hdu(table).data[3],
    }[kind]()
    found = gx.transform_table(row)
    assert_allclose(six_of(found), expected_phase_space(table[3:4]), atol=1e-9)
    assert list(found["source_id"]) == [table["source_id"][3]]


@pytest.mark.parametrize("frame", ["icrs", "galactic", "fk5", "gd1", "galactocentric"])
@pytest.mark.parametrize("part", [slice(None), 0])
def test_coordinates_are_a_table(table, stars, frame, part):
    coords = stars.transform_to(frame)[part]
    expected = expected_phase_space(table)[:, part].reshape(6, -1)
    for given in (coords, coords.frame):
        assert_allclose(six_of(gx.transform_table(given)), expected, atol=1e-8)


def test_coordinates_in_a_frame_that_no_table_may_be_in():
    star = SkyCoord(30 * u.deg, 10 * u.deg, frame="fk4")
    assert_allclose(gx.transform_table(star, "icrs")["ra"].value, star.icrs.ra.deg)


def test_the_refusal_of_another_object_says_how_to_get_a_table():
    with pytest.raises(TypeError, match=r"got TAPResults.*\.to_table\(\)"):
        gx.transform_table(type("TAPResults", (), {"to_table": None})())


def test_a_leftover_error_is_taken_for_a_named_velocity_with_a_warning(table):
    expected = gx.transform_table(table, errors="linear")
    table.rename_column("radial_velocity", "VHELIO_AVG")
    options = {"errors": "linear", "columns": {"radial_velocity": "VHELIO_AVG"}}
    with pytest.warns(AstropyUserWarning, match="'radial_velocity_error' may belong"):
        assert_same_table(gx.transform_table(table, **options), expected)


def test_no_door_gives_a_velocity_the_error_of_another(table):
    table["RV"] = 1.0
    table.rename_column("radial_velocity_error", "e_RV")
    with pytest.warns(gx.GalextWarning, match="No error is read for 'radial_velocity'"):
        assert np.isnan(gx.transform_table(table, errors="linear")["v_x_error"]).all()
    with pytest.raises(ValueError, match="radial_velocity_error"):
        gx.covariance_matrix(table, ["radial_velocity"])


@pytest.mark.parametrize("name", ["radial_velocity", "RV"])
def test_a_covariance_needs_no_values(name):
    assert gx.covariance_matrix({"e_RV": [3.0]}, [name]) == 9


def test_a_covariance_by_a_surveys_own_names(table):
    other = Table(table, names=[f"GAIA_{name}" for name in table.colnames])
    assert_allclose(
        gx.covariance_matrix(other, ["GAIA_pmra", "GAIA_pmdec"]),
        gx.covariance_matrix(table, ["pmra", "pmdec"]),
    )


def test_a_covariance_takes_half_the_span_of_a_distances_bounds():
    star = {"r_est": [100.0], "r_lo": [90.0], "r_hi": [116.0]}
    assert gx.covariance_matrix(star, ["r_est"]) == pytest.approx(13**2)


def test_a_named_column_has_the_errors_within_its_affix(table):
    other = random_stars(len(table), seed=2)
    both = hstack([table, Table(other, names=[f"{n}_hip" for n in other.colnames])])
    columns = {name: f"{name}_hip" for name in SIX}
    found = gx.transform_table(both, errors="linear", columns=columns)
    expected = gx.transform_table(other, errors="linear")
    assert_same_table(found[found.colnames[1:]], expected[expected.colnames[1:]])


def test_an_affixed_correlation_beats_a_plain_one(table):
    other = Table(table, names=[f"GAIA_{name}".upper() for name in table.colnames])
    other["pmra_pmdec_corr"] = -0.9
    names = ["pmra", "pmdec"]
    assert_allclose(*(gx.covariance_matrix(t, names) for t in (other, table)))


def test_an_error_that_may_be_anothers_is_named(table):
    table["hipparcos"] = table["parallax"] + 1
    with pytest.warns(
        AstropyUserWarning, match="'parallax_error'.*belong to 'parallax'"
    ):
        gx.transform_table(table, errors="linear", columns={"parallax": "hipparcos"})


@pytest.mark.filterwarnings("ignore:.*may belong to")
def test_a_borrowed_error_keeps_its_own_unit(table):
    table["fine"] = 1000 * values(table["parallax"]) * u.uas
    found = gx.transform_table(table, errors="linear", columns={"parallax": "fine"})
    assert_allclose(
        found["x_error"], gx.transform_table(table, errors="linear")["x_error"]
    )


def test_a_quantitys_unit_goes_to_the_column_that_is_read(table):
    table["p2"] = table["parallax"] / 1000
    found = gx.to_skycoord(
        table, columns={"parallax": "p2"}, units={"parallax": "arcsec"}
    )
    assert_allclose(found.distance.kpc, 1 / table["parallax"])


def test_half_a_proper_motion_is_not_dropped_in_silence(table):
    table = table["ra", "dec", "pmra"]
    with pytest.warns(AstropyUserWarning, match="pmra cannot be used without pmdec"):
        gx.to_skycoord(table, columns={"pmra": "pmra"})


def test_words_for_no_value_count_in_memory_as_in_a_file():
    stars = {"ra": [1, 2, 3], "dec": [1, 2, 3], "Plx": ["0.5", "--", "null"]}
    assert_allclose(gx.to_skycoord(stars).distance.kpc, [2, np.nan, np.nan])
