"""Read the Gaia Archive's JSON, which is held whole."""

import json
import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from astropy.table import Table

from ..tabular.cells import MaskedCells, as_column, masked_like, objects, text_array
from ..tabular.names import distinct
from ..tabular.numbers import at_row
from ..tabular.units import parse_unit
from .base_reader import BATCH_BYTES, HEAD_ROWS, blamed_on
from .source import Source

_JSON_TYPES = {
    **dict.fromkeys(("long", "int", "short", "unsignedByte"), (np.int64, 0)),
    "double": (np.float64, np.nan),
    "float": (np.float32, np.nan),
    "boolean": (np.bool_, False),
}
_BETWEEN_ROWS = re.compile(rb"\]\s*,\s*\[")


def _json_column(values: list[Any], datatype: Any) -> MaskedCells:
    """Return cells as their declared type, or else as what they are."""
    mask = np.array([value is None for value in values], bool)
    if any(isinstance(value, list | dict) for value in values):
        return objects(values), mask
    if str(datatype) in _JSON_TYPES:
        # Text among numbers is an error only in a column that is used.
        with suppress(ValueError, OverflowError), np.errstate(over="ignore"):
            return _typed(values, *_JSON_TYPES[datatype])
    return text_array(["" if value is None else str(value) for value in values]), mask


def _typed(values: list[Any], dtype: Any, fill: Any) -> MaskedCells:
    values = [None if value != value else value for value in values]
    if dtype is np.bool_ and not set(values) <= {True, False, None}:
        raise ValueError("NumPy would take the text 'false' for true")
    if dtype is np.int64 and any(isinstance(value, float) for value in values):
        dtype, fill = np.float64, np.nan  # rounded on the way, and not to pass as exact
    return masked_like(values, dtype, fill)


def _start_of(source: Source) -> str:
    """Return the first rows of a large file, with the brackets closed."""
    with source.open() as stream:
        start = stream.read(BATCH_BYTES)
    # With its colon, as a column may be named "data" too.
    if len(start) == BATCH_BYTES and (rows := re.search(rb'"data"\s*:\s*\[', start)):
        gaps = islice(_BETWEEN_ROWS.finditer(start, rows.end()), HEAD_ROWS)
        ends = [gap.start() for gap in gaps] or [0]
        text = (start[: ends[-1]] + b"]]}").decode(errors="replace")
        with suppress(ValueError):
            if "metadata" in json.loads(text):
                return text
    source.require_small()
    return source.read_text()


def read_json(source: Source, start_only: bool) -> Table:
    """Return the table of an object with ``metadata`` and ``data``."""
    if not start_only:
        source.require_small()
    try:
        content = json.loads(_start_of(source) if start_only else source.read_text())
    except json.JSONDecodeError as error:
        if re.match(r"\s*\{.*\}\s*\n\s*\{", error.doc):
            raise source.error(
                "this is JSON with one object on each line, which is not read. Convert "
                "it with pandas.read_json(path, lines=True).to_parquet(...)."
            ) from None
        raise source.error(
            f"the JSON is truncated or damaged ({error.msg}).", error.lineno
        ) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply to be a table.") from None
    if not isinstance(content, dict) or not {"metadata", "data"} <= content.keys():
        raise source.error(
            "this JSON is not the Gaia Archive's, which has 'metadata' and 'data'."
        )
    fields, rows, table = content["metadata"], content["data"], {}
    with blamed_on(source):
        source.require_narrow(len(fields))
        for number, row in enumerate(rows):
            if len(row) != len(fields):
                raise source.error(
                    f"{at_row(number)} has {len(row)} values for {len(fields)} columns."
                )
        given = [str(f.get("name") or f"col{i + 1}") for i, f in enumerate(fields)]
        # A repeated name gets its place, as in "ra_7".
        names = distinct(given, lambda name, tried, repeat, place: f"{tried}_{place}")
        for i, (name, field) in enumerate(zip(names, fields, strict=True)):
            cells = _json_column([row[i] for row in rows], field.get("datatype"))
            unit, ucd = field.get("unit"), field.get("ucd")
            column = as_column(cells, parse_unit(None if unit is None else str(unit)))
            column.description = str(field.get("description") or "") or None
            column.meta = {"ucd": str(ucd)} if ucd else {}
            table[name] = column
    return Table(table, copy=False)
