"""An input file: its compression, its encoding and its format, all told by content.

Of a format that is not read, the refusal says what it is, and how to get its table.
"""

import codecs
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO

from astropy.io import fits

from ..extras import quiet
from ..notices import Notice, cure
from .compression import blocks_of, decompressor, is_damage

_UNPACK = "Unpack it, and name the table in it"
_EXPORT = "Export the table as CSV or Parquet"
_BY_PANDAS = "Convert it with pandas.read_{}(path).to_parquet(...)"
_ZIP = rb"PK\x03\x04"

#: How each unread format begins. The first match counts; none may match column names.
_UNREAD = {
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

#: The largest file, once decompressed, of a format that has to be held whole.
WHOLE_LIMIT = 16 * 10**9
COLUMN_LIMIT = 10_000

_SIGNATURES = {
    rb"SIMPLE  =": "FITS",
    rb"PAR1(?!\w*[,;|\t ])": "Parquet",  # but not a CSV's first name
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n": "HDF5",  # after any user block
}
# The longer marks come first, as UTF-32's begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:64:2], head[1:64:2]
    if even and odd and (even.count(0) == len(even)) != (odd.count(0) == len(odd)):
        return "utf-16-be" if even[0] == 0 else "utf-16-le"
    return None


class Source:
    """A file to read. ``encoding`` is that of a text file which marks none."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        #: What messages call it.
        self.name = str(path)
        if self.name == "-":
            self.name, path = "standard input", self._spool_standard_input()
        if not path.exists():
            raise FileNotFoundError(self.notice("no such file."))
        if not path.is_file():
            raise ValueError(
                f"{path} is a pipe or a device. Save its data to a file first, or pipe "
                "them in and give - as the input."
            )
        try:
            codecs.lookup(encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"Unknown encoding {encoding!r}: try one such as 'cp1252'."
            ) from None
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as raw:
            self._decompress = decompressor(raw.read(8))
        self.compressed = self._decompress is not None
        #: How much of the file the batches so far have covered.
        self.fraction_read = 0.0
        with self.open() as stream:
            head = stream.read(4096)
        self.encoding = _marked_encoding(head) or encoding
        self.format = self._identify(head)
        if self.format == "FITS" and self._has_only_images():
            raise self.error(
                "this is a FITS image, which holds no table. Get the catalogue of its "
                "sources, or make one with a tool such as photutils."
            )

    def _spool_standard_input(self) -> Path:
        """Save it in a temporary file, as most formats are read more than once."""
        descriptor, name = tempfile.mkstemp(prefix="astropy-galext-")
        weakref.finalize(self, os.unlink, name)
        with open(descriptor, "wb") as copy:
            if hasattr(sys.stdin, "buffer"):
                shutil.copyfileobj(sys.stdin.buffer, copy)
            else:  # a notebook's
                copy.write(sys.stdin.read().encode())
        return Path(name)

    def _identify(self, head: bytes) -> str:
        text = head.decode(self.encoding or "utf-8", "replace").lstrip()
        for start, what in _UNREAD.items():
            if re.match(start, head, re.DOTALL):
                raise self.error(f"this is {what}.")
        if _HTML.match(text):
            raise self.error(
                "this is a web page (HTML). Did the download fail? If it shows the "
                "table, convert it with astropy.table.Table.read(path, "
                "format='ascii.html').write('stars.ecsv')."
            )
        for signature, name in _SIGNATURES.items():
            if re.match(signature, head, re.DOTALL):
                return name
        if not text and len(head) < 4096:
            raise self.error("the file is empty.")
        if re.match(r"<([?!]|(\w+:)?VOTABLE)", text):
            return "VOTable"
        if re.match(r'\{\s*"|\[\s*[\[{]', text):
            return "JSON"
        if "\0" in text.partition("\n")[0]:
            raise self.error(
                "this is not CSV, ECSV, FITS, VOTable, Parquet, HDF5 or JSON. Export "
                "its table as one of those."
            )
        return "text"

    def fits_headers(self) -> Iterator[tuple[fits.Header, int]]:
        """Yield each header of a FITS file, with the offset of its data."""
        with self.open() as stream:
            while stream.peek(1):  # type: ignore[attr-defined]
                header = fits.Header.fromfile(stream)
                yield header, stream.tell()
                stream.seek(header.data_size_padded, 1)

    def _has_only_images(self) -> bool:
        """Tell whether a FITS file has pixels, and ends without a table."""
        has_pixels = False
        with suppress(Exception), quiet():  # damage is for the reader to report
            for header, _ in self.fits_headers():
                # fpack stores an image's tiles as the rows of a table.
                if "TFIELDS" in header and not header.get("ZIMAGE"):
                    return False
                # TOPCAT stores the description of a table as an array of bytes.
                has_pixels |= header.data_size > 0 and "VOTMETA" not in header
            return has_pixels
        return False

    def error(
        self, message: str, line: int | None = None, kind: type[ValueError] = ValueError
    ) -> ValueError:
        """Return an error that names this file, and a line of it."""
        return kind(self.notice(message, line))

    def notice(self, message: str, line: int | None = None, *columns: str) -> Notice:
        """Return a warning that names this file, and a line of it."""
        notice = Notice.of(message)
        return notice.but(file=self.name, line=line, columns=columns or notice.columns)

    def require_narrow(self, columns: int) -> None:
        """Refuse a table with more columns than any catalogue has."""
        if columns > COLUMN_LIMIT:
            raise self.error(
                f"the table has {columns:,} columns, above the limit of "
                f"{COLUMN_LIMIT:,}."
            )

    @contextmanager
    def _open_raw(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") as raw:
            self._raw = raw
            try:
                yield raw
            except Exception as error:
                if not (self.compressed and is_damage(error)):
                    raise
                raise self.error(
                    f"the file is truncated or damaged ({error})."
                ) from None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the decompressed bytes."""
        with self._open_raw() as raw, (self._decompress or nullcontext)(raw) as stream:
            yield stream

    def blocks(self, size: int) -> Generator[bytes, None, None]:
        """Yield the decompressed bytes, at most ``size`` at a time."""
        with self._open_raw() as raw:
            for block in blocks_of(raw, size):
                self.note_progress()
                yield block

    def note_progress(self) -> None:
        """Update ``fraction_read``, from the thread that reads the open stream.

        From any other, even asking for the position can disturb a buffered stream.
        """
        self.fraction_read = self._raw.tell() / self.size

    def require_small(self) -> None:
        """Refuse at once a file that is too large to be held whole."""
        size = self.size
        if self.compressed:
            with self.open() as stream:
                sample = stream.read(16 << 20)
                self.note_progress()
            size = int(len(sample) / self.fraction_read)
        if size > WHOLE_LIMIT:
            raise self.error(
                f"this {self.format} file has to be held in memory whole, and its "
                f"{size / 1e9:.0f} GB are above the limit of {WHOLE_LIMIT / 1e9:.0f} "
                "GB. Get the data as CSV, ECSV, plain FITS columns or Parquet, which "
                "are read in batches at any size."
            )

    def read_text(self, encoding: str = "utf-8") -> str:
        """Return the whole text, in ``encoding`` unless the file marks another."""
        encoding = self.encoding or encoding
        try:
            return self.read().decode(encoding)
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            way = cure("Give its encoding, such as", encoding="cp1252")
            raise self.error(
                Notice(f"the text is not {encoding}.", way), line
            ) from None

    def read(self) -> bytes:
        """Return the whole file, decompressed."""
        with self.open() as stream:
            return stream.read()
