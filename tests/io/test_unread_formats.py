"""A format that is not read is refused as what it is."""

import bz2
import gzip
import io
import pickle
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest
from astropy.io import fits

import astropy_galext as gx

CSV = b"ra,dec\n1,2\n"


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(name):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, CSV)
    return stream.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table stars (ra)")
        return connection.serialize()


def images(*hdus):
    return saved(fits.HDUList(list(hdus)).writeto)


def arrow(writer):
    pa = pytest.importorskip("pyarrow")
    with getattr(pa.ipc, writer)(stream := io.BytesIO(), pa.schema({"ra": "f8"})):
        pass
    return stream.getvalue()


PIXELS = np.ones((4, 4), "i2")
FILES = {
    "a zip archive": lambda: zipped("stars.csv"),
    "xlsx": lambda: zipped("[Content_Types].xml"),
    "tar archive": lambda: tarfile.TarInfo("stars.csv").tobuf() + CSV,
    "Zstandard": lambda: b"\x28\xb5\x2f\xfd\x04\x58" + CSV,
    "npy": lambda: saved(lambda stream: np.save(stream, PIXELS)),
    "npz": lambda: saved(lambda stream: np.savez(stream, ra=PIXELS)),
    "Feather": lambda: arrow("new_file"),
    "Arrow IPC stream": lambda: arrow("new_stream"),
    "SQLite": database,
    "pickle": lambda: pickle.dumps({"ra": [1]}),
    "Python pickle": lambda: pickle.dumps(PIXELS, protocol=0),
    "PDF": lambda: b"%PDF-1.7\n",
    "HTML": lambda: b'<?xml version="1.0"?>\n<!-- a -->\n<html>',
    "web page": lambda: b'<table border="1">',
    "HDF4": lambda: b"\x0e\x03\x13\x01\0\x10",
    "ASDF": lambda: b"#ASDF 1.0.0\n#ASDF_STANDARD 1.5.0\n",
    "FITS image": lambda: images(fits.PrimaryHDU(PIXELS)),
    "a FITS image": lambda: images(fits.PrimaryHDU(), fits.CompImageHDU(PIXELS)),
}


@pytest.mark.parametrize("compress", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("what", FILES)
def test_a_format_is_refused_by_name(tmp_path, what, compress):
    (tmp_path / "t").write_bytes(compress(FILES[what]()))
    with pytest.raises(ValueError, match=f"t: this is .*{what}"):
        gx.read_table(tmp_path / "t")


@pytest.mark.parametrize("name", ["PAR1", "ORC", "root", "ARROW1", "CDF", "PK", "SR"])
def test_a_first_column_is_no_signature(tmp_path, name):
    (tmp_path / "t").write_text(f"{name},ra,dec\n0,1,2\n")
    assert len(gx.read_table(tmp_path / "t")) == 1


def test_a_table_after_an_image_is_read(tmp_path, table):
    hdus = fits.PrimaryHDU(PIXELS), fits.BinTableHDU(table)
    (tmp_path / "t").write_bytes(images(*hdus))
    assert len(gx.read_table(tmp_path / "t")) == len(table)


def test_bzip2_at_any_level(tmp_path):
    (tmp_path / "t").write_bytes(bz2.compress(CSV, 1))
    assert len(gx.read_table(tmp_path / "t")) == 1
