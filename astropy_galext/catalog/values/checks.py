"""Test what had to be assumed against the values themselves."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u
import numpy as np

from ...engine.recipes import Key
from ...kinematics.affine import Array
from ...kinematics.geometry import reciprocal, tangential_speed
from ...kinematics.trig import wrap
from ...notices import Cure, Notice, cure
from ...tabular.containers import Catalog
from ...tabular.names import listing
from ...tabular.numbers import ColumnError, Rounding
from ..columns.fields import DEFAULT_MARKS, SUSPECT_MARKS
from ..columns.model import Alternative, ColumnMap, CrossCheck, Field
from ..columns.quantities import known_distance, quantity_of
from . import tally
from .block import Block, read_errors

# Half-way, on a log scale, from the right unit to the next: a factor of 1000 away.
_CONTRADICTION = 30.0
_CONFIRMATION = 10.0
# How far, in mas, a parallax may be off: at least, and at most if it has no error.
_LEAST_SLACK, _MOST_SLACK = 0.1, 3.0
_STRIDE = 256
# A longer block than _WHOLE is sampled, unless the sample would have too few values.
_WHOLE, _SAMPLE, _ENOUGH = 2000, 400, 20
FEWEST_ROWS = 5
#: The quantities in which tables write 0 for no value.
MEASURED = ("parallax", "distance", "pm_lon", "pm_lat", "rv")
# Tangential speeds in km/s that nine stars in ten do not stay below, or above. The
# noise of a dwarf galaxy's faintest stars, 2 mas/yr at 250 kpc, is 2400 km/s.
TOO_SLOW, TOO_FAST = 0.3, 5000.0
# In kpc: no star has a parallax beyond the first, nor more than noise as its proper
# motion beyond the second.
_MEGAPARSEC, _LOCAL_GROUP = 1000.0, 1500.0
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


def weigh_hours(block: Block, ra: Array, dec: Array) -> None:
    """Count the right ascensions that could be hours, and note their declinations."""
    if (ra[::_STRIDE] > 24).any():  # which settles it for nearly any table
        block.counts[tally.NOT_HOURS] += 1
        return
    block.count(tally.MAYBE_HOURS, (ra >= 0) & (ra <= 24))
    block.count(tally.NOT_HOURS, (ra < 0) | (ra > 24))
    for number in _BANDS:
        block.count(_band(number), dec // _BAND == number)


def _band(number: int) -> str:
    return f"declinations from {number * _BAND}"


def weigh_distances(block: Block, distance: Array, control: Alternative) -> None:
    """Count the distances, in kpc, that their parallaxes confirm and contradict."""
    parallax = block.uncounted().numbers(control.value)
    (error,) = read_errors(block.uncounted(), control.errors)
    most = distance * (np.maximum(parallax, 0) + np.fmax(3 * error, _LEAST_SLACK))
    least = distance * (parallax - np.where(np.isnan(error), _MOST_SLACK, 3 * error))
    product = distance * parallax
    is_far_off = (most < 1 / _CONTRADICTION) | (least > _CONTRADICTION)
    is_near = (product > 1 / _CONFIRMATION) & (product < _CONFIRMATION)
    block.count(tally.TESTED, np.isfinite(product) & (distance > 0))
    block.count(tally.CONFIRMED, is_near)
    block.count(tally.CONTRADICTED, is_far_off & (distance > 0))


def _sample(*columns: Array) -> tuple[list[Array], int]:
    """Return some rows that have all these values, and how many each stands for."""
    rows = len(columns[0])
    step = 1 if rows <= _WHOLE else rows // _SAMPLE
    parts = [column[::step] for column in columns]
    is_whole = np.isfinite(sum(parts[1:], parts[0]))
    if step > 1 and np.count_nonzero(is_whole) < _ENOUGH:  # few stars have them
        parts, step, is_whole = list(columns), 1, np.isfinite(sum(columns))
    return [part[is_whole] for part in parts], step


def weigh_zeros(block: Block, field: Field, values: Array) -> None:
    """Count a column's values, and those among them that are exactly zero."""
    if field.marks == DEFAULT_MARKS:
        (present,), step = _sample(values)
        block.counts[_present_in(field)] += step * len(present)
        block.count(tally.holding(field.label, 0), present == 0, step)


def _present_in(field: Field) -> str:
    return f"values in {field.label}"


def weigh_units(
    block: Block, column_map: ColumnMap, inputs: Mapping[Key, Array]
) -> None:
    """Count the stars that the assumed units would make too far, too fast or slow."""
    fields = {key: each.value for key, each in column_map.inputs.items()}
    assumed = {key for key, field in fields.items() if field.basis == "assumed"}
    if "rv" in assumed:
        (velocity,), step = _sample(inputs["rv",])
        block.counts[tally.VELOCITIES] += step * len(velocity)
        # Galaxies and quasars are faster than any star too, but they all recede.
        block.count(tally.RUSHING, velocity < -TOO_FAST, step)
    if "parallax" in assumed:
        (parallax,), step = _sample(inputs["parallax",])
        block.count(tally.PARALLAXES, parallax > 0, step)
        block.count(tally.FAR, (parallax > 0) & (parallax < 1 / _MEGAPARSEC), step)
    depth = "parallax" if "parallax" in fields else "distance"
    keys = (depth, "pm_lon", "pm_lat")
    has_speeds = all(key in fields for key in keys)
    # At one distance for all, as that of a dwarf galaxy, the foreground is too fast.
    if not has_speeds or assumed.isdisjoint(keys) or fields[depth].is_one_value:
        return
    (distance, pm_lon, pm_lat), step = _sample(*(inputs[key,] for key in keys))
    with np.errstate(all="ignore"):
        distance = reciprocal(distance) if depth == "parallax" else distance
        speeds = tangential_speed(distance, pm_lon, pm_lat)
    moves = (speeds > 0) & np.isfinite(speeds)
    if depth == "distance" and fields[depth].basis == "declared":
        moves &= distance < _LOCAL_GROUP
    block.count(tally.SPEEDS, moves, step)
    block.count(tally.SLOW, moves & (speeds < TOO_SLOW), step)
    block.count(tally.FAST, moves & (speeds > TOO_FAST), step)
    block.count(tally.UNEVEN, moves & (abs(pm_lon) < abs(pm_lat) / 4), step)


def count_disagreements(block: Block, check: CrossCheck) -> None:
    """Count the rows in which both columns have a value, and not the same."""
    read, other = map(block.uncounted().numbers, (check.read, check.other))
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
        block.count(_disagreement_key(check), gap > 0)


def _disagreement_key(check: CrossCheck) -> str:
    return f"{check.read.label} is not {check.other.label}"


def on_disagreements(column_map: ColumnMap, counts: Counter[str]) -> list[Notice]:
    """Return a warning for each column that differs from one that it should equal."""
    notices = []
    for check in failed_checks(column_map, counts):
        read, other = check.read.label, check.other.label
        # A parallax is checked by a distance, which has an option of its own.
        is_parallax = check.label == "distance" and check.read.unit != check.other.unit
        named = {"parallax" if is_parallax else check.label: read}, {check.label: other}
        ways = [cure("Name the one that you mean", columns=each) for each in named]
        problem = f"{read!r} is read, but disagrees with {other!r}. {check.meaning}"
        notices.append(Notice(problem, *ways))
    return notices


def failed_checks(column_map: ColumnMap, counts: Counter[str]) -> list[CrossCheck]:
    """Return the cross-checks that some row fails."""
    return [
        check for check in column_map.cross_checks if counts[_disagreement_key(check)]
    ]


def verdicts(column_map: ColumnMap, counts: Mapping[str, int]) -> list[Notice]:
    """Return the warnings about what was assumed, or refuse what is surely wrong."""
    counts = Counter(counts)
    return [
        *on_hours(column_map, counts),
        *_on_distances(column_map, counts),
        *on_marks(column_map, counts),
        *on_units(column_map, counts),
        *on_disagreements(column_map, counts),
    ]


def on_hours(column_map: ColumnMap, counts: Counter[str]) -> list[Notice]:
    """Return the warning about a right ascension that never exceeds 24."""
    if counts[tally.NOT_HOURS] or not counts[tally.MAYBE_HOURS]:
        return []
    column = column_map.inputs["lon"].value.label
    # Under Gaia's name it is a field near ra = 0, unless that covers much of the sky.
    bands = sum(counts[_band(i)] > 0 for i in _BANDS)
    is_wide = bands >= 3 and counts[tally.MAYBE_HOURS] >= FEWEST_ROWS
    if quantity_of(column.strip().lstrip("_")) == "lon" and not is_wide:
        return []
    problem = (
        f"Column {column!r} has no unit and stays within 0 to 24. It is taken as "
        "degrees, but may be hours."
    )
    return [Notice(problem, *_either_unit(column, "hourangle", "deg"))]


def _either_unit(column: str, *units: str) -> list[Cure]:
    return [cure("Say which unit it is in", units={column: unit}) for unit in units]


def _on_distances(column_map: ColumnMap, counts: Counter[str]) -> list[Notice]:
    if "distance" not in column_map.inputs:
        return []
    notices = []
    for field in (each.value for each in column_map.inputs["distance"].alternatives):
        if field.basis != "assumed":
            continue
        ways = _either_unit(field.label, "kpc", "pc")
        if 2 * counts[tally.CONTRADICTED] > counts[tally.TESTED]:
            problem = (
                f"Column {field.label!r} has no unit, and in {field.unit} it "
                "contradicts the parallax by orders of magnitude in "
                f"{counts[tally.CONTRADICTED]} of {counts[tally.TESTED]} rows."
            )
            raise ColumnError(Notice(problem, *ways))
        # Many tables have a Dist, in any unit. The other names are one catalogue's.
        is_common = known_distance(field.label) == "Dist"
        if is_common and 2 * counts[tally.CONFIRMED] <= counts[tally.TESTED]:
            problem = (
                f"Column {field.label!r} has no unit. It is taken as {field.unit}, as "
                "in VizieR's Gaia DR3, but no parallax confirms that."
            )
            notices.append(Notice(problem, *ways))
    return notices


def on_marks(column_map: ColumnMap, counts: Counter[str]) -> list[Notice]:
    """Return a warning for numbers such as 0 or 999.9 that seem to mean no value."""
    missing, said = {}, []
    for key in () if column_map.frame.is_declared else MEASURED:
        given = column_map.inputs.get(key)
        for field in (each.value for each in given.alternatives) if given else ():
            if marks := _likely_marks(field, counts):
                said.append(f"{marks[0]:g} in {field.label!r}")
                # Named marks replace the usual ones, so those are named too.
                missing[field.label] = marks + usual_marks_in(field, counts)
    if not missing:
        return []
    problem = (
        f"Many stars have {', '.join(said)}. That is read as a measurement, but is "
        "likely to mean no value."
    )
    # An empty list would also take -9999 for a measurement.
    usual = {
        name: [m for m in marks if m in DEFAULT_MARKS]
        for name, marks in missing.items()
    }
    ways = cure("If it does", missing=missing), cure("If it is measured", missing=usual)
    return [Notice(problem, *ways, columns=missing)]


def _likely_marks(field: Field, counts: Counter[str]) -> list[float]:
    marks = _held(SUSPECT_MARKS, field, counts, 2) if counts[tally.SUSPECT] else []
    # A measurement is exactly 0 now and then, but not in a tenth of the rows. In all
    # of them, it is the user's own assumption.
    zeros, present = counts[tally.holding(field.label, 0)], counts[_present_in(field)]
    return [0.0, *marks] if max(2, present / 10) < zeros < present else marks


def usual_marks_in(field: Field, counts: Counter[str]) -> list[float]:
    """Return those of -9999 and its like that a column holds."""
    return _held(DEFAULT_MARKS, field, counts, 1)


def _held(
    marks: Iterable[float], field: Field, counts: Counter[str], least: int
) -> list[float]:
    """Return the marks that a column holds in at least so many rows."""
    return sorted(
        {round(m, 2) for m in marks if counts[tally.holding(field.label, m)] >= least}
    )


def on_units(column_map: ColumnMap, counts: Counter[str]) -> list[Notice]:
    """Return the warnings for assumed units that make stars too far, fast or slow."""
    fields = {key: each.value for key, each in column_map.inputs.items()}
    present = [fields[key] for key in ("pm_lon", "pm_lat") if key in fields]
    motions = [each.label for each in present if each.basis == "assumed"]
    notices = _on_speeds(fields, motions, counts)
    if not notices and 2 * counts[tally.FAR] > counts[tally.PARALLAXES]:
        column = fields["parallax"].label
        problem = (
            f"Column {column!r} has no unit. It is taken as mas, which puts most stars "
            "beyond 1 Mpc."
        )
        # The speeds looked right, so the proper motions are off by the same factor.
        units = {column: "arcsec"} | dict.fromkeys(motions, "arcsec/yr")
        if_so = cure("If the table is in arcsec", units=units)
        notices.append(Notice(problem, if_so, cure("If not", units={column: "mas"})))
    if FEWEST_ROWS <= counts[tally.VELOCITIES] <= 10 * counts[tally.RUSHING]:
        column = fields["rv"].label
        problem = (
            f"Column {column!r} has no unit, and is too large for the assumed km/s."
        )
        notices.append(Notice(problem, *_either_unit(column, "m/s", "km/s")))
    return notices


def _on_speeds(
    fields: Mapping[str, Field], motions: list[str], counts: Counter[str]
) -> list[Notice]:
    """``motions`` are the columns of proper motions whose unit is assumed."""
    stars, is_slow = counts[tally.SPEEDS], counts[tally.SLOW] > counts[tally.FAST]
    if stars < FEWEST_ROWS or max(counts[tally.SLOW], counts[tally.FAST]) < 0.9 * stars:
        return []
    depth = fields.get("parallax") or fields["distance"]
    assumed = [depth.label] * (depth.basis == "assumed") + motions
    likely: dict[str, Any]
    if is_slow and motions:
        likely = dict.fromkeys(motions, "arcsec/yr")
    elif depth.basis != "assumed":
        likely = dict.fromkeys(motions, "uas/yr")
    elif "parallax" in fields:
        likely = {depth.label: "uas" if is_slow else "arcsec"}
    else:
        likely = {depth.label: "kpc" if is_slow else "pc"}
    # One factor of 1000 does not mend a pmra in s/yr, which is the far smaller one.
    is_sure = 2 * counts[tally.UNEVEN] < stars if is_slow else depth.basis == "assumed"
    problem = (
        "Nine in ten stars have a tangential speed "
        f"{f'below {TOO_SLOW}' if is_slow else f'above {TOO_FAST:g}'} km/s, which real "
        f"stars do not. The units of {listing(assumed)} are only assumed."
    )
    units = likely if is_sure else dict.fromkeys(likely, ...)
    return [Notice(problem, cure("Give the true ones", units=units))]


def warnings_on(column_map: ColumnMap, counts: Mapping[str, int]) -> list[str]:
    """Return all the warnings that the counts of a whole table call for."""
    return [*verdicts(column_map, counts), *tally.messages(counts)]
