"""Choose among the columns that are named like an id, by what they hold."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...spelling import option
from ..columns.model import ColumnMap
from ..options import Options
from ..tables.cells import Cells
from ..tables.names import fold
from .ids import exact_ids, kind_by_type, kind_of_ids
from .sample import Rows, spread_over


def with_settled_id(column_map: ColumnMap, options: Options, rows: Rows) -> ColumnMap:
    """Drop a ``Source`` that is no id, and name any column that contradicts one."""
    if "source_id" in (options.columns or ()) or column_map.id_column is None:
        return column_map
    first, *rivals = column_map.ids
    if fold(first) != "source":
        return column_map
    # Journals use the name for the telescope or the paper that a row is from.
    if (ids := _cells(rows, first)) is not None and not _are_numbers(rows, first, ids):
        return replace(column_map, ids=tuple(rivals))
    # VizieR's Source is one release's id, and a cross-match may have another's too.
    for rival in rivals:
        if differing := _count_differing(ids, _cells(rows, rival)):
            notice = (
                f"source_id is taken from {first!r}, which differs from {rival!r} in "
                f"{differing} of the rows tried. Choose with "
                f"{option('columns', {'source_id': ...})}."
            )
            return replace(column_map, notices=(*column_map.notices, notice))
    return column_map


def _cells(rows: Rows, column: str) -> Cells | None:
    with suppress(ValueError):  # damage is for the transformation to report
        head = rows.head({column: "id"})
        return head.reader(column)(spread_over(head))
    return None


def _are_numbers(rows: Rows, column: str, ids: Cells) -> bool:
    if len(ids[0]):
        return kind_of_ids(ids) != "other" or ids[0].dtype.kind == "u"
    return kind_by_type(rows.head({column: "id"}).reader(column)) != "other"


def _count_differing(first: Cells | None, second: Cells | None) -> int:
    ids = [None if cells is None else exact_ids(cells) for cells in (first, second)]
    if ids[0] is None or ids[1] is None:
        return 0
    return int(np.count_nonzero(np.ma.filled(ids[0] != ids[1], False)))
