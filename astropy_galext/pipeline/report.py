"""The lines that tell a user what was read, and what else might have been."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from ..catalog.columns.fields import FieldMaker
from ..catalog.columns.model import ColumnMap
from ..catalog.columns.suggest import WELL_FILLED, Lookalike, lookalikes
from ..catalog.options import Options
from ..catalog.provenance import columns_read
from ..catalog.tables.containers import Catalog
from ..catalog.values.block import Block
from ..io.base_reader import Reader
from ..spelling import either, option


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return rows of cells as indented lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def what_was_read(
    column_map: ColumnMap, shares: Mapping[str, float] | None = None
) -> list[str]:
    """Return each quantity's column and unit, and any share of rows that have it."""
    rows = []
    for name, field in columns_read(column_map).items():
        unit = f"{field['unit'] or 'no unit'} ({field['basis']})"
        filled = f"{shares[name]:.0%} filled" if shares and name in shares else ""
        rows.append([name, field["column"], unit, filled])
    return [f"Columns read, as {column_map.frame.name}:", *aligned(rows)]


def candidates(reader: Reader, column_map: ColumnMap | None) -> dict[Lookalike, float]:
    """Return the look-alikes, with the share of the first rows that each fills."""
    if column_map is not None and column_map.frame.is_cartesian:
        return {}
    fields = () if column_map is None else column_map.fields.values()
    found = lookalikes(Catalog(reader.columns()), {field.label for field in fields})
    if not found:
        return {}
    with suppress(ValueError):  # any damage is for the transformation to report
        head = Catalog(reader.head({each.column: "lenient" for each in found}))
        return {each: _share(head, each) for each in found}
    return {}


def numbers_in(head: Catalog, column: str) -> np.ndarray:
    """Return any column's numbers, with NaN for all else."""
    field = FieldMaker.make(head, Options(), {}).plain(column, is_tolerant=True)
    return Block.whole(head).numbers(field)


def _share(head: Catalog, candidate: Lookalike) -> float:
    values = numbers_in(head, candidate.column)
    is_filled = np.isfinite(values)
    if candidate.quantity == "distance" and candidate.unit != "mag":
        is_filled &= values > 0
    return float(is_filled.mean()) if len(values) else 0.0


def how_to_use(candidate: Lookalike) -> str:
    """Return the options that would use a look-alike."""
    column = candidate.column
    parts = [
        option("distance", column)
        if candidate.quantity == "distance"
        else option("columns", {"radial_velocity": column})
    ]
    if not candidate.is_settled:
        parts.append(option("units", {column: candidate.unit or ...}))
    caution = ", once it is made heliocentric" * candidate.is_lsr
    return either(", ", " ").join(parts) + caution


def what_was_not(
    found: Mapping[Lookalike, float], least: float = WELL_FILLED
) -> list[str]:
    """Return the look-alikes that fill at least this share of the rows."""
    rows = [
        [each.column, f"{share:.0%} filled", how_to_use(each)]
        for each, share in found.items()
        if share >= least
    ]
    lead = "Not read, but may be another distance or radial velocity:"
    return [lead, *aligned(rows)] if rows else []
