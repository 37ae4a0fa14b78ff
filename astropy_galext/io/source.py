"""An input file: its compression, its encoding and its format, all told by content."""

import codecs
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from .compression import blocks_of, damage_errors, decompressor
from .unread import FITS_IMAGE, has_only_images, unread_format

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
            raise FileNotFoundError(f"{path}: no such file.")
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
        if self.format == "FITS":
            with self.open() as stream:
                if has_only_images(stream):
                    raise self.error(f"this is {FITS_IMAGE}.")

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
        if what := unread_format(head, text):
            raise self.error(f"this is {what}.")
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

    def error(
        self, message: str, line: int | None = None, kind: type[ValueError] = ValueError
    ) -> ValueError:
        """Return an error that names this file, and a line of it."""
        return kind(f"{self.name}{'' if line is None else f', line {line}'}: {message}")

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
            except damage_errors() as error:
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
            raise self.error(
                f"the text is not {encoding}. Give its encoding.", line
            ) from None

    def read(self) -> bytes:
        """Return the whole file, decompressed."""
        with self.open() as stream:
            return stream.read()
