"""Read a field or an error in some rows, as checked numbers in the kernels' unit."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ...engine.driver import as_block
from ...kinematics import distances
from ...kinematics.affine import Array
from ...tabular.angles import SplitAngle, from_parts, has_sexagesimal, read_angle
from ...tabular.cells import CellReader, Role, reader_of
from ...tabular.containers import Catalog
from ...tabular.numbers import (
    ERROR,
    Limits,
    check_limits,
    extremes,
    texts_of,
    to_floats,
)
from ..columns.fields import DEFAULT_MARKS, SUSPECT_MARKS, FieldMaker
from ..columns.model import Bounds, Error, Field
from ..options import Options
from . import tally

_SAMPLE = 1000


@dataclass(frozen=True)
class Block:
    """Some rows of a table, and the count of all that was odd in them."""

    #: Returns the function that reads a column.
    reader: Callable[[str], CellReader]
    rows: slice
    #: The number of its first row in the whole file, for messages.
    first_row: int
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(range(self.rows.stop)[self.rows])

    def count(self, what: str, where: ArrayLike, weight: int = 1) -> None:
        """Note how many rows something holds for, or a sample's rows stand for."""
        if count := int(np.count_nonzero(where)):
            self.counts[what] += count * weight

    def uncounted(self) -> "Block":
        """Return the same rows for a check, whose columns' own faults do not count."""
        return replace(self, counts=Counter())

    def numbers(self, source: Field, limits: Limits | None = None) -> Array:
        """Return a field's values, perhaps as a view, with NaN where there is none."""
        values, scale = self._parsed(source)
        ends = extremes(values)
        values = self._without_marks(values, source, ends)
        values = as_block(values, scale)
        if source.is_tolerant:
            wrong = np.isinf(values)
            if limits:
                wrong |= (values < limits.low) | (values > limits.high)
            self.count(tally.UNREADABLE, wrong)
            return np.where(wrong, np.nan, values) if wrong.any() else values
        if limits and not all(limits.low <= e * scale <= limits.high for e in ends):
            check_limits(values, limits, source.label, self.first_row)
        return values

    def _without_marks(
        self, values: Array, source: Field, ends: tuple[float, float]
    ) -> Array:
        """Return values with NaN for "no value", and count the suspect ones."""
        is_own_list = source.marks != DEFAULT_MARKS  # the user knows about those
        if possible := [mark for mark in source.marks if ends[0] <= mark <= ends[1]]:
            # A single fast star must not have every row compared with every mark.
            near = np.flatnonzero((values >= min(possible)) & (values <= max(possible)))
            if (marked := near[np.isin(values.take(near), possible)]).size:
                if not is_own_list:
                    self.counts[f"{tally.SENTINEL}{source.label}"] += marked.size
                    for mark in np.unique(values.take(marked)):
                        self.counts[tally.holding(source.label, mark)] += 1
                values = values.copy()
                values.put(marked, np.nan)
                ends = extremes(values)
        for end in () if is_own_list else SUSPECT_MARKS.intersection(ends):
            self.count(tally.holding(source.label, end), values == end)
            self.counts[tally.SUSPECT] += 1
        return values

    def _parsed(self, given: Field) -> tuple[Array, float]:
        """Return the numbers as the table has them, and the factor that they need."""
        source = given.source
        if isinstance(source, SplitAngle):
            parts = {name: self.reader(name)(self.rows) for name in source.roles}
            degrees, unsigned = from_parts(source, parts, self.first_row)
            self.counts[tally.UNSIGNED] += unsigned
            return degrees, 1.0
        if isinstance(source, u.Quantity):
            if not source.shape:
                source = np.broadcast_to(source, self.rows.stop, subok=True)
            cells = reader_of(source)(self.rows)
            return to_floats(cells, given.label, self.first_row), given.scale
        cells = self.reader(source)(self.rows)
        if given.syntax != "number" and cells[0].dtype.kind in "OSUT":
            if given.syntax == "ra":  # such text leaves no doubt about the hours
                self.count(tally.NOT_HOURS, has_sexagesimal(texts_of(cells)))
            parse = partial(read_angle, role=given.syntax, scale=given.scale)
            return to_floats(cells, source, self.first_row, parse=parse), given.scale
        bad = np.inf if given.is_tolerant else None
        return to_floats(cells, source, self.first_row, bad=bad), given.scale


def read_errors(
    block: Block,
    errors: Sequence[Error],
    distance: Array | None = None,
    is_skewed: bool = False,
) -> list[Array]:
    """Return a standard deviation from the first of these errors that each row has.

    For a ``distance``, the sigmas of its logarithm below and above it follow. They are
    NaN for a Gaussian distance, and for bounds unless ``is_skewed``.
    """
    if not errors:
        return [np.full(block.size, np.nan)] * (1 if distance is None else 3)
    known, *others = (_read_error(block, e, distance, is_skewed) for e in errors)
    for other in others:
        is_unknown = np.isnan(known[0])
        known = [np.where(is_unknown, *two) for two in zip(other, known, strict=True)]
    return known


def _read_error(
    block: Block, error: Error, distance: Array | None, is_skewed: bool
) -> list[Array]:
    """Read any kind of error. Values, distances and covariances all come here."""
    is_magnitude = (error.low if isinstance(error, Bounds) else error).is_magnitude
    if isinstance(error, Bounds):
        ends: Any = block.numbers(error.low), block.numbers(error.high)
        if error.are_errors:
            centre: Any = 0.0 if distance is None else distance
            if distance is not None and is_magnitude:
                centre = distances.to_modulus(distance)
            ends = centre - abs(ends[0]), centre + abs(ends[1])
        sigma = ends[1] / 2 - ends[0] / 2
        name = f"{error.high.label} - {error.low.label}"
        check_limits(sigma, ERROR, name, block.first_row)
    else:
        sigma, ends = block.numbers(error, ERROR), None
    if distance is None:
        return [sigma]

    widths = np.full((2, block.size), np.nan)
    if ends is not None and is_skewed:
        low, high = map(distances.from_modulus, ends) if is_magnitude else ends
        widths[:] = distances.log_widths(distance, low, high)
    if is_magnitude:  # an error in magnitudes is one of the logarithm
        width = distances.LOG_PER_MAGNITUDE * sigma
        sigma, widths = distance * width, np.where(np.isnan(widths), width, widths)
    return [sigma, *widths]


@dataclass(frozen=True)
class RowSource:
    """The way to the rows of some columns, whether they are in memory or in a file."""

    #: Returns all the rows, in one table or in several.
    batches: Callable[[Mapping[str, Role]], Iterable[Catalog]]
    #: Returns those that are quick to get: all in memory, and the first of a file.
    head: Callable[[Mapping[str, Role]], Catalog]

    @classmethod
    def of(cls, catalog: Catalog) -> "RowSource":
        """Return the rows of a table in memory."""
        return cls(lambda _: [catalog], lambda _: catalog)

    def numbers(self, columns: Collection[str]) -> dict[str, Array]:
        """Return a sample of any columns, with NaN for all that is no number.

        It is empty if there are no rows, or if the file is damaged: that is for the
        transformation to report.
        """
        if not columns:
            return {}
        try:
            catalog = self.head(dict.fromkeys(columns, "lenient"))
            maker = FieldMaker.make(catalog, Options(), {})
            block = Block(catalog.reader, spread_over(catalog), 0)
            fields = [maker.plain(name, is_tolerant=True) for name in columns]
            return {each.label: block.numbers(each) for each in fields if block.size}
        except ValueError:
            return {}


def spread_over(catalog: Catalog) -> slice:
    """Return evenly spaced rows, since a table is often sorted."""
    return slice(0, catalog.rows, max(1, catalog.rows // _SAMPLE))
