"""Which reader and which writer each format has."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

import astropy.units as u
from astropy.table import Column, Table

from ..catalog import tally
from ..catalog.containers import Catalog
from ..catalog.declared import parse_unit
from ..catalog.ids import kind_of_ids
from .base_reader import HeldReader, Reader, known_roles
from .base_writer import Writer
from .fits import FitsWriter, open_fits
from .hdf5 import read_hdf5
from .json import read_json
from .parquet import ParquetReader, ParquetWriter
from .source import Source
from .text.cells import read_text_columns
from .text.reader import TextReader
from .text.writer import CsvWriter, EcsvWriter
from .votable import VOTableWriter, read_votable

WRITERS: dict[str, type[Writer]] = {
    ".ecsv": EcsvWriter,
    ".csv": CsvWriter,
    **dict.fromkeys((".fits", ".fit"), FitsWriter),
    **dict.fromkeys((".vot", ".votable", ".xml"), VOTableWriter),
    **dict.fromkeys((".parquet", ".parq", ".pq"), ParquetWriter),
}
_HELD = {"VOTable": read_votable, "HDF5": read_hdf5, "JSON": read_json}


def open_reader(
    path: Path, encoding: str | None, hints: Collection[str] = ()
) -> Reader:
    """Return the reader for a file's format. ``hints`` are names of its columns."""
    source = Source(path, encoding)
    if source.format == "text":
        return TextReader(source, hints)
    if source.format == "FITS":
        return open_fits(source)
    if source.format == "Parquet":
        return ParquetReader(source)
    source.require_small()
    return HeldReader(source, _HELD[source.format](source))


def read_table(path: str | PathLike[str], *, encoding: str | None = None) -> Table:
    """Read a catalogue as the Gaia Archive, VizieR, TOPCAT or a spreadsheet saved it.

    The format is told by the content: CSV and its relatives, ECSV, FITS, VOTable,
    Parquet, astropy's HDF5 or the Archive's JSON, compressed or not.

    Parameters
    ----------
    path : str or path-like
        A local file.
    encoding : str, optional
        The code page of a text file that is neither UTF-8 nor UTF-16. Without it,
        such text is read as Windows-1252, with a warning if that matters.

    Returns
    -------
    `~astropy.table.Table`
        Every column under its own name, with its declared unit and its gaps masked.
        Sexagesimal positions become degrees. Of several tables in a FITS, VOTable or
        HDF5 file, it is the first with positions; of VizieR's text, the first.

    Raises
    ------
    ValueError
        If the file is truncated or ambiguous. The message names the line and cause.

    Warns
    -----
    AstropyUserWarning
        If a spreadsheet has rounded the ids. They are then not returned as integers.
    """
    reader = open_reader(Path(path).expanduser(), encoding)
    table = reader.whole()
    roles = known_roles(
        [name for name in table.colnames if isinstance(table[name], Column)]
    )
    read_text_columns(table, roles)
    for column in table.itercols():
        if isinstance(column, Column) and isinstance(column.unit, u.UnrecognizedUnit):
            column.unit = parse_unit(column.unit)
    catalog = Catalog(table)
    for name in (name for name, role in roles.items() if role == "id"):
        if kind_of_ids(catalog.cells(name)) == "rounded":
            reader.notices.append(
                f"The ids in column {name!r} of {path} were rounded, as spreadsheets "
                "do, and cannot be used for matching."
            )
    tally.warn(reader.notices)
    return table
