"""Repeat the step that made a result, and compare what comes out with what it holds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import numpy as np

from ...engine.driver import Kernel, current_engine
from ...engine.recipes import Key
from ...kinematics.affine import Array
from ...kinematics.trig import wrap
from ...tabular.containers import Catalog
from ...tabular.numbers import Rounding
from ..columns.fields import FieldMaker, Purpose
from ..columns.model import ColumnMap, Field
from ..options import Options
from ..target import Target
from ..values.block import Block, RowSource
from ..values.rows import RowReader
from .history import History
from .kept import Original, as_plain, as_recorded

# Far above the rounding between processors, and far below any edit that matters.
_RELATIVE, _ABSOLUTE = 1e-8, 1e-8
# A correlation is a ratio of small differences.
_CORRELATION = 1e-5
# The share of a value's size from which the rounding of the input matters.
_COARSE = 0.01


class Kept:
    """What the rows say about the input columns that a result has kept."""

    def __init__(self, history: History, rows: RowSource, with_errors: bool) -> None:
        recorded = as_recorded(history)
        first = _compare(history, recorded, rows, with_errors) if recorded else None
        second = None
        # The record may be of an earlier result's components, which have no errors.
        is_needed = first is None or first.differing or with_errors
        if is_needed and not (history.named and with_errors):
            plain = as_plain(history)
            if plain and not (recorded and recorded.sources() == plain.sources()):
                second = _compare(history, plain, rows, with_errors)
        compared = [each for each in (first, second) if each]
        faithful = [c for c in compared if not (c.differing or c.differing_errors)]

        #: The readings of them that reproduce its components.
        self.faithful = [each.original for each in faithful]
        #: Whether they can be read as it has recorded, which takes all of them.
        self.is_as_recorded = first is not None
        #: How many rows were compared.
        self.rows = max((each.rows for each in compared), default=0)
        #: In how many of them the components, or the kept columns, have changed since.
        self.changed = 0
        if first and not faithful:
            # Errors also differ where correlations were not kept, which is no change.
            in_errors = first.differing_errors if history.kept == "all" else 0
            self.changed = max(first.differing, in_errors)
        self.is_fuller = any(each.is_fuller for each in faithful)
        self.coarse = max((each.coarse for each in faithful), default=0)


class _Comparison(NamedTuple):
    """How many rows were compared, and in how many the components are other."""

    original: Original
    rows: int
    differing: int
    #: Those in which the errors differ, as they do if no correlations were kept.
    differing_errors: int
    #: Those that agree only because the input has been rounded too, and by over 1%.
    coarse: int
    #: Whether the input gives digits, or components, that the result has since lost.
    is_fuller: bool


def _compare(
    history: History, original: Original, rows: RowSource, with_errors: bool
) -> _Comparison | None:
    """Compare a result with its input, or return `None` if either cannot be read."""
    names = history.frame.names
    target = Target(history.frame.affine, dict(names), {}, 0.0, (), [])
    try:
        kept = replace(_map_of_input(history, original, with_errors), ids=())
        recipe, numbers = target.fitted(kept.frame, kept.keys)
        has_errors = any(each.has_error for each in kept.inputs.values())
        kernel = Kernel(recipe._replace(errors=has_errors), numbers, current_engine())
        if not kernel.outputs:  # a Cartesian result that has kept ra and dec alone
            return None
        held = _held_fields(history, target, kernel)
        roles = {name: role for f in held.values() for name, role in f.roles.items()}
        compared, counts = 0, np.zeros(4, int)
        for batch in rows.batches(roles | kept.roles):
            compared += batch.rows
            counts += _count_differing(batch, held, kept, kernel)
    except ValueError:  # as for text in a kept column, which must not stop the run
        return None
    differing, in_errors, coarse, rounded = counts.tolist()
    has_lost_some = any(
        name in history.made and (key,) not in held and (key,) in kernel.outputs
        for key, name in names.items()
    )
    is_fuller = rounded > 0 or has_lost_some
    return _Comparison(original, compared, differing, in_errors, coarse, is_fuller)


def _map_of_input(history: History, original: Original, with_errors: bool) -> ColumnMap:
    # Monte Carlo would take as long again, and the Sun's errors are not recorded whole.
    if with_errors and history.errors == "linear" and not history.has_solar_errors:
        with suppress(ValueError):
            return original.column_map(errors="linear")
    return original.column_map(errors=None)


def _held_fields(history: History, target: Target, kernel: Kernel) -> dict[Key, Field]:
    """Return those of a result's values, errors and correlations that it still has."""
    maker, fields = FieldMaker.make(history.catalog, Options(), {}), {}
    for key in dict.fromkeys([*((name,) for name in target.names), *kernel.outputs]):
        # The angles' errors are in another unit than the kernels'.
        is_wanted = key not in (("lon", "error"), ("lat", "error"))
        name = target.column(key)
        if is_wanted and name in history.columns and history.owns(name):
            # Column.round drops the unit. The comparison shows if it was still this.
            unit = target.unit(key) or u.one
            fields[key] = maker.field(name, Purpose(name, unit, unit))
    return fields


def _count_differing(
    batch: Catalog, held: Mapping[Key, Field], kept: ColumnMap, kernel: Kernel
) -> np.ndarray:
    """Count the rows as `_Comparison` does, and then those that are rounded."""
    reader = RowReader(batch, kept)

    def work(rows: slice) -> np.ndarray:
        block, inputs = Block(batch.reader, rows, rows.start), reader.read(rows)[0]
        again = kernel.results(inputs)
        values, errors, coarse, rounded = flags = np.zeros((4, block.size), bool)
        shifts: dict[Rounding, dict[Key, Array]] = {}
        for key, field in held.items():
            column = block.numbers(field)
            gap = _gap(key, column, again.get(key, np.full(block.size, np.nan)))
            if (gap > 0).any():  # unless the result was rounded for saving
                rounded |= gap > 0
                rounding = Rounding.of(column)
                gap -= rounding.error(np.nan_to_num(column))
            if (gap > 0).any() and key in again:  # and perhaps its kept columns with it
                if len(key) == 1:
                    coarse |= gap > _COARSE * _sizes(column)
                if rounding not in shifts:
                    shifts[rounding] = _shifts(kernel, inputs, again, rounding)
                gap -= shifts[rounding][key]
            differs = values if len(key) == 1 else errors
            differs |= gap > 0
        return np.count_nonzero(flags, axis=1)

    return sum(kernel.over_blocks(batch.rows, work), np.zeros(4, int))


def _sizes(column: Array) -> Array:
    """Return each value's size, or the median size for one that is near zero."""
    sizes = np.nan_to_num(abs(column))
    return np.maximum(sizes, np.median(sizes[sizes > 0])) if sizes.any() else sizes


def _gap(key: Key, held: Array, again: Array) -> Array:
    """Return by how much more than the processors' rounding two columns differ."""
    if key[-1] == "corr":  # an empty one is read as zero
        return abs(np.nan_to_num(held) - np.nan_to_num(again)) - _CORRELATION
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
            moved = kernel.results(
                {**inputs, name: column - np.copysign(error, column)}
            )
            for key, shift in shifts.items():
                with np.errstate(invalid="ignore"):
                    shift += np.nan_to_num(_distance(key, results[key], moved[key]))
    return shifts
