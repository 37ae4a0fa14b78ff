"""Read the Gaia Archive's JSON, which is held whole."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np
from astropy.table import Table

from ..catalog.tables.cells import as_column, text_array
from ..catalog.tables.declared import parse_unit
from ..catalog.values.numbers import at_row
from .base_reader import BATCH_BYTES, HEAD_ROWS, blamed_on, masked_like
from .source import Source

_JSON_TYPES = {
    **dict.fromkeys(("long", "int", "short", "unsignedByte"), (np.int64, 0)),
    "double": (np.float64, np.nan),
    "float": (np.float32, np.nan),
    "boolean": (np.bool_, False),
}


def _json_column(values: list[Any], datatype: str) -> tuple[np.ndarray, np.ndarray]:
    if any(isinstance(value, list | dict) for value in values):
        data = np.empty(len(values), object)
        data[:] = values
        return data, np.array([value is None for value in values])
    dtype, fill = _JSON_TYPES.get(datatype, (str, ""))
    if dtype is str:
        texts = ["" if value is None else str(value) for value in values]
        return text_array(texts), np.array([value is None for value in values], bool)
    values = [None if value != value else value for value in values]
    if dtype is np.int64 and any(isinstance(value, float) for value in values):
        dtype, fill = np.float64, np.nan  # rounded on the way, and not to pass as exact
    return masked_like(values, dtype, fill)


def _start_of(source: Source) -> str:
    """Return the first rows of a large file, with the brackets closed."""
    with source.open() as stream:
        start = stream.read(BATCH_BYTES)
    rows = (
        start.partition(b'"data"')[2]
        if b'"metadata"' in start.partition(b'"data"')[0]
        else b""
    )
    ends = [end.start() for end in re.finditer(rb"\]\s*,\s*\[", rows)][:HEAD_ROWS]
    if len(start) == BATCH_BYTES and ends:
        text = (start[: len(start) - len(rows) + ends[-1]] + b"]]}").decode(
            errors="replace"
        )
        with suppress(ValueError):
            json.loads(text)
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
        raise source.error(
            f"the JSON is truncated or damaged ({error.msg}).", error.lineno
        ) from None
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
        for i, field in enumerate(fields):
            cells = _json_column([row[i] for row in rows], field.get("datatype"))
            column = as_column(cells, parse_unit(field.get("unit")))
            column.description = field.get("description")
            column.meta = {"ucd": field["ucd"]} if field.get("ucd") else {}
            name = field["name"]
            table[f"{name}_{i}" if name in table else name] = column
    return Table(table, copy=False)
