"""COOSYS in VOTables, in FITS-plus and in TOPCAT's Parquet; and colfits."""

import gzip

import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose
from votables import (
    both_doors,
    document,
    doubles,
    held,
    needs_stilts,
    saved,
    sky,
    stilts,
    streamed,
    table,
)

import astropy_galext as gx

PRECESSED = SkyCoord(
    [10, 11], [20, 21], unit="deg", frame=FK5(equinox="J1975")
).icrs.ra.deg
OLD = '<COOSYS ID="c" system="eq_FK5" equinox="J1975"/>'
PLAIN, REFERRING = table(sky()), table(sky('ref="c"'))
LABELLED = [doubles("ra", [10, 11], 'ID="a"'), doubles("dec", [20, 21], 'ID="d"')]
SAME_IDS = [doubles("p", [1], 'ID="a"'), doubles("q", [2], 'ID="d"')]
LISTED = '<FIELDref ref="a"/><FIELDref ref="d"/>'
OTHER = table([doubles("q", [1], 'ref="c"')])
APPLIES = {
    "referred to": OLD + REFERRING,
    "eq_FK5 by default": '<COOSYS ID="c" equinox="J1975"/>' + REFERRING,
    "after the table": REFERRING + OLD,
    "after the table, unreferenced": PLAIN + OLD,
    "in a resource of its own": f"<RESOURCE>{OLD}</RESOURCE>{PLAIN}",
    "nearest": f'<COOSYS ID="f" system="eq_FK4"/><RESOURCE>{OLD}{PLAIN}</RESOURCE>',
    "beside a Galactic one": f'{OLD}<COOSYS ID="g" system="galactic"/>{PLAIN}',
    "by a group": OLD + table(LABELLED, before=f'<GROUP ref="c">{LISTED}</GROUP>'),
    "listing its fields": OLD.replace("/>", f">{LISTED}</COOSYS>") + table(LABELLED),
    "listing IDs that recur": "".join(
        f"<RESOURCE>{system[:-2]}>{LISTED}</COOSYS>{table(fields)}</RESOURCE>"
        for system, fields in ((OLD, LABELLED), ('<COOSYS system="ICRS"/>', SAME_IDS))
    ),
    "whose ID recurs": "".join(
        f"<RESOURCE>{OLD}{each}</RESOURCE>" for each in (PLAIN, OTHER)
    ),
    "by dec alone": OLD + table([sky()[0], sky('ref="c"')[1]]),
}
DOES_NOT = {
    "Galactic": '<COOSYS ID="g" system="galactic"/>' + PLAIN,
    "ecliptic": '<COOSYS ID="e" system="ecl_FK5" equinox="J2000"/>' + PLAIN,
    "another column's": OLD + table([*sky(), doubles("q", [1, 2], 'ref="c"')]),
    "a later table's": OLD + PLAIN + OTHER,
    "another resource's": f"{PLAIN}<RESOURCE>{OLD}<TABLE/></RESOURCE>",
}


def as_fits_plus(folder, text):
    primary = fits.PrimaryHDU(np.frombuffer(text.encode(), np.uint8))
    primary.header["VOTMETA"] = True
    rows = fits.table_to_hdu(Table({"ra": [10.0, 11], "dec": [20.0, 21]}))
    fits.HDUList([primary, rows]).writeto(folder / "in.fits")
    return folder / "in.fits"


def as_parquet(folder, text):
    parquet, pa = pytest.importorskip("pyarrow.parquet"), pytest.importorskip("pyarrow")
    metadata = {"IVOA.VOTable-Parquet.content": text}
    rows = pa.table({"ra": [10.0, 11], "dec": [20.0, 21]}, metadata=metadata)
    parquet.write_table(rows, folder / "in.parquet")
    return folder / "in.parquet"


everywhere = pytest.mark.parametrize("save", [saved, as_fits_plus, as_parquet])


@both_doors
@everywhere
@pytest.mark.parametrize("case", APPLIES)
def test_a_coosys_applies_to_its_fields(tmp_path, run, save, case):
    assert_allclose(run(save(tmp_path, document(APPLIES[case])))["ra"], PRECESSED)


@both_doors
@everywhere
@pytest.mark.parametrize("case", DOES_NOT)
def test_a_coosys_applies_to_no_other_fields(tmp_path, run, save, case):
    assert_allclose(run(save(tmp_path, document(DOES_NOT[case])))["ra"], [10, 11])


@both_doors
def test_an_unreferenced_galactic_coosys_confirms_l_and_b(tmp_path, run):
    text = '<COOSYS ID="g" system="galactic"/>' + table(
        [doubles("l", [1]), doubles("b", [2])]
    )
    assert_allclose(run(saved(tmp_path, document(text)), "galactic")["l"], [1])


@pytest.mark.parametrize(
    ("systems", "message"),
    [
        (OLD + '<COOSYS ID="i" system="ICRS"/>', "(?s)several systems.*input_frame"),
        (OLD.replace("J1975", "E1601"), "equinox of 'ra' is 'E1601'"),
    ],
)
def test_a_doubtful_system_is_refused(tmp_path, systems, message):
    with pytest.raises(ValueError, match=message):
        streamed(saved(tmp_path, document(systems + PLAIN)))


@pytest.fixture
def too_large_to_search(tmp_path, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.votable.reader.SEARCH_BYTES", 10)
    (tmp_path / "in.gz").write_bytes(gzip.compress(document(PLAIN + OLD).encode()))
    return tmp_path / "in.gz"


def test_a_coosys_that_comes_too_late_stops_the_run(too_large_to_search):
    with pytest.raises(ValueError, match="COOSYS after the rows.*J1975"):
        streamed(too_large_to_search)


def test_no_coosys_is_too_late_for_read_table(too_large_to_search):
    assert_allclose(held(too_large_to_search)["ra"], PRECESSED)


@needs_stilts
def test_fk4_in_stilts_fits_is_refused(tmp_path):
    path = saved(tmp_path, document('<COOSYS ID="c" system="eq_FK4"/>' + REFERRING))
    stilts("tcopy", path, tmp_path / "t.fits", "ofmt=fits-plus")
    with pytest.raises(ValueError, match="FK4"):
        streamed(tmp_path / "t.fits")


@needs_stilts
@pytest.mark.parametrize("kind", ["colfits-plus", "colfits-basic"])
def test_stilts_colfits_is_refused_with_a_command_that_works(tmp_path, kind):
    stilts("tcopy", saved(tmp_path, document(PLAIN)), tmp_path / "t", f"ofmt={kind}")
    with pytest.raises(ValueError, match="this is colfits") as caught:
        gx.read_table(tmp_path / "t")
    words = str(caught.value).partition("with stilts ")[2].split()
    paths = {"in=IN": f"in={tmp_path / 't'}", "out=OUT.fits": f"out={tmp_path / 'u'}"}
    stilts(*(paths.get(word, word) for word in words))
    assert gx.read_table(tmp_path / "u")["ra"].tolist() == [10, 11]


def test_vaexs_colfits_is_refused(real):
    with pytest.raises(ValueError, match="this is colfits.*stilts tcopy"):
        gx.read_table(real("vaex_colfits.fits"))
