"""Test the units that had to be assumed against the values themselves."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...kinematics.affine import Array
from ...spelling import option
from ..columns import quantities as names
from ..layout import Layout
from ..tables.containers import Catalog
from . import tally
from .numbers import ColumnError

# Half-way, on a log scale, from the right unit to the next: a factor of 1000 away.
_CONTRADICTION = 30.0
_CONFIRMATION = 10.0
# How far, in mas, a parallax may be off: at least, and at most if it has no error.
_LEAST_SLACK, _MOST_SLACK = 0.1, 3.0


def doubts_hours(layout: Layout, catalog: Catalog) -> bool:
    """Tell whether a right ascension that is taken as degrees might be in hours."""
    if "lon" not in layout.offers:
        return False
    term = layout.offers["lon"][0].value
    if (term.kind, term.basis) != ("ra", "assumed") or not isinstance(term.source, str):
        return False
    name = term.source.strip().lower()
    is_standard = (
        names.role_of(name.lstrip("_")) == "ra" or "deg" in name or name == "ra_d"
    )
    # A reader gives a unit to the angles that it has converted from sexagesimal.
    return not is_standard and catalog.unit(term.source) is None


def weigh_distances(distance: Array, parallax: Array, error: Any) -> Counter[str]:
    """Count the distances, in kpc, that their parallaxes confirm and contradict."""
    most = distance * (np.maximum(parallax, 0) + np.fmax(3 * error, _LEAST_SLACK))
    least = distance * (parallax - np.where(np.isnan(error), _MOST_SLACK, 3 * error))
    product = distance * parallax
    votes = {
        tally.TESTED: np.isfinite(product) & (distance > 0),
        tally.CONFIRMED: (product > 1 / _CONFIRMATION) & (product < _CONFIRMATION),
        tally.CONTRADICTED: (distance > 0)
        & ((most < 1 / _CONTRADICTION) | (least > _CONTRADICTION)),
    }
    return Counter({key: int(np.count_nonzero(where)) for key, where in votes.items()})


def verdicts(layout: Layout, counts: Mapping[str, int]) -> list[str]:
    """Return the warnings about assumed units, or refuse one that is surely wrong."""
    counts, notices = Counter(counts), []
    if counts[tally.WITHIN_24] and not counts[tally.BEYOND_24]:
        column = layout.offers["lon"][0].value.source
        notices.append(
            f"Column {column!r} has no unit and stays within 0 to 24. It is taken as "
            f"degrees, but may be hours: say which with "
            f"{option('units', {column: 'hourangle'})} or 'deg'."
        )
    for term in (offer.value for offer in layout.offers.get("distance", ())):
        if term.basis != "assumed":
            continue
        advice = f"Give its unit with {option('units', {term.source: 'kpc'})} or 'pc'."
        if 2 * counts[tally.CONTRADICTED] > counts[tally.TESTED]:
            raise ColumnError(
                f"Column {term.source!r} has no unit, and in {term.unit} it "
                "contradicts the parallax by orders of magnitude in "
                f"{counts[tally.CONTRADICTED]} of {counts[tally.TESTED]} rows. "
                f"{advice}"
            )
        is_common = names.known_distance(term.source) == "Dist"
        if is_common and 2 * counts[tally.CONFIRMED] <= counts[tally.TESTED]:
            notices.append(
                f"Column {term.source!r} has no unit. It is taken as {term.unit}, as "
                f"in VizieR's Gaia DR3, but no parallax confirms that. {advice}"
            )
    return notices


def warnings_on(layout: Layout, counts: Mapping[str, int]) -> list[str]:
    """Return all the warnings that the counts of a whole table call for."""
    return [*verdicts(layout, counts), *tally.messages(counts)]
