"""Repeat the step that made a result, and compare what comes out with what it holds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...engine.driver import Kernel, current_engine
from ...engine.recipes import Key
from ...frames.units import UNITS
from ...kinematics.affine import Array
from ...kinematics.trig import wrap
from ..columns.frame import FrameChoice
from ..columns.mapping import map_in_frame
from ..columns.model import ColumnMap
from ..options import Options
from ..tables.containers import Catalog
from ..target import Target
from ..values.rounding import Rounding
from ..values.rows import RowReader
from ..values.sample import Rows
from .originals import Original
from .record import Record

# Far above the rounding between processors, and far below any edit that matters.
_RELATIVE, _ABSOLUTE = 1e-8, 1e-8
# A correlation is a ratio of small differences.
_CORRELATION = 1e-5


@dataclass(frozen=True)
class Comparison:
    """How many rows were compared, and in how many the components are other."""

    rows: int
    differing: int
    #: Those in which the errors differ, as they do if no correlations were kept.
    differing_errors: int
    #: Whether the input gives digits, or components, that the result has since lost.
    is_fuller: bool

    @property
    def is_faithful(self) -> bool:
        """Whether the input gives all that the components do."""
        return not (self.differing or self.differing_errors)


def compare(
    catalog: Catalog,
    record: Record,
    original: Original,
    rows: Rows,
    with_errors: bool,
) -> Comparison | None:
    """Compare a result with its input, or return `None` if either cannot be read."""
    try:
        held, kept = _maps(catalog, record, original, with_errors)
        roles = {**held.roles, **kept.roles}
        target = Target(record.frame.affine, dict(record.frame.names), {}, 0.0, (), [])
        recipe, numbers = target.fitted(kept.frame, kept.keys)
        has_errors = any(each.has_error for each in held.inputs.values())
        kernel = Kernel(recipe._replace(errors=has_errors), numbers, current_engine())
        if not kernel.outputs:  # a Cartesian result that has kept ra and dec alone
            return None
        compared, counts = 0, np.zeros(3, int)
        for batch in rows.batches(roles):
            compared += batch.rows
            counts += _count_differing(batch, held, kept, kernel)
    except ValueError:  # as for text in a kept column, which must not stop the run
        return None
    differing, differing_errors, rounded = counts.tolist()
    has_lost_some = any(
        name in record.made and name not in catalog.names and (key,) in kernel.outputs
        for key, name in record.frame.names.items()
    )
    return Comparison(compared, differing, differing_errors, rounded or has_lost_some)


def _maps(
    catalog: Catalog, record: Record, original: Original, with_errors: bool
) -> tuple[ColumnMap, ColumnMap]:
    """Map the components and the input, with errors if these can be repeated."""
    # Column.round drops the unit. The comparison shows whether it was still this one.
    units = {
        name: UNITS[key]
        for key, name in record.frame.names.items()
        if name in catalog.names and catalog.unit(name) is None
    }

    def both(errors: str | None) -> tuple[ColumnMap, ColumnMap]:
        options = Options(errors=errors, units=units)  # type: ignore[arg-type]
        held = map_in_frame(catalog, options, FrameChoice(record.frame))
        names = record.frame.names
        own = {k: v for k, v in held.inputs.items() if names.get(k) in record.made}
        pairs = {p: v for p, v in held.correlations.items() if own.keys() >= set(p)}
        held = replace(held, inputs=own, correlations=pairs, ids=())
        return held, replace(original.column_map(errors=errors), ids=())

    # Monte Carlo would take as long again, and the Sun's errors are not recorded whole.
    if with_errors and record.errors == "linear" and not record.has_solar_errors:
        with suppress(ValueError):
            return both("linear")
    return both(None)


def _count_differing(
    batch: Catalog, held: ColumnMap, kept: ColumnMap, kernel: Kernel
) -> np.ndarray:
    """Count the rows whose values differ, whose errors do, and that are rounded."""
    held_reader, kept_reader = RowReader(batch, held), RowReader(batch, kept)

    def work(rows: slice) -> np.ndarray:
        inputs, found = kept_reader.read(rows)[0], held_reader.read(rows)[0]
        again = _run(kernel, inputs)
        values, errors, rounded = differs = np.zeros((3, rows.stop - rows.start), bool)
        shifts: dict[Rounding, dict[Key, Array]] = {}
        for key, column in found.items():
            gap = _gap(key, column, again.get(key, np.full(len(column), np.nan)))
            if (gap > 0).any():  # unless the result was rounded for saving
                rounded |= gap > 0
                rounding = Rounding.of(column)
                gap -= rounding.error(np.nan_to_num(column))
            if (gap > 0).any() and key in again:  # and perhaps its kept columns with it
                if rounding not in shifts:
                    shifts[rounding] = _shifts(kernel, inputs, again, rounding)
                gap -= shifts[rounding][key]
            flags = values if len(key) == 1 else errors
            flags |= gap > 0
        return np.count_nonzero(differs, axis=1)

    return sum(kernel.over_blocks(batch.rows, work), np.zeros(3, int))


def _run(kernel: Kernel, inputs: Mapping[Key, Array]) -> dict[Key, Array]:
    rows = len(inputs[kernel.inputs[0]])
    outputs = {key: np.empty(rows) for key in kernel.outputs}
    kernel(inputs, outputs)
    return outputs


def _gap(key: Key, held: Array, again: Array) -> Array:
    """Return by how much more than the processors' rounding two columns differ."""
    if key in (("lon", "error"), ("lat", "error")):  # these are read in another unit
        return np.zeros(len(held))
    if key[-1] == "corr":  # an empty one is read as zero
        return abs(held - np.nan_to_num(again)) - _CORRELATION
    with np.errstate(invalid="ignore"):
        gap = _distance(key, held, again) - _ABSOLUTE - _RELATIVE * abs(again)
    return np.where(np.isnan(held) == np.isnan(again), gap, np.inf)


def _distance(key: Key, first: Array, second: Array) -> Array:
    return abs(wrap(second - first, -180.0) if key == ("lon",) else second - first)


def _shifts(
    kernel: Kernel,
    inputs: Mapping[Key, Array],
    results: Mapping[Key, Array],
    rounding: Rounding,
) -> dict[Key, Array]:
    """Return how far the results may move, if their inputs were rounded as they were.

    A parallax of 0.1 excuses no edit of a distance that has all its digits.
    """
    shifts = {key: np.zeros(len(result)) for key, result in results.items()}
    for name in kernel.inputs:
        column = inputs[name]
        error = Rounding.of(column).no_coarser_than(rounding).error(column)
        if error.any():
            # Towards zero, where the distance from a parallax changes most.
            moved = _run(kernel, {**inputs, name: column - np.copysign(error, column)})
            for key, shift in shifts.items():
                with np.errstate(invalid="ignore"):
                    shift += np.nan_to_num(_distance(key, results[key], moved[key]))
    return shifts
