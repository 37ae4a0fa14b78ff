"""Read one field in some rows: from cells to checked numbers in the kernels' unit."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ...engine.driver import as_block
from ...kinematics.affine import Array
from ..columns.model import Field, SplitAngle
from ..tables.cells import Reader, reader_of
from ..tables.containers import Catalog
from . import tally
from .angles import from_parts, from_text
from .missing import without_marks
from .numbers import Limits, check_limits, extremes, to_floats

_ANY = Limits(-np.inf, np.inf, "")


@dataclass(frozen=True)
class Block:
    """Some rows of a table, and the count of all that was odd in them."""

    #: Returns the function that reads a column.
    reader: Callable[[str], Reader]
    rows: slice
    #: The number of its first row in the whole file, for messages.
    first_row: int
    counts: Counter[str] = field(default_factory=Counter)

    @classmethod
    def whole(cls, catalog: Catalog) -> "Block":
        """Return all the rows of a table."""
        return cls(catalog.reader, slice(0, catalog.rows), 0)

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(range(self.rows.stop)[self.rows])

    def count(self, what: str, where: ArrayLike) -> None:
        """Note how many rows something holds for."""
        if count := int(np.count_nonzero(where)):
            self.counts[what] += count

    def numbers(self, source: Field, limits: Limits | None = None) -> Array:
        """Return a field's values, perhaps as a view, with NaN where there is none."""
        values, scale = self._parsed(source)
        ends = extremes(values)
        values, marked = without_marks(values, source.label, source.marks, ends)
        self.counts.update(marked)
        values = as_block(values, scale)
        if source.is_tolerant:
            return self._without_impossible(values, limits or _ANY)
        if limits and not all(limits.low <= e * scale <= limits.high for e in ends):
            check_limits(values, limits, source.label, self.first_row)
        return values

    def _parsed(self, given: Field) -> tuple[Array, float]:
        """Return the numbers as the table has them, and the factor that they need."""
        source = given.source
        if isinstance(source, SplitAngle):
            parts = {name: self.reader(name)(self.rows) for name in source.roles}
            degrees, counts = from_parts(source, parts, self.first_row)
            self.counts.update(counts)
            return degrees, 1.0
        if isinstance(source, u.Quantity):
            if not source.shape:
                source = np.broadcast_to(source, self.rows.stop, subok=True)
            cells = reader_of(source)(self.rows)
            return to_floats(cells, given.label, self.first_row), given.scale
        cells = self.reader(source)(self.rows)
        if given.syntax != "number" and cells[0].dtype.kind in "OSUT":
            degrees, is_sexagesimal = from_text(
                cells, source, self.first_row, given.syntax, given.scale
            )
            # Sexagesimal text leaves no doubt about hours and degrees.
            self.count(tally.NOT_HOURS, is_sexagesimal and given.syntax == "ra")
            return degrees, 1.0
        bad = np.inf if given.is_tolerant else None
        return to_floats(cells, source, self.first_row, bad=bad), given.scale

    def _without_impossible(self, values: Array, limits: Limits) -> Array:
        wrong = np.isinf(values) | (values < limits.low) | (values > limits.high)
        self.count(tally.UNREADABLE, wrong)
        return np.where(wrong, np.nan, values) if wrong.any() else values
