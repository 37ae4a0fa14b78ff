"""Read blocks of a catalogue as the kernels' inputs, and check them on the way."""

from collections import Counter
from functools import reduce
from operator import add

import numpy as np

from ..engine.recipes import Key
from ..kinematics.affine import Array
from ..kinematics.geometry import reciprocal
from . import tally
from .containers import Catalog, Reader, reader_of
from .layout import Layout, Term
from .numbers import check_range, to_floats
from .options import Options

_RULES = {
    "lat": (-90.0, 90.0, "a declination lies within ±90 deg"),
    "error": (0.0, np.inf, "an error cannot be negative"),
    "corr": (-1.0, 1.0, "a correlation lies within ±1"),
}


def check_input(key: Key, values: Array, name: str, first_row: int) -> None:
    """Refuse a declination, an error or a correlation that cannot be."""
    if key[-1] in _RULES:
        low, high, rule = _RULES[key[-1]]
        check_range(values, low, high, name, first_row, rule)


class Stars:
    """A catalogue's measurements. Its first row is ``first_row`` of a larger whole."""

    def __init__(self, catalog: Catalog, layout: Layout, first_row: int = 0) -> None:
        self._first_row = first_row

        def reader(term: Term) -> Reader:
            if isinstance(term.source, str):
                return catalog.reader(term.source)
            return reader_of(
                np.broadcast_to(term.source, catalog.rows, subok=True)
                if not term.source.shape
                else term.source
            )

        self._inputs = {
            key: (layout.describe(key), [(reader(term), term.scale) for term in terms])
            for key, terms in layout.terms.items()
        }

    def read(self, rows: slice) -> tuple[dict[Key, Array], Counter[str]]:
        """Return the inputs, some of them views, and the counts to warn about."""
        first = self._first_row + rows.start
        inputs, counts = {}, Counter[str]()
        for key, (name, terms) in self._inputs.items():
            inputs[key] = reduce(
                add, (to_floats(read(rows), name, first, s) for read, s in terms)
            )
            check_input(key, inputs[key], name, first)
        if ("parallax",) in inputs:
            counts[tally.NON_POSITIVE] = int(np.count_nonzero(inputs["parallax",] <= 0))
        if ("distance",) in inputs:
            distance = inputs["distance",]
            counts[tally.NEGATIVE] = int(np.count_nonzero(distance < 0))
            if counts[tally.NEGATIVE] or np.isinf(distance).any():
                inputs["distance",] = np.where(
                    (distance < 0) | np.isinf(distance), np.nan, distance
                )
        counts[tally.EMPTY_CORRELATION] = _fill_correlations(inputs)
        return inputs, counts


def read_icrs(
    catalog: Catalog, options: Options
) -> tuple[dict[str, Array], Counter[str]]:
    """Return all rows as from `Stars.read`, with a distance in place of a parallax."""
    stars = Stars(catalog, Layout(catalog, options))
    inputs, counts = stars.read(slice(0, catalog.rows))
    values = {name: array for (name,), array in inputs.items()}
    if "parallax" in values:
        with np.errstate(all="ignore"):
            values["distance"] = reciprocal(values.pop("parallax"))
    return values, counts


def _fill_correlations(inputs: dict[Key, Array]) -> int:
    """Put zero for empty correlations; count the rows in which that matters."""
    matters = np.zeros(len(inputs["lon",]), bool)
    for key in [key for key in inputs if key[-1] == "corr"]:
        empty = np.flatnonzero(np.isnan(inputs[key]))
        if empty.size:
            inputs[key] = inputs[key].copy()
            inputs[key][empty] = 0.0
            matters[empty] |= np.isfinite(
                inputs[key[:1]][empty] + inputs[key[1:2]][empty]
            )
    return int(np.count_nonzero(matters))
