"""Tell the user, in a warning or a refusal, of good columns that stand unused."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ...spelling import either, option
from ...tabular.containers import Catalog
from ..columns.errors import ANGLES, NoErrorError
from ..columns.hints import USUAL_FRAMES
from ..columns.model import ColumnMap
from ..columns.search import NoPositionError, UnknownKeysError
from ..input_frame import InputFrame
from ..options import Options
from ..values.block import RowSource
from .ranking import DEPTHS, PAIRS, Candidate, best_pair, rank
from .words import errors_for

#: The kinds of proper motion.
MOTIONS = ("pmra", "pmdec", "pm_l_cosb", "pm_b")


def options_for(*candidates: Candidate) -> dict[str, Any]:
    """Return the options that would read some columns. ``...`` is an unknown unit."""
    options: dict[str, Any] = {}
    if any(each.kind in ("l", "b", "pm_l_cosb", "pm_b") for each in candidates):
        options["input_frame"] = "galactic"
    for each in candidates:
        if each.label == "distance":
            options["distance"] = each.column
        else:
            options.setdefault("columns", {})[each.label] = each.column
        if each.standard is not None:
            options["radial_velocity_frame"] = USUAL_FRAMES[each.standard]
    units = {
        each.column: each.unit or ... for each in candidates if not each.is_settled
    }
    return options | {"units": units} if units else options


def how_to_use(*candidates: Candidate) -> str:
    """Return those options as the user would type them."""
    spelt = [option(name, value) for name, value in options_for(*candidates).items()]
    return either(", ", " ").join(spelt)


def unused(
    catalog: Catalog,
    rows: RowSource,
    column_map: ColumnMap | None,
    kinds: Iterable[str],
) -> list[Candidate]:
    """Return the candidates for some kinds of value that are not read already."""
    read = {} if column_map is None else column_map.roles
    return rank(catalog, rows, tuple(kinds), but=read)


def best_motions(candidates: list[Candidate]) -> tuple[Candidate, Candidate] | None:
    """Return the likeliest proper motions, on ICRS axes if there are such."""
    return best_pair(candidates, PAIRS[2]) or best_pair(candidates, PAIRS[3])


def absent_kinds(column_map: ColumnMap) -> tuple[str, ...]:
    """Return the kinds of value that a table is read without."""
    if column_map.frame.is_cartesian:
        return ()
    keys = column_map.inputs.keys()
    return (
        *(() if keys & {"parallax", "distance"} else DEPTHS),
        *(() if "pm_lon" in keys else MOTIONS),
        *(() if "rv" in keys else ("radial_velocity",)),
    )


def on_unused(
    catalog: Catalog, rows: RowSource, column_map: ColumnMap, options: Options
) -> list[str]:
    """Return a notice for each absent quantity or error that has a candidate."""
    notices = []
    if _needs_all(options) and (kinds := absent_kinds(column_map)):
        # Those that another notice names, as a tie does, need no second word.
        told = " ".join(column_map.notices)
        found = unused(catalog, rows, column_map, kinds)
        found = [each for each in found if repr(each.column) not in told]
        depths = [each for each in found if each.kind in DEPTHS][:2]
        velocities = [each for each in found if each.kind == "radial_velocity"]
        velocities.sort(key=lambda each: each.standard is not None)
        notices += _offer("distance", [[each] for each in depths])
        # A result's motions are corrected or turned, and a pmra is not one of them.
        if not column_map.frame.is_declared and (pair := best_motions(found)):
            notices += _offer("proper motion", [pair])
        notices += _offer("radial velocity", [[each] for each in velocities[:2]])
    if options.errors is not None:
        notices += _on_unknown_errors(catalog, rows, column_map)
    return notices


def _needs_all(options: Options) -> bool:
    """Tell whether the target needs more than directions, as "galactic" does not."""
    target = options.frame
    if not isinstance(target, InputFrame):  # a SkyCoord may go anywhere
        return True
    return target.is_cartesian or not target.is_heliocentric or bool(options.add)


def _offer(what: str, choices: list[Any]) -> list[str]:
    if not choices:
        return []
    ways = "; or ".join(how_to_use(*candidates) for candidates in choices)
    return [f"No {what} is read, but the table may have one. To use it, give {ways}."]


def _on_unknown_errors(
    catalog: Catalog, rows: RowSource, column_map: ColumnMap
) -> list[str]:
    notices, read = [], column_map.roles
    for key, given in column_map.inputs.items():
        label = column_map.labels[key]
        for value in (each.value for each in given.alternatives if not each.errors):
            if key in ANGLES or value.is_one_value:
                continue
            named = errors_for(catalog, rows, label, value.label)
            named = named or {f"{label}_error": f"{label}_error"}
            if all(n in catalog.names and n not in read for n in named.values()):
                notices.append(
                    f"No error is read for {value.label!r}, so what needs it is NaN. "
                    f"If it has one, name it, as with {option('columns', named)}."
                )
    return notices


def add_to_refusal(refusal: ValueError, catalog: Catalog, rows: RowSource) -> None:
    """Put a likely way out before the list of columns that ends a refusal."""
    hint = None
    with suppress(ValueError):  # the refusal stands, whatever else is wrong
        hint = _way_out(refusal, catalog, rows)
    if hint is not None:
        first, marker, rest = str(refusal).partition(" The columns are:")
        refusal.args = (f"{first} Likely: {hint}.{marker}{rest}",)


def _way_out(refusal: ValueError, catalog: Catalog, rows: RowSource) -> str | None:
    if isinstance(refusal, NoErrorError):
        named: Mapping[str, str] = errors_for(
            catalog, rows, refusal.label, refusal.column
        )
        # Such as Gaia's, which the refusal has just ruled out.
        if not named or f"{refusal.label}_error" in named.values():
            return None
        return option("columns", named)
    if isinstance(refusal, NoPositionError) and not isinstance(
        refusal, UnknownKeysError
    ):
        found = rank(catalog, rows, ("ra", "dec", "l", "b"))
        if pair := best_pair(found, PAIRS[0]) or best_pair(found, PAIRS[1]):
            return how_to_use(*pair)
    return None
