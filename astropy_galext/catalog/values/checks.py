"""Test what had to be assumed against the values themselves."""

from collections import Counter
from collections.abc import Mapping

import astropy.units as u
import numpy as np

from ...kinematics.affine import Array
from ...kinematics.trig import wrap
from ...spelling import option
from ...tabular.containers import Catalog
from ...tabular.numbers import ColumnError, Rounding
from ..columns.model import ColumnMap, CrossCheck
from ..columns.quantities import known_distance, quantity_of
from . import tally

# Half-way, on a log scale, from the right unit to the next: a factor of 1000 away.
_CONTRADICTION = 30.0
_CONFIRMATION = 10.0
# How far, in mas, a parallax may be off: at least, and at most if it has no error.
_LEAST_SLACK, _MOST_SLACK = 0.1, 3.0
_STRIDE = 256
# The sky in bands of declination.
_BAND, _BANDS = 30, range(-3, 3)


def may_be_hours(column_map: ColumnMap, catalog: Catalog) -> bool:
    """Tell whether a right ascension that is taken as degrees might be in hours."""
    if column_map.frame.is_cartesian or column_map.knows_ra:
        return False
    ra = column_map.inputs["lon"].value
    if (ra.syntax, ra.basis) != ("ra", "assumed") or not isinstance(ra.source, str):
        return False
    name = ra.source.strip().lower()
    says_degrees = "deg" in name or name == "ra_d"
    # A file's reader gives a unit to the angles that it converts from sexagesimal.
    return not says_degrees and catalog.unit(ra.source) is None


def weigh_hours(ra: Array, dec: Array) -> Counter[str]:
    """Count the right ascensions that could be hours, and note their declinations."""
    if (ra[::_STRIDE] > 24).any():  # which settles it for nearly any table
        return Counter([tally.NOT_HOURS])
    bands = {_band(i): (dec // _BAND == i) for i in _BANDS}
    within, beyond = (ra >= 0) & (ra <= 24), (ra < 0) | (ra > 24)
    return _counted({tally.MAYBE_HOURS: within, tally.NOT_HOURS: beyond, **bands})


def _band(number: int) -> str:
    return f"declinations from {number * _BAND}"


def weigh_distances(distance: Array, parallax: Array, error: Array) -> Counter[str]:
    """Count the distances, in kpc, that their parallaxes confirm and contradict."""
    most = distance * (np.maximum(parallax, 0) + np.fmax(3 * error, _LEAST_SLACK))
    least = distance * (parallax - np.where(np.isnan(error), _MOST_SLACK, 3 * error))
    product = distance * parallax
    is_far_off = (most < 1 / _CONTRADICTION) | (least > _CONTRADICTION)
    return _counted(
        {
            tally.TESTED: np.isfinite(product) & (distance > 0),
            tally.CONFIRMED: (product > 1 / _CONFIRMATION) & (product < _CONFIRMATION),
            tally.CONTRADICTED: is_far_off & (distance > 0),
        }
    )


def count_disagreements(check: CrossCheck, read: Array, other: Array) -> Counter[str]:
    """Count the rows in which both columns have a value, and not the same."""
    with np.errstate(all="ignore"):
        if check.label == "distance" and check.read.unit != check.other.unit:
            read = 1 / read  # a parallax
        gap = other - read
        if check.read.unit == u.deg:  # -10 deg comes back as 350
            gap = wrap(gap, -180.0)
        # The input may have been float32, and have been through text since.
        gap = abs(gap) - 1e-6 * abs(read) - 1e-9
        if (gap > 0).any():  # unless either was rounded for saving
            gap -= sum(Rounding.of(each).error(each) for each in (read, other))
        return _counted({_disagreement_key(check): gap > 0})


def _disagreement_key(check: CrossCheck) -> str:
    return f"{check.read.label} is not {check.other.label}"


def on_disagreements(column_map: ColumnMap, counts: Counter[str]) -> list[str]:
    """Return a warning for each column that differs from one that it should equal."""
    return [
        f"{check.read.label!r} is read, but disagrees with {check.other.label!r}. "
        f"{check.meaning} Name the one that you mean with "
        f"{option('columns', {check.label: ...})}."
        for check in failed_checks(column_map, counts)
    ]


def failed_checks(column_map: ColumnMap, counts: Counter[str]) -> list[CrossCheck]:
    """Return the cross-checks that some row fails."""
    return [
        check for check in column_map.cross_checks if counts[_disagreement_key(check)]
    ]


def _counted(votes: Mapping[str, np.ndarray]) -> Counter[str]:
    return +Counter({key: int(np.count_nonzero(where)) for key, where in votes.items()})


def verdicts(column_map: ColumnMap, counts: Mapping[str, int]) -> list[str]:
    """Return the warnings about assumed units, or refuse one that is surely wrong."""
    counts = Counter(counts)
    return [
        *on_hours(column_map, counts),
        *_on_distances(column_map, counts),
        *on_disagreements(column_map, counts),
    ]


def on_hours(column_map: ColumnMap, counts: Counter[str]) -> list[str]:
    """Return the warning about a right ascension that never exceeds 24."""
    if counts[tally.NOT_HOURS] or not counts[tally.MAYBE_HOURS]:
        return []
    column = column_map.inputs["lon"].value.label
    # Under Gaia's name it is a field near ra = 0, unless that covers much of the sky.
    bands = sum(counts[_band(i)] > 0 for i in _BANDS)
    is_wide = bands >= 3 and counts[tally.MAYBE_HOURS] >= 5
    if quantity_of(column.strip().lstrip("_")) == "lon" and not is_wide:
        return []
    return [
        f"Column {column!r} has no unit and stays within 0 to 24. It is taken as "
        f"degrees, but may be hours: say which with "
        f"{option('units', {column: 'hourangle'})} or 'deg'."
    ]


def _on_distances(column_map: ColumnMap, counts: Counter[str]) -> list[str]:
    if "distance" not in column_map.inputs:
        return []
    notices = []
    for field in (each.value for each in column_map.inputs["distance"].alternatives):
        if field.basis != "assumed":
            continue
        advice = f"Give its unit with {option('units', {field.label: 'kpc'})} or 'pc'."
        if 2 * counts[tally.CONTRADICTED] > counts[tally.TESTED]:
            raise ColumnError(
                f"Column {field.label!r} has no unit, and in {field.unit} it "
                "contradicts the parallax by orders of magnitude in "
                f"{counts[tally.CONTRADICTED]} of {counts[tally.TESTED]} rows. "
                f"{advice}"
            )
        # Many tables have a Dist, in any unit. The other names are one catalogue's.
        is_common = known_distance(field.label) == "Dist"
        if is_common and 2 * counts[tally.CONFIRMED] <= counts[tally.TESTED]:
            notices.append(
                f"Column {field.label!r} has no unit. It is taken as {field.unit}, as "
                f"in VizieR's Gaia DR3, but no parallax confirms that. {advice}"
            )
    return notices


def warnings_on(column_map: ColumnMap, counts: Mapping[str, int]) -> list[str]:
    """Return all the warnings that the counts of a whole table call for."""
    return [*verdicts(column_map, counts), *tally.messages(counts)]
