"""Report what the start of a file holds, and the command that would transform it."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..catalog.columns.hints import listing_for
from ..catalog.columns.model import ColumnMap
from ..catalog.options import Options
from ..io.base_reader import Reader
from ..io.formats import left_out, open_reader
from ..spelling import flag
from ..tabular.containers import Catalog
from ..tabular.numbers import to_floats
from .one_file import Reading, first_of_repeats
from .proposal import complete
from .summary import other_columns, what_was_not, what_was_read
from .trial import Advice, FileStart, Trial, find_positions

#: The blank for each option of which only the user knows a part.
_BLANKS = {
    "columns": "<COLUMN>",
    "units": "<UNIT>",
    "input_frame": "<FRAME>",
    "radial_velocity_frame": "<SUN>",
}
_ORDER = (
    "input_frame",
    "frame",
    "distance",
    "columns",
    "radial_velocity_frame",
    "units",
    "missing",
)


def inspect_file(path: Path, reading: Reading) -> list[str]:
    """Return the lines of the report, which ends with the command."""
    reader = open_reader(path, *reading, start_only=True)
    start = FileStart.of(reader)
    trial, advice = find_positions(start)
    names = start.header.names
    if trial.column_map is None or ("columns", "ra") in advice.blanks:
        columns = [f"Its columns: {listing_for(names, 'lon', 'lat')}."]
    else:
        columns = _columns_read(trial, trial.column_map)
    if trial.refusal is None:
        advice = complete(start, advice, trial, partial(_greatest, path, reading))
        if (column_map := start.attempt(advice).column_map) and (
            first := first_of_repeats(reader, column_map, Options(**advice.options))
        ):
            note = "Where a name is repeated, the first is read. The second ends in _1."
            advice += Advice({"columns": first}, (note,))
        ending = _command(path, [*_opening_flags(reader, reading), *_flags(advice)])
    else:
        ending = ["No command is proposed, as that has to be mended first."]

    name = path if path.is_dir() else reader.source.name
    notes = dict.fromkeys([*reader.notices, *advice.notes])
    return [
        f"{name}: {reader.format}, {len(names)} columns.",
        *left_out(reader),
        *columns,
        *what_was_not(
            other_columns(start.header, start.rows, trial.column_map), least=0.0
        ),
        *(f"Note: {note}" for note in notes),
        *ending,
    ]


def _greatest(path: Path, reading: Reading, column: str, limit: float) -> float:
    """Return a column's greatest value in the whole file, or the first over a limit."""
    greatest = -np.inf
    # Standard input cannot be read again, and damage is for transform to report.
    with suppress(ValueError):
        if str(path) != "-":
            reader = open_reader(path, *reading)
            with closing(reader.batches([column], {column: "lenient"})) as batches:
                for batch in batches:
                    values = to_floats(Catalog(batch).cells(column), column, bad=np.nan)
                    greatest = values[np.isfinite(values)].max(initial=greatest)
                    if greatest > limit:
                        break
    return float(greatest)


def _columns_read(trial: Trial, column_map: ColumnMap) -> list[str]:
    shares = {column_map.labels[key]: trial.filled(key) for key in trial.values}
    lead, *lines = what_was_read(column_map, shares)
    return [
        f"{lead.removesuffix(':')}, judged by {trial.rows} rows from the start:",
        *lines,
    ]


def _opening_flags(reader: Reader, reading: Reading) -> list[str]:
    given = reading._asdict()
    if reading.table is None and any(reader.left_out.values()):
        given["table"] = reader.table_name  # one of several with positions
    pairs = [(flag(name), str(v)) for name, v in given.items() if v is not None]
    return [word for pair in pairs for word in pair]


def _flags(advice: Advice) -> Iterator[str]:
    for name in (name for name in _ORDER if name in advice.options):
        value = advice.options[name]
        if not isinstance(value, Mapping):
            yield from (
                flag(name),
                _BLANKS[name] if (name,) in advice.blanks else value,
            )
            continue
        for key, item in value.items():
            text = _BLANKS[name] if (name, key) in advice.blanks else _text(item)
            yield from (flag(name), f"{key}={text}")


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _command(path: Path, flags: list[str]) -> list[str]:
    source, stem = str(path), path.resolve().name.split(".")[0].lstrip("-")
    if source == "-":
        stem = "stars"
    elif source.startswith("-"):  # it would pass for a flag
        source = f"./{source}"
    command = _quoted(
        ["astropy-galext", "transform", source, f"{stem}_transformed.fits", *flags]
    )
    blanks = [blank for blank in _BLANKS.values() if blank in command]
    lead = f"Fill in {' and '.join(blanks)}, and run" if blanks else "To transform it"
    return [f"{lead}:", f"  {command}"]


def _quoted(words: list[str]) -> str:
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w./\\:=-]+", w) else f'"{w}"' for w in words)
