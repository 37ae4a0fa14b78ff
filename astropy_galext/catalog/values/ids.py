"""Choose the column of the stars' ids by what it holds, and copy it into a result."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...notices import Notice, cure
from ...tabular.cells import CellReader, Cells
from ...tabular.containers import Catalog
from ...tabular.ids import exact_ids, kind_by_type, kind_of_ids
from ...tabular.names import fold
from ...tabular.numbers import at_row, to_floats
from ..columns.model import ColumnMap
from ..options import Options
from .block import RowSource, spread_over


def with_settled_id(
    catalog: Catalog, column_map: ColumnMap, options: Options, rows: RowSource
) -> ColumnMap:
    """Drop a ``Source`` that is no id, and name any column that contradicts one."""
    if "source_id" in (options.columns or ()) or column_map.id_column is None:
        return column_map
    first, *rivals = column_map.ids
    if fold(first) != "source":
        return column_map
    # Journals use the name for the telescope or the paper that a row is from.
    if _has_names(catalog, rows, first):
        return replace(column_map, ids=tuple(rivals))
    # VizieR's Source is one release's id, and a cross-match may have another's too.
    for rival in rivals:
        if differing := _count_differing(_cells(rows, first), _cells(rows, rival)):
            notice = Notice(
                f"source_id is taken from {first!r}, which differs from {rival!r} in "
                f"{differing} of the rows tried.",
                *(cure("Choose one", columns={"source_id": n}) for n in (first, rival)),
            )
            return column_map.with_notices(notice)
    return column_map


def _cells(rows: RowSource, column: str) -> Cells | None:
    with suppress(ValueError):  # damage is for the transformation to report
        head = rows.head({column: "id"})
        return head.reader(column)(spread_over(head))
    return None


def _has_names(catalog: Catalog, rows: RowSource, column: str) -> bool:
    """Tell whether any cell is no number. In text, even the last one may be a name."""
    if kind_by_type(catalog.reader(column)) == "exact":
        return False
    with suppress(ValueError):  # damage is for the transformation to report
        for batch in rows.batches({column: "id"}):
            if not batch.rows:
                return kind_by_type(batch.reader(column)) == "other"
            cells = batch.cells(column)
            if cells[0].dtype.kind != "u" and kind_of_ids(cells) == "other":
                return True
    return False


def _count_differing(first: Cells | None, second: Cells | None) -> int:
    ids = [None if cells is None else exact_ids(cells) for cells in (first, second)]
    if ids[0] is None or ids[1] is None:
        return 0
    return int(np.count_nonzero(np.ma.filled(ids[0] != ids[1], False)))


class IdColumn:
    """A result's column of exact or rounded ids, which is filled block by block."""

    def __init__(self, name: str, read: CellReader, rows: int, exact: bool) -> None:
        self._name, self._read, self._exact = name, read, exact
        self._values = np.empty(rows, np.int64 if exact else np.float64)
        self._gaps: list[tuple[slice, np.ndarray]] = []

    def fill(self, rows: slice, first_row: int) -> int:
        """Copy a block, and return the number of rounded ids in it."""
        cells = self._read(rows)
        if not self._exact:
            self._values[rows] = to_floats(cells, self._name, first_row + rows.start)
            return int(np.count_nonzero(~np.isnan(self._values[rows])))
        ids = exact_ids(cells)
        if ids is None:
            raise ValueError(
                f"Column {self._name!r} begins with exact ids, but some from "
                f"{at_row(first_row + rows.start)} on are rounded or are not int64. "
                "Fetch the ids again."
            )
        self._values[rows] = np.ma.getdata(ids)
        if np.ma.isMaskedArray(ids):
            self._gaps.append((rows, np.ma.getmaskarray(ids)))
        return 0

    def finished(self) -> dict[str, np.ndarray]:
        """Return the column, by its name in the result."""
        if not self._gaps:
            return {"source_id" if self._exact else "source_id_rounded": self._values}
        mask = np.zeros(len(self._values), bool)
        for rows, gaps in self._gaps:
            mask[rows] = gaps
        return {"source_id": np.ma.array(self._values, mask=mask)}
