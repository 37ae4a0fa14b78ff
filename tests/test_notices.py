"""Messages are short, their cures work as typed, and every door has the same doubts."""

import ast
import bz2
import gzip
import lzma
import os
import pickle
import re
import subprocess
import sys
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import DATA, random_stars, values

import astropy_galext as gx
from astropy_galext.cli import main

SIX = ["ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"]


def plain(n=60):
    """Return stars with no units, as a CSV file gives them."""
    stars = random_stars(n)
    return Table({name: values(stars[name]) for name in SIX})


def renamed(old, new):
    table = plain()
    table.rename_column(old, new)
    return table


def scaled(**factors):
    table = plain()
    for name, factor in factors.items():
        table[name] *= factor
    return table


def with_distance(name):
    table = plain()
    table[name] = 1 / table["parallax"]
    del table["parallax"]
    return table


def said_by(function, *args, **options):
    """Return the warnings of a call, and its refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            function(*args, **options)
        except ValueError as refusal:
            return [str(refusal)]
    return [str(each.message) for each in caught]


def first_cure(message):
    return re.search(r"^  (\S.*)$", message, re.MULTILINE)[1]


# Each table holds the stars of plain(), and its message's first cure restores them.
FAULTS = {
    "a space": lambda: renamed("parallax", "my plx"),
    "a comma": lambda: renamed("parallax", "plx, new"),
    "a quote": lambda: renamed("radial_velocity", "vlos 'best'"),
    "a dollar": lambda: renamed("radial_velocity", "$vlos$"),
    "a digit first": lambda: renamed("parallax", "2 plx"),
    "a distance": lambda: with_distance("helio dist (best)"),
    "m/s": lambda: scaled(radial_velocity=1000),
    "arcsec": lambda: scaled(parallax=1e-3, pmra=1e-3, pmdec=1e-3),
    "hours": lambda: scaled(ra=1 / 15),
    "radians": lambda: scaled(ra=np.pi / 180, dec=np.pi / 180),
}


def assert_restored(result):
    expected = gx.transform_table(plain())
    for name in expected.colnames:
        assert_allclose(values(result[name]), values(expected[name]), 1e-9, 1e-9)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_cure_works_as_typed_in_python(fault):
    table = FAULTS[fault]()
    cure = first_cure(said_by(gx.transform_table, table)[0])
    assert_restored(eval(f"gx.transform_table(table, {cure})"))


def as_a_shell_passes(line):
    """Return the arguments that a Python program gets from the system's shell."""
    echo = f'"{sys.executable}" -S -c "import sys; print(ascii(sys.argv[1:]))"'
    done = subprocess.run(f"{echo} {line}", shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return ast.literal_eval(done.stdout)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_cure_works_as_typed_in_a_shell(fault, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FAULTS[fault]().write("in.csv")
    main(["transform", "in.csv", "first.fits"])
    cure = first_cure(capsys.readouterr().err)
    status = main(as_a_shell_passes(f"transform in.csv out.fits {cure}"))
    assert (status, capsys.readouterr().err) == (0, "")
    assert_restored(Table.read("out.fits"))


def test_a_warning_can_be_filtered_by_its_class():
    assert issubclass(gx.GalextWarning, AstropyUserWarning)
    with pytest.raises(gx.GalextWarning, match="m/s"):
        gx.transform_table(scaled(radial_velocity=1000))


def test_a_refusal_keeps_its_cures_when_a_worker_pickles_it():
    with pytest.raises(ValueError, match="my plx") as caught:
        gx.transform_table(renamed("parallax", "my plx"))
    again = pickle.loads(pickle.dumps(caught.value))
    assert str(again) == str(caught.value)
    assert again.args[0].cures == caught.value.args[0].cures


@pytest.mark.thorough
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the real files")
def test_no_refusal_of_a_real_file_is_long(tmp_path, monkeypatch, capsys):
    refusals = {"": [], "--errors linear": [], "--distance nowhere": []}
    for path in sorted(each for each in DATA.rglob("*") if each.is_file()):
        monkeypatch.chdir(path.parent)
        # One file's runs stand together, so that its units are parsed only once.
        for flags, said in refusals.items():
            output = [str(tmp_path / "out.fits"), "--overwrite", *flags.split()]
            failed = main(["transform", path.name, *output])
            said += [capsys.readouterr().err][:failed]
    for flags, said in refusals.items():
        assert said, flags
        assert max(map(len, said)) <= 800, flags


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("suffix", ["csv", "fits", "vot"])
def test_a_damaged_file_is_named(tmp_path, compress, suffix):
    kind = {"format": "votable"} if suffix == "vot" else {}
    plain(3000).write(whole := tmp_path / f"whole.{suffix}", **kind)
    packed = bytearray(compress(whole.read_bytes()))
    packed[len(packed) // 2 : len(packed) // 2 + 40] = bytes(40)
    (path := tmp_path / "damaged").write_bytes(packed)
    with pytest.raises(ValueError, match=re.escape(os.fspath(path))):
        gx.read_table(path)


def test_json_lines_are_not_called_damaged(tmp_path):
    (path := tmp_path / "in.json").write_text(
        '{"ra": 1, "dec": 2}\n{"ra": 3, "dec": 4}\n'
    )
    with pytest.raises(ValueError, match="one object on each line"):
        gx.read_table(path)


def doors(table, folder):
    table.write(path := folder / "in.csv")
    yield said_by(gx.transform_table, table)
    yield said_by(gx.to_skycoord, table)
    yield said_by(gx.transform_file, path, folder / "out.fits")


def test_every_door_doubts_zeros_for_no_velocity(tmp_path):
    table = plain()
    table["radial_velocity"][6:] = 0
    for (warning,) in doors(table, tmp_path):
        assert first_cure(warning) == "missing={'radial_velocity': [0.0]}"


def test_a_few_zeros_are_measurements():
    table = plain()
    table["radial_velocity"][:3] = 0
    assert said_by(gx.transform_table, table) == []


def test_every_door_doubts_velocities_that_begin_late(tmp_path):
    table = plain(30_000)
    table["radial_velocity"] *= 1000
    table["radial_velocity"][:-20] = np.nan
    for (warning,) in doors(table, tmp_path):
        assert first_cure(warning) == "units={'radial_velocity': 'm/s'}"


def test_every_door_doubts_stars_at_megaparsecs(tmp_path):
    for (warning,) in doors(FAULTS["arcsec"](), tmp_path):
        assert "beyond 1 Mpc" in warning


def test_a_given_unit_overrides_a_declared_one_with_a_warning():
    table = plain()
    table["parallax"].unit = u.arcsec
    with pytest.warns(gx.GalextWarning, match="declares the unit arcsec.*mas"):
        assert_restored(gx.transform_table(table, units={"parallax": "mas"}))


def proposed(table, folder, capsys):
    """Return the report of inspect, and the flags of its command."""
    table.write(path := folder / "in.ecsv")
    assert main(["inspect", str(path)]) == 0
    report = capsys.readouterr().out
    return report, report.partition("_transformed.fits")[2].strip()


def test_a_declared_distance_outranks_a_name_like_a_parallax(tmp_path, capsys):
    table = plain()["ra", "dec"]
    table["pi"] = np.linspace(0.2, 0.95, 60)
    table["Dist"] = np.linspace(25, 35, 60) * u.kpc
    assert proposed(table, tmp_path, capsys)[1] == "--distance Dist"


def test_a_difference_does_not_replace_a_parallax(tmp_path, capsys):
    table = scaled(parallax=0.05, pmra=0.05, pmdec=0.05)
    table["dm"] = np.linspace(-6, 15, 60)
    assert proposed(table, tmp_path, capsys)[1] == ""


def test_a_prefix_is_no_unit(tmp_path, capsys):
    table = renamed("radial_velocity", "ms_rv")
    assert proposed(table, tmp_path, capsys)[1] == "--column radial_velocity=ms_rv"


def test_inspect_lists_the_numbers_that_could_serve(tmp_path, capsys):
    table = plain()["ra", "dec"]
    table["w"], table["Teff"] = np.linspace(0.5, 2, 60) * u.mas, 5000 * u.K
    report, _ = proposed(table, tmp_path, capsys)
    assert re.search(r"^  w +mas +0.5 to 2$", report, re.MULTILINE)
    assert "Other columns: Teff" in report


def test_inspect_shows_rival_proper_motions(tmp_path, capsys):
    table = plain()
    table.rename_columns(["pmra", "pmdec"], ["pmRA_1", "pmDE"])
    table["PMRA_2"], table["PMDEC"] = table["pmRA_1"] + 0.1, table["pmDE"] + 0.1
    report, _ = proposed(table, tmp_path, capsys)
    assert "--column pmra=pmRA_1 --column pmdec=pmDE" in report
    assert "--column pmra=PMRA_2 --column pmdec=PMDEC" in report


def test_a_column_of_both_signs_is_not_offered_as_a_distance(tmp_path, capsys):
    report, _ = proposed(renamed("radial_velocity", "v_r_helio"), tmp_path, capsys)
    assert "--distance" not in report
    assert re.search(r"^  v_r_helio +no unit +-", report, re.MULTILINE)


def test_a_modulus_with_a_mark_for_no_value_is_proposed(tmp_path, capsys):
    table = plain()["ra", "dec"]
    table["DM"] = [99.99] * 10 + [*np.linspace(10, 15, 50)]
    flags = "--distance DM --unit DM=mag --missing DM=99.99"
    assert proposed(table, tmp_path, capsys)[1] == flags
