"""Formats that are not read: what each is, and the way to get a table from it."""

import re
from typing import IO

from astropy.io import fits

from ..extras import quiet

_UNPACK = "Unpack it, and name the table in it"
_EXPORT = "Export the table as CSV or Parquet"
_BY_PANDAS = "Convert it with pandas.read_{}(path).to_parquet(...)"
_ZIP = rb"PK\x03\x04"

#: How each begins. The first match counts, and none may match a line of names.
_FORMATS = {
    _ZIP + rb".{26}[^\0]{1,200}?\.npy": (
        "a NumPy .npz archive. Convert it with "
        "astropy.table.Table(dict(numpy.load(path))).write('stars.fits')"
    ),
    _ZIP + rb".*(\[Content_Types\]\.xml|xl/work|docProps/)": (
        "an .xlsx workbook, or another zip archive of Office's. Save it as CSV"
    ),
    _ZIP + rb".*opendocument": "an OpenDocument file, such as .ods. Save it as CSV",
    rb"PK(\x03\x04|\x05\x06|\x07\x08)": f"a zip archive. {_UNPACK}",
    rb"\xd0\xcf\x11\xe0": "an .xls workbook. Save it as CSV",
    rb".{257}ustar(  )?\0": f"a tar archive. {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": (
        "compressed with Zstandard. Decompress it with zstd -d"
    ),
    rb"\x04\x22\x4d\x18": "compressed with LZ4. Decompress it with lz4 -d",
    rb"\x1f\x9d": "compressed with Unix's compress (.Z). Decompress it with gzip -d",
    rb"\x5d\0\0": "compressed with LZMA. Decompress it with xz -d",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ": "compressed twice. Decompress it once",
    rb"\x93NUMPY": (
        "a NumPy .npy array. Convert it with "
        "astropy.table.Table(numpy.load(path)).write('stars.fits')"
    ),
    rb"(ARROW1|FEA1)\0\0": f"Feather (Arrow IPC). {_BY_PANDAS.format('feather')}",
    rb"\xff\xff\xff\xff..\0\0": (
        "an Arrow IPC stream. Load it with pyarrow.ipc.open_stream(path).read_all(), "
        "and save that as Parquet"
    ),
    rb"ORC[\0-\x08\x11]|ORC\n.{0,8}[\0-\x08]": f"ORC. {_BY_PANDAS.format('orc')}",
    rb"Obj\x01": f"an Avro file. {_EXPORT}",
    rb"PARE.{0,3}\0": "encrypted Parquet. Decrypt it with pyarrow, and save it plain",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb".{8}DUCK.\0": f"a DuckDB database. {_EXPORT}",
    # Protocols 0 and 1 have no mark, but begin with a class, a dict or a list.
    rb"\x80[\x02-\x05]|c(copy_reg|numpy\.|pandas\.)\S*\n\w+\n|\([dl]p0\n|[}\]]q\0": (
        "a Python pickle, which can run code as it is loaded. If you trust it, load it "
        "yourself, and save the table as Parquet or FITS"
    ),
    rb"%PDF-\d": (
        "a PDF document. Get the table's machine-readable version from the journal "
        "or from VizieR"
    ),
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it to HDF5 with h4toh5",
    rb"CDF[\x01\x02\x05]": "a classic netCDF file. Convert it with nccopy -k nc4",
    rb"#ASDF \d": (
        "an ASDF file. Open it with the asdf package, and write its table as FITS or "
        "ECSV"
    ),
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file. Save its table as CSV with writetable",
    rb"SR\0[\x04\x06]": (
        "an IDL save file. Load it with scipy.io.readsav, and write its table as FITS"
    ),
    rb"(RDX\d\n)?X\n\0\0\0": "R's saved data. Save the table with write.csv",
    rb"root\0": f"a ROOT file. {_EXPORT}, with uproot for instance",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,9}\0": "a picture. Get the data that it shows",
    rb"(%[^\n]*\n|\s)*\\(documentclass|begin\{(deluxe|long)?(table|tabular))": (
        "a LaTeX table. Get the journal's machine-readable version, or convert it with "
        "astropy.table.Table.read(path, format='ascii.latex').write('stars.ecsv')"
    ),
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
}
# XHTML begins as a VOTable does, and pandas' to_html writes a bare <table>.
_HTML = re.compile(
    r"(?>\s+|<\?.*?\?>|<!--.*?-->)*<(!doctype\s+html|html|head|body|table|div|meta)\b",
    re.IGNORECASE | re.DOTALL,
)
_WEB_PAGE = (
    "a web page (HTML). Did the download fail? If it shows the table, convert it with "
    "astropy.table.Table.read(path, format='ascii.html').write('stars.ecsv')"
)
FITS_IMAGE = (
    "a FITS image, which holds no table. Get the catalogue of its sources, or make one "
    "with a tool such as photutils"
)


def unread_format(head: bytes, text: str) -> str | None:
    """Return what a file is and what to do, by its first bytes and their text."""
    for start, what in _FORMATS.items():
        if re.match(start, head, re.DOTALL):
            return what
    return _WEB_PAGE if _HTML.match(text) else None


def has_only_images(stream: IO[bytes]) -> bool:
    """Tell whether a FITS file has pixels, and ends without a table."""
    has_pixels = False
    try:
        while stream.peek(1):  # type: ignore[attr-defined]
            with quiet():
                header = fits.Header.fromfile(stream)
            # fpack stores an image's tiles as the rows of a table.
            if "TFIELDS" in header and not header.get("ZIMAGE"):
                return False
            # TOPCAT stores the description of a table as an array of bytes.
            has_pixels |= header.data_size > 0 and "VOTMETA" not in header
            stream.seek(header.data_size_padded, 1)
    except Exception:  # damage is for the reader to report
        return False
    return has_pixels
