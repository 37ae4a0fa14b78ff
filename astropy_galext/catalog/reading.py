"""The one way into a table, for transformations, coordinates, plots and ``inspect``."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..kinematics.affine import Array
from ..kinematics.geometry import reciprocal
from .columns.frame import choose_frame
from .columns.mapping import map_in_frame
from .columns.model import ColumnMap
from .options import Options
from .results.afresh import map_afresh
from .results.choice import map_result
from .results.record import record_of
from .results.replay import Batches
from .tables.containers import Catalog
from .values.checks import warnings_on
from .values.rows import RowReader


def map_columns(
    catalog: Catalog, options: Options, batches: Batches | None = None
) -> ColumnMap:
    """Decide what is read of a table, and how.

    Only a result that has kept its input needs its rows for that. They are the
    catalogue's own, unless that is a file's header and ``batches`` gives them.
    """
    choice = choose_frame(catalog, options)
    if choice.frame.is_declared:
        return map_result(catalog, options, choice, batches or (lambda _: [catalog]))
    if choice.passed_over is not None:
        return map_afresh(catalog, options, record_of(catalog, choice.passed_over))
    return map_in_frame(catalog, options, choice)


@dataclass(frozen=True)
class Measurements:
    """All the rows of a table, in its own frame and the kernels' units."""

    column_map: ColumnMap
    #: Each quantity by the kernels' name, some as views of the table.
    values: dict[str, Array]
    counts: Counter[str]

    def with_distances(self) -> dict[str, Array]:
        """Return the values with any parallax turned into a distance."""
        values = dict(self.values)
        if "parallax" in values:
            with np.errstate(all="ignore"):  # gaps are meant to become NaN
                values["distance"] = reciprocal(values.pop("parallax"))
        return values

    def warnings(self, *ignored: str) -> list[str]:
        """Return what the user has to be told, but for the ``ignored`` counts."""
        counts = {key: n for key, n in self.counts.items() if key not in ignored}
        return [*self.column_map.notices, *warnings_on(self.column_map, counts)]


def read_all(catalog: Catalog, options: Options) -> Measurements:
    """Read a table that is held in memory, without transforming it."""
    column_map = map_columns(catalog, options)
    inputs, counts = RowReader(catalog, column_map).read(slice(0, catalog.rows))
    values = {key: inputs[key,] for key in column_map.inputs}
    return Measurements(column_map, values, counts)
