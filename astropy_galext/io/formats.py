"""Which reader and which writer each format has."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import astropy.units as u
from astropy.table import Column, Table

from ..catalog.columns.quantities import known_roles
from ..notices import option, warn
from ..tabular.containers import Catalog
from ..tabular.ids import kind_of_ids
from ..tabular.names import listing
from ..tabular.text import read_text_columns
from ..tabular.units import parse_unit
from .base_reader import HeldReader, Reader
from .base_writer import Writer
from .fits.reader import open_fits
from .fits.writer import FitsWriter
from .hdf5 import open_hdf5
from .json import read_json
from .parquet.folder import FolderReader
from .parquet.listing import SUFFIXES
from .parquet.reader import ParquetReader
from .parquet.writer import ParquetWriter
from .source import Source
from .text.reader import needless_delimiter, open_text
from .text.writer import CsvWriter, EcsvWriter
from .votable.reader import VOTableReader
from .votable.writer import VOTableWriter

WRITERS: dict[str, type[Writer]] = {
    ".ecsv": EcsvWriter,
    ".csv": CsvWriter,
    **dict.fromkeys((".fits", ".fit"), FitsWriter),
    **dict.fromkeys((".vot", ".votable", ".xml"), VOTableWriter),
    **dict.fromkeys(SUFFIXES, ParquetWriter),
}


def open_reader(
    path: Path,
    encoding: str | None = None,
    table: Any = None,
    delimiter: str | None = None,
    *,
    hints: Collection[str] = (),
    start_only: bool = False,
) -> Reader:
    """Return the reader for a file's format.

    ``hints`` are names of its columns. With ``start_only``, only `Reader.head` is used.
    """
    source = None if str(path) != "-" and path.is_dir() else Source(path, encoding)
    kind = "a folder" if source is None else source.format
    if delimiter is not None and kind != "text":
        raise needless_delimiter(path, kind)
    if source is not None and kind == "FITS":
        return open_fits(source, table, start_only)
    if source is not None and kind == "VOTable":
        return VOTableReader(source, table)
    if source is not None and kind == "HDF5":
        return open_hdf5(source, table, start_only)
    if table is not None:
        raise ValueError(
            f"{option('table')} is for FITS, VOTable and HDF5, and {path} is none of "
            "those."
        )
    if source is None:
        return FolderReader(path)
    if kind == "Parquet":
        return ParquetReader(source)
    if kind == "JSON":
        return HeldReader(source, read_json(source, start_only))
    return open_text(source, hints, start_only, delimiter)


def left_out(reader: Reader) -> list[str]:
    """Return the line that names the tables which were not read, if there are any."""
    if not reader.left_out:
        return []
    read, remedy = "the first", ""
    if reader.table_name is not None:
        read, remedy = repr(reader.table_name), f" Choose one with {option('table')}."
    return [
        f"Of the file's {len(reader.left_out) + 1} tables, {read} was read. Left out: "
        f"{listing(list(reader.left_out))}.{remedy}"
    ]


def read_table(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    table: str | int | None = None,
    delimiter: str | None = None,
) -> Table:
    r"""Read a catalogue as an archive, a journal or a simulation saved it.

    The format is told by the content: CSV and its relatives, ECSV, machine-readable,
    CDS and IPAC tables, FITS, VOTable, Parquet, HDF5 or the Gaia Archive's JSON,
    compressed or not.

    Parameters
    ----------
    path : str or path-like
        A local file, a folder of Parquet parts, or ``"-"`` for standard input.
    encoding : str, optional
        The code page of a text file that is neither UTF-8 nor UTF-16. Without it,
        such text is read as Windows-1252, with a warning if that matters.
    table : str or int, optional
        The HDF5 group, the FITS HDU's name or number, or the VOTable table's name or
        number (from 0) to read. By default it is the first with positions.
    delimiter : str, optional
        The character between the cells of CSV and its relatives, or ``"tab"``, or
        ``"space"`` for any run of blanks. By default it is the comma, semicolon, tab,
        bar or space that gives even rows. Other formats refuse it.

    Returns
    -------
    `~astropy.table.Table`
        Every column under its own name, with its declared unit and its missing values
        masked. Sexagesimal ``ra`` and ``dec`` become degrees. Columns without names
        are ``col1``, ``col2`` and so on.

    Raises
    ------
    ValueError
        If the file is truncated or ambiguous. The message names the line and cause.

    Warns
    -----
    GalextWarning
        If a spreadsheet has rounded the ids, which are then not returned as integers;
        if the query was cut short; or if another table with positions was left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import astropy_galext as gx
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "stars.csv")
    ...     _ = path.write_text("ra;dec;plx\n56,75;24,12;7,36\n")
    ...     stars = gx.read_table(path)
    >>> stars["plx"].tolist()
    [7.36]
    """
    reader = open_reader(Path(path).expanduser(), encoding, table, delimiter)
    found = reader.whole()
    roles = known_roles([c.name for c in found.itercols() if isinstance(c, Column)])
    read_text_columns(found, roles)
    for column in found.itercols():
        if isinstance(column, Column) and isinstance(column.unit, u.UnrecognizedUnit):
            column.unit = parse_unit(column.unit)
    catalog = Catalog(found)
    for name in (name for name, role in roles.items() if role == "id"):
        if kind_of_ids(catalog.cells(name)) == "rounded":
            reader.notices.append(
                f"The ids in column {name!r} of {path} were rounded, as spreadsheets "
                "do, and cannot be used for matching."
            )
    is_doubtful = table is None and any(reader.left_out.values())
    warn(reader.notices + left_out(reader) * is_doubtful)
    return found
