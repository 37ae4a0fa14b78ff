"""Report what the start of a file holds, and the command that would transform it."""

import os
import re
import shlex
from pathlib import Path

from ..catalog.columns.model import ColumnMap
from ..catalog.columns.quantities import listing_for
from ..catalog.tables.containers import Catalog
from ..io.base_reader import Reader
from ..io.formats import left_out, open_reader
from ..spelling import flag
from .one_file import Reading
from .proposal import COLUMN, FRAME, UNIT, Flag, Trial, complete, find_positions
from .report import candidates, what_was_not, what_was_read


def inspect_file(path: Path, reading: Reading) -> list[str]:
    """Return the lines of the report, which ends with the command."""
    reader = open_reader(path, *reading, start_only=True)
    names = Catalog(reader.columns()).names
    trial, advice = find_positions(reader)
    others = candidates(reader, trial.column_map)
    if trial.column_map is None:
        columns = [f"Its columns: {listing_for(names, 'lon', 'lat')}."]
    else:
        columns = _columns_read(trial, trial.column_map)
        advice += complete(reader, trial, trial.column_map, others)

    name = path if path.is_dir() else reader.source.name
    notes = dict.fromkeys([*reader.notices, *advice.notes])
    return [
        f"{name}: {reader.format}, {len(names)} columns.",
        *left_out(reader),
        *columns,
        *what_was_not(others, least=0.0),
        *(f"Note: {note}" for note in notes),
        *_command(path, [*_opening_flags(reader, reading), *advice.flags]),
    ]


def _columns_read(trial: Trial, column_map: ColumnMap) -> list[str]:
    rows = max(map(len, trial.values.values()), default=0)
    shares = {
        column_map.labels[key]: len(trial.present(key)) / max(rows, 1)
        for key in trial.values
    }
    lead, *lines = what_was_read(column_map, shares)
    return [f"{lead.removesuffix(':')}, judged by {rows} rows from the start:", *lines]


def _opening_flags(reader: Reader, reading: Reading) -> list[Flag]:
    given = reading._asdict()
    if reading.table is None and any(reader.left_out.values()):
        given["table"] = reader.table_name  # one of several with positions
    return [(flag(name), str(v)) for name, v in given.items() if v is not None]


def _command(path: Path, flags: list[Flag]) -> list[str]:
    source, stem = str(path), path.resolve().name.split(".")[0].lstrip("-")
    if source == "-":
        stem = "stars"
    elif source.startswith("-"):  # it would pass for a flag
        source = f"./{source}"
    words = ["astropy-galext", "transform", source, f"{stem}_transformed.fits"]
    command = _quoted([*words, *(word for pair in flags for word in pair)])
    blanks = [blank for blank in (COLUMN, UNIT, FRAME) if blank in command]
    lead = f"Fill in {' and '.join(blanks)}, and run" if blanks else "To transform it"
    return [f"{lead}:", f"  {command}"]


def _quoted(words: list[str]) -> str:
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w./\\:=-]+", w) else f'"{w}"' for w in words)
