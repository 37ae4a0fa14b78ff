"""The one way into a table, for transformations, coordinates, plots and ``inspect``."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import FK5, BaseCoordinateFrame, SkyCoord

from ..frames.maps import affine_map, as_frame
from ..kinematics.affine import Array
from ..kinematics.geometry import reciprocal
from ..tabular.containers import Catalog
from .columns.frame import choose_frame
from .columns.mapping import map_in_frame
from .columns.model import ColumnMap
from .options import Options
from .results.choice import map_result
from .results.history import History
from .results.kept import map_kept_columns
from .suggestions.advice import on_unused, with_likely_cure
from .values.angles import examine_angles
from .values.block import RowSource
from .values.checks import warnings_on
from .values.ids import with_settled_id
from .values.rows import RowReader


def catalog_of(table: Any) -> Catalog:
    """Return the view of any table, or of coordinates as one."""
    if not isinstance(table, SkyCoord | BaseCoordinateFrame):
        return Catalog(table)
    stars = SkyCoord(table).reshape(-1)
    frame = as_frame(stars)
    # A table that says FK5 is read as ICRS, and one in FK4 or AltAz is refused.
    if isinstance(frame, FK5) or frame.shape or affine_map(frame) is None:
        stars = stars.icrs
    bare = stars.frame
    bare.set_representation_cls(bare.default_representation, bare.default_differential)
    return Catalog(SkyCoord(bare).to_table())


def map_columns(
    catalog: Catalog, options: Options, rows: RowSource | None = None
) -> ColumnMap:
    """Decide what is read of a table, and what the user has to be told about that.

    ``rows`` is needed where the catalogue is only the header of a file.
    """
    rows = rows or RowSource.of(catalog)
    try:
        column_map = _decide(catalog, options, rows)
    except ValueError as refusal:
        raise with_likely_cure(refusal, catalog, rows) from None
    column_map = with_settled_id(catalog, column_map, options, rows)
    angles = examine_angles(catalog, rows, column_map)
    return replace(
        column_map,
        notices=(*column_map.notices, *angles.doubts),
        suggestions=tuple(on_unused(catalog, rows, column_map, options)),
        knows_ra=angles.knows_ra,
    )


def _decide(catalog: Catalog, options: Options, rows: RowSource) -> ColumnMap:
    choice = choose_frame(catalog, options)
    if choice.frame.is_declared:
        return map_result(History(catalog, choice.frame), options, choice, rows)
    if choice.passed_over is not None:
        return map_kept_columns(History(catalog, choice.passed_over), options)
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
