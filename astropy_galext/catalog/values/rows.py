"""Read blocks of a catalogue as the kernels' inputs, and check them on the way."""

from collections import Counter
from functools import reduce
from typing import Any

import astropy.units as u
import numpy as np

from ...engine.driver import as_block
from ...engine.monte_carlo import LOG_WIDTHS
from ...engine.recipes import CARTESIAN, SPHERICAL, Key
from ...kinematics import distances
from ...kinematics.affine import Array
from ...kinematics.geometry import Direction, direction_of, project
from ...kinematics.trig import sincos
from ..layout import Layout, Offer
from ..tables.cells import Reader, reader_of
from ..tables.containers import Catalog
from ..terms import SENTINELS, Term
from . import checks as assumptions
from . import tally
from .angles import Joined, from_text
from .corrections import correct
from .numbers import RULES, check_input, to_floats

# The components of a vector come from one source.
_VECTORS = (CARTESIAN[:3], CARTESIAN[3:], SPHERICAL[:2], SPHERICAL[3:5])


class Stars:
    """A catalogue's measurements. Its first row is ``first_row`` of a larger whole."""

    def __init__(
        self, catalog: Catalog, layout: Layout, first_row: int = 0, skewed: bool = False
    ) -> None:
        self.layout, self.first_row = layout, first_row
        #: Whether the inputs are to include `LOG_WIDTHS`.
        self.skewed = skewed
        self.readers: dict[str, Reader] = {n: catalog.reader(n) for n in layout.kinds}
        self.doubts_hours = assumptions.doubts_hours(layout, catalog)

    def read(self, rows: slice) -> tuple[dict[Key, Array], Counter[str]]:
        """Return the inputs, some of them views, and the counts to warn about.

        Under (NAME, "origin") is the place of the offer that each row took, or -1.
        """
        block = _Block(self, rows)
        return block.inputs, block.counts


class _Block:
    """The reading of some rows."""

    def __init__(self, stars: Stars, rows: slice) -> None:
        self._stars, self._rows, layout = stars, rows, stars.layout
        self._first, self._size = stars.first_row + rows.start, rows.stop - rows.start
        self.inputs: dict[Key, Array] = {}
        self.counts = Counter[str]()
        offered = {
            quantity: [self._offer(quantity, offer) for offer in offers]
            for quantity, offers in layout.offers.items()
        }
        for quantity, found in offered.items():
            if quantity in layout.chosen:
                self._choose(quantity, offered)
            else:
                self.inputs |= found[0]
        if layout.turn is not None:
            angles = [self.inputs[name,] for name in SPHERICAL[:2]]
            outwards = Direction(*sincos(angles[0]), *sincos(angles[1])).triad[2]
            turned = direction_of(project(layout.turn.tolist(), outwards))[0].angles()
            self.inputs["lon",], self.inputs["lat",] = turned
        if layout.zero_point is not None:
            zero_point = self._numbers(layout.zero_point)
            self.inputs["parallax",] = self.inputs["parallax",] - zero_point
        if layout.corrections:
            needed = {
                name: self._numbers(term) for name, term in layout.correctors.items()
            }
            self.counts += correct(self.inputs, needed, layout.corrections)
        if ("parallax",) in self.inputs:
            self._count(tally.NON_POSITIVE, self.inputs["parallax",] <= 0)
        self._read_correlations()

    def _count(self, what: str, where: Any) -> None:
        if count := int(np.count_nonzero(where)):
            self.counts[what] += count

    def _numbers(self, term: Term, rule: str | None = None) -> Array:
        """Return a term in the kernels' unit, with NaN for all that means no value."""
        source, scale = term.source, term.scale
        if isinstance(source, Joined):
            cells_of = {n: self._stars.readers[n](self._rows) for n in source.kinds}
            values = source.read(cells_of, self._first, self.counts)
        elif isinstance(source, u.Quantity):
            whole = (
                source
                if source.shape
                else np.broadcast_to(source, self._rows.stop, subok=True)
            )
            values = to_floats(reader_of(whole)(self._rows), term.label, self._first)
        else:
            cells = self._stars.readers[source](self._rows)
            if term.kind in {"ra", "dec"} and cells[0].dtype.kind in "OSUT":
                values, is_sure = from_text(
                    cells, source, self._first, term.kind, scale
                )
                scale = 1.0
                self._count(tally.BEYOND_24, is_sure and term.kind == "ra")
            else:
                bad = np.inf if term.kind == "lenient" else None
                values = to_floats(cells, source, self._first, bad=bad)
        # One pass over clean data serves both the marks and the lower limit.
        least = (
            np.fmin.reduce(values, initial=np.inf) if term.missing or rule else np.inf
        )
        if term.missing and least <= term.missing[-1]:
            marked = np.isin(values, term.missing)
            values = np.where(marked, np.nan, values)
            if term.missing == SENTINELS:
                self._count(f"{tally.SENTINEL}{source}", marked)
        values = as_block(values, scale)
        low, high, _ = RULES.get(rule or "", (-np.inf, np.inf, ""))
        if term.kind == "lenient":
            wrong = np.isinf(values) | (values < low) | (values > high)
            self._count(tally.UNREADABLE, wrong)
            return np.where(wrong, np.nan, values) if wrong.any() else values
        if rule and (
            least * scale < low
            or (high < np.inf and np.fmax.reduce(values, initial=low) > high)
        ):
            check_input(rule, values, term.label, self._first)
        return values

    def _offer(self, quantity: str, offer: Offer) -> dict[Key, Array]:
        """Return one source's value and error."""
        values = self._numbers(offer.value, "lat" if quantity == "lat" else None)
        if quantity == "lon" and self._stars.doubts_hours:
            self._count(tally.WITHIN_24, (values >= 0) & (values <= 24))
            self._count(tally.BEYOND_24, (values < 0) | (values > 24))
        if quantity == "distance":
            return self._distance(offer, values)
        found: dict[Key, Array] = {(quantity,): values}
        if quantity in self._stars.layout.uncertain:
            terms = (*offer.errors, *self._stars.layout.fallbacks.get(quantity, ()))
            errors = [self._numbers(term, "error") for term in terms]
            found[quantity, "error"] = reduce(
                lambda known, further: np.where(np.isnan(known), further, known),
                errors or [np.full(self._size, np.nan)],
            )
        return found

    def _distance(self, offer: Offer, values: Array) -> dict[Key, Array]:
        with np.errstate(all="ignore"):  # gaps are meant to become NaN
            distance = (
                distances.from_modulus(values) if offer.value.is_magnitude else values
            )
            self._count(tally.NEGATIVE, distance < 0)
            if (impossible := (distance < 0) | np.isinf(distance)).any():
                distance = np.where(impossible, np.nan, distance)
            if (
                offer.value.basis == "assumed"
                and self._stars.layout.witness is not None
            ):
                self._weigh(distance, self._stars.layout.witness)
            if "distance" not in self._stars.layout.uncertain:
                return {("distance",): distance}
            spread = np.full((3, self._size), np.nan)
            further = [
                (term,) for term in self._stars.layout.fallbacks.get("distance", ())
            ]
            for terms in filter(None, (offer.errors, *further)):
                unknown = np.isnan(spread[0])
                spread[:, unknown] = self._spread(distance, terms)[:, unknown]
        keys = (("distance", "error"), *LOG_WIDTHS * self._stars.skewed)
        return {("distance",): distance, **dict(zip(keys, spread, strict=False))}

    def _spread(self, distance: Array, terms: tuple[Term, ...]) -> Array:
        """Return a distance's error and `LOG_WIDTHS`, from an error or two bounds."""
        spread = np.full((3, self._size), np.nan)
        if len(terms) == 1:
            spread[0] = self._numbers(terms[0], "error")
        else:
            low, high = map(self._numbers, terms)
            spread[0] = high / 2 - low / 2
            check_input(
                "error", spread[0], f"{terms[1].label} - {terms[0].label}", self._first
            )
            if self._stars.skewed:
                spread[1:] = distances.log_widths(distance, low, high)
        if terms[0].is_magnitude:
            spread[1:] = distances.LOG_PER_MAGNITUDE * spread[0]
            spread[0] = distance * spread[1]
        return spread

    def _weigh(self, distance: Array, witness: Offer) -> None:
        counts = self.counts.copy()  # what is wrong with the witness does not matter
        parallax = self._numbers(witness.value)
        error = self._numbers(witness.errors[0], "error") if witness.errors else np.nan
        self.counts = counts + assumptions.weigh_distances(distance, parallax, error)

    def _choose(
        self, quantity: str, offered: dict[str, list[dict[Key, Array]]]
    ) -> None:
        """Take in each row the first offer that has a value."""
        offers = offered[quantity]
        vector = next((v for v in _VECTORS if quantity in v), (quantity,))
        together = [q for q in vector if len(offered[q]) == len(offers)]
        present = [
            np.isfinite(sum(offered[q][place][q,] for q in together))
            for place in range(len(offers))
        ]
        for key in offers[0]:
            self.inputs[key] = np.select(present, [o[key] for o in offers], np.nan)
        self.inputs[quantity, "origin"] = np.select(present, range(len(offers)), -1)

    def _read_correlations(self) -> None:
        """Put zero for empty correlations; count the rows in which that matters."""
        if not self._stars.layout.correlations:
            return
        matters = np.zeros(self._size, bool)
        for key, terms in self._stars.layout.correlations.items():
            origins = [self.inputs.get((name, "origin")) for name in key[:2]]
            values = np.zeros(self._size)
            for places, term in terms.items():
                found = self._numbers(term, "corr")
                taken = [
                    o == at
                    for o, at in zip(origins, places, strict=True)
                    if o is not None
                ]
                values = (
                    np.where(np.all(taken, axis=0), found, values) if taken else found
                )
            empty = np.flatnonzero(np.isnan(values))
            if empty.size:
                values = values.copy()
                values[empty] = 0.0
                first, second = (self.inputs[name,][empty] for name in key[:2])
                matters[empty] |= np.isfinite(first + second)
            self.inputs[key] = values
        self._count(tally.EMPTY_CORRELATION, matters)
