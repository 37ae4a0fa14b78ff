"""Parse a chunk of text with pyarrow, if nothing in it needs judgement."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...catalog.tables.cells import Cells, reader_of
from ...catalog.values.numbers import NULLS
from .chunks import Chunk, count
from .dialect import Dialect

_NULLS = [spelling for null in NULLS for spelling in (null, null.upper(), null.title())]
_NULLS += ["NaN", *(mark * n for mark in " -" for n in range(1, 32))]
# Whether these are gaps or text depends on the rest of their column.
_NULLS = [null for null in _NULLS if null not in {"*", "Na"}]
_COMMENT = re.compile(rb'^[ \t]*"?#', re.MULTILINE)


def _read(data: bytes, dialect: Dialect, kinds: Mapping[int, str], quoted: bool) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    types = {
        **dict.fromkeys(("id", "int"), pa.int64()),
        **dict.fromkeys(("text", "guessed int"), pa.string()),
        "bool": pa.bool_(),
        "empty": pa.null(),
    }
    return csv.read_csv(
        pa.BufferReader(data),
        # Whole chunks are shared out among threads instead, which wastes less.
        csv.ReadOptions(
            column_names=list(map(str, range(dialect.width))), use_threads=False
        ),
        csv.ParseOptions(
            delimiter=dialect.delimiter, quote_char='"' if quoted else False
        ),
        csv.ConvertOptions(
            include_columns=list(map(str, kinds)),
            column_types={
                str(place): types.get(kind, pa.float64())
                for place, kind in kinds.items()
            },
            null_values=_NULLS,
            true_values=["true", "True", "TRUE"],
            false_values=["false", "False", "FALSE"],
            decimal_point=dialect.decimal,
        ),
    )


def _cells(array: Any, kind: str) -> Cells:
    import pyarrow as pa

    if kind == "empty":
        array = array.cast(pa.float64())
    elif kind == "guessed int":
        from pyarrow import compute

        text = compute.utf8_trim_whitespace(array)
        if compute.any(compute.match_substring_regex(text, "^([+-]?0.|-0)")).as_py():
            raise pa.ArrowInvalid("007 is a name, which pyarrow would take for 7")
        array = compute.if_else(compute.is_in(text, pa.array(_NULLS)), None, text).cast(
            pa.int64()
        )
    data, mask = reader_of(array)(slice(None))
    return np.require(data, requirements="W"), data == "" if kind == "text" else mask


def parse_plain(
    chunk: Chunk, dialect: Dialect, kinds: Mapping[int, str]
) -> list[Cells] | None:
    """Return the columns at these places, if each line is one clean row."""
    import pyarrow as pa

    data = chunk.data
    quotes = 0 if dialect.is_vizier else count(data, b'"')
    has_comments = b"#" in data and _COMMENT.search(data)
    has_padding = (
        b"  " in data if dialect.delimiter == " " else dialect.is_padded and quotes
    )
    if has_comments or has_padding or quotes % 2 or "stars" in kinds.values():
        return None
    try:
        table = _read(data, dialect, kinds, quotes > 0)
        columns = list(map(_cells, table.columns, kinds.values()))
    except pa.ArrowInvalid:
        return None
    masks = [mask for _, mask in columns if mask is not None]
    has_empty_rows = len(masks) == len(columns) and np.logical_and.reduce(masks).any()
    return None if has_empty_rows or table.num_rows != chunk.lines else columns
