"""Repeat the step that made a result, and compare what comes out with what it holds."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...engine.driver import Kernel, current_engine
from ...engine.recipes import Key
from ...kinematics.affine import Array
from ...kinematics.trig import wrap
from ..columns.frame import FrameChoice
from ..columns.mapping import map_in_frame
from ..columns.model import ColumnMap
from ..options import Options
from ..tables.containers import Catalog
from ..target import Target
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
        compared, counts = 0, np.zeros(2, int)
        for batch in rows.batches(roles):
            compared += batch.rows
            counts += _count_differing(batch, held, kept, kernel)
    except ValueError:  # as for text in a kept column, which must not stop the run
        return None
    return Comparison(compared, *counts.tolist())


def _maps(
    catalog: Catalog, record: Record, original: Original, with_errors: bool
) -> tuple[ColumnMap, ColumnMap]:
    """Map the components and the input, with errors if these can be repeated."""

    def both(errors: str | None) -> tuple[ColumnMap, ColumnMap]:
        options = Options(errors=errors)  # type: ignore[arg-type]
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
    """Count the rows whose values differ, and those whose errors do."""
    held_reader, kept_reader = RowReader(batch, held), RowReader(batch, kept)

    def work(rows: slice) -> np.ndarray:
        size = rows.stop - rows.start
        again = {key: np.empty(size) for key in kernel.outputs}
        kernel(kept_reader.read(rows)[0], again)
        values, errors = differs = np.zeros((2, size), bool)
        for key, found in held_reader.read(rows)[0].items():
            flags = values if len(key) == 1 else errors
            flags |= _differs(key, found, again.get(key, np.full(size, np.nan)))
        return np.count_nonzero(differs, axis=1)

    return sum(kernel.over_blocks(batch.rows, work), np.zeros(2, int))


def _differs(key: Key, held: Array, again: Array) -> np.ndarray | bool:
    if key in (("lon", "error"), ("lat", "error")):  # these are read in another unit
        return False
    if key[-1] == "corr":  # an empty one is read as zero
        return abs(held - np.nan_to_num(again)) > _CORRELATION
    if key == ("lon",):
        again = held + wrap(again - held, -180.0)
    return ~np.isclose(held, again, _RELATIVE, _ABSOLUTE, equal_nan=True)
