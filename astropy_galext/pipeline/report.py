"""The lines that tell a user what was read, and what else might have been."""

from collections.abc import Mapping, Sequence

from ..catalog.columns.model import ColumnMap
from ..catalog.provenance import columns_read
from ..catalog.suggestions.advice import absent_kinds, best_motions, how_to_use, unused
from ..catalog.suggestions.ranking import DEPTHS, Candidate
from ..catalog.tables.containers import Catalog
from ..catalog.values.sample import Rows
from ..spelling import option

#: The share of rows from which a column that is not read is worth a line.
_WELL_FILLED = 0.5
_RIVALS = (*DEPTHS, "radial_velocity")


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return rows of cells as indented lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def what_was_read(
    column_map: ColumnMap, shares: Mapping[str, float] | None = None
) -> list[str]:
    """Return each quantity's column and unit, and any share of rows that have it."""
    rows = []
    if column_map.id_column is not None:
        rows.append(["source_id", column_map.id_column, "", ""])
    for name, field in columns_read(column_map).items():
        unit = f"{field['unit'] or 'no unit'} ({field['basis']})"
        filled = f"{shares[name]:.0%} filled" if shares and name in shares else ""
        rows.append([name, field["column"], unit, filled])
    lines = [f"Columns read, as {column_map.frame.name}:", *aligned(rows)]
    for rival in column_map.ids[1:]:
        lines.append(
            f"The id could also be {rival}: {option('columns', {'source_id': rival})}"
        )
    return lines


def candidates(
    header: Catalog, rows: Rows, column_map: ColumnMap | None
) -> list[tuple[Candidate, ...]]:
    """Return the other distances and velocities, and any motions if none are read."""
    if column_map is not None and column_map.frame.is_cartesian:
        return []
    absent = () if column_map is None else absent_kinds(column_map)
    found = unused(header, rows, column_map, {*_RIVALS, *absent})
    choices: list[tuple[Candidate, ...]] = [(e,) for e in found if e.kind in _RIVALS]
    pair = best_motions(found)
    return [*choices, pair] if pair else choices


def what_was_not(
    choices: Sequence[tuple[Candidate, ...]], least: float = _WELL_FILLED
) -> list[str]:
    """Return the choices that fill at least this share of the rows."""
    rows = [
        [
            " ".join(c.column for c in each),
            f"{each[0].filled:.0%} filled",
            how_to_use(*each),
        ]
        for each in choices
        if each[0].filled >= least
    ]
    return (
        ["Not read, but may be a distance or a motion:", *aligned(rows)] if rows else []
    )
