"""Tell the user, in a warning or a refusal, of good columns that stand unused."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from ...notices import Cure, Notice, amended, cure
from ...tabular.containers import Catalog
from ...tabular.names import listing
from ..columns.errors import NoErrorError
from ..columns.hints import USUAL_FRAMES, likely_columns
from ..columns.mapping import needing_errors
from ..columns.model import ColumnMap
from ..columns.search import NoPositionError
from ..input_frame import InputFrame
from ..options import Options
from ..prefix import made_under
from ..values.block import RowSource
from .ranking import DEPTHS, PAIRS, Candidate, best_pair, rank
from .words import errors_for

#: The kinds of proper motion.
MOTIONS = ("pmra", "pmdec", "pm_l_cosb", "pm_b")
_MOST_OFFERS = 2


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


def unused(
    catalog: Catalog,
    rows: RowSource,
    column_map: ColumnMap | None,
    kinds: Iterable[str],
    prefix: str | None = None,
) -> list[Candidate]:
    """Return the candidates for some kinds of value that are not read already."""
    read = {} if column_map is None else column_map.roles
    made = [*chain(*made_under(catalog.meta).values())]
    if prefix:  # those are an earlier call's results
        made += [name for name in catalog.names if str(name).startswith(prefix)]
    return rank(catalog, rows, tuple(kinds), but={*read, *made})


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
    notices: list[str] = []
    if _needs_all(options) and (kinds := absent_kinds(column_map)):
        # Those that another notice names, as a tie does, need no second word.
        told = {name for each in column_map.notices for name in Notice.of(each).columns}
        found = unused(catalog, rows, column_map, kinds, options.prefix)
        found = [each for each in found if each.column not in told]
        velocities = [each for each in found if each.kind == "radial_velocity"]
        velocities.sort(key=lambda each: each.standard is not None)
        notices += _offer("distance", [(e,) for e in found if e.kind in DEPTHS])
        # A result's motions are corrected or turned, and a pmra is not one of them.
        if not column_map.frame.is_declared:
            notices += _offer("proper motion", motion_pairs(found, catalog))
        notices += _offer("radial velocity", [(each,) for each in velocities])
    if options.errors is not None:
        notices += _on_unknown_errors(catalog, rows, column_map, options)
    return notices


def motion_pairs(
    found: list[Candidate], catalog: Catalog
) -> list[tuple[Candidate, ...]]:
    """Return the likeliest proper motions, or else all that could pair off."""
    if pair := best_motions(found):
        return [pair]
    # A cross-match may have renamed half of each pair: pmRA_1, pmDE, PMRA_2, PMDEC.
    in_order = sorted(found, key=lambda each: catalog.names.index(each.column))
    halves = ([each for each in in_order if each.kind == kind] for kind in PAIRS[2])
    return list(zip(*halves, strict=False))


def no_distance(
    frame: str, catalog: Catalog, rows: RowSource, column_map: ColumnMap
) -> ValueError:
    """Return the refusal of a table without the distances that a frame needs."""
    problem = f"{frame} needs a distance, and none was recognised."
    choices = [(each,) for each in unused(catalog, rows, column_map, DEPTHS)]
    if offers := _offer("distance", choices):
        return ValueError(offers[0].but(problem=problem))
    return ValueError(
        Notice(
            problem,
            cure("Name a parallax or a distance", columns={"parallax": ...}),
            cure("Name a parallax or a distance", distance=...),
            cure("For positions on the sky alone", frame="galactic"),
            closing=[likely_columns(catalog.names, "parallax", "distance")],
        )
    )


def _needs_all(options: Options) -> bool:
    """Tell whether the target needs more than directions, as "galactic" does not."""
    target = options.frame
    if not isinstance(target, InputFrame):  # a SkyCoord may go anywhere
        return True
    return target.is_cartesian or not target.is_heliocentric or bool(options.add)


def _offer(what: str, choices: Sequence[tuple[Candidate, ...]]) -> list[Notice]:
    """Return a notice with the options that would read the first few choices."""
    ways, columns = [], list[str]()
    for first, *others in choices[:_MOST_OFFERS]:
        columns += [each.column for each in (first, *others)]
        if first.kind == "distance" and not (first.is_settled or first.unit):
            ways += [options_for(replace(first, unit=unit)) for unit in ("kpc", "pc")]
        else:
            ways.append(options_for(first, *others))
    cures = [Cure("These columns may hold one", way) for way in ways]
    notice = Notice(f"No {what} was recognised.", *cures, columns=columns)
    return [notice] if cures else []


def _on_unknown_errors(
    catalog: Catalog, rows: RowSource, column_map: ColumnMap, options: Options
) -> list[str]:
    """Return one warning that names each value without an error."""
    lacking, named = [], dict[str, Any]()
    for key, given in needing_errors(options, column_map.inputs).items():
        label = column_map.labels[key]
        for value in (each.value for each in given.alternatives if not each.errors):
            if not value.is_one_value:
                lacking.append(value.label)
                likely = _likely_errors(catalog, rows, label, value.label)
                named |= likely or {f"{label}_error": ...}
    sentences, cures = [], []
    if lacking:
        sentences.append(
            f"No error is read for {listing(lacking)}, so the errors that depend on "
            "these values are NaN."
        )
        cures.append(cure("If the table has what is missing, name it", columns=named))
    if column_map.has_exact_distance:
        sentences.append(
            "The distance that you gave has no error, and counts as exact."
        )
        cures.append(cure("To give it one", columns={"distance_error": ...}))
    return [Notice(" ".join(sentences), *cures, columns=lacking)] if sentences else []


def _likely_errors(
    catalog: Catalog, rows: RowSource, label: str, column: str
) -> Mapping[str, Any]:
    named = errors_for(catalog, rows, label, column)
    # Gaia's would have been read already, if it belonged to this column.
    return {} if f"{label}_error" in named.values() else named


def with_likely_cure(
    refusal: ValueError, catalog: Catalog, rows: RowSource
) -> ValueError:
    """Return a refusal that asks for a column, with the likeliest ones filled in."""
    options: Mapping[str, Any] = {}
    with suppress(ValueError):  # the refusal stands, whatever else is wrong
        if isinstance(refusal, NoErrorError):
            if named := _likely_errors(catalog, rows, refusal.label, refusal.column):
                options = {"columns": named}
        elif type(refusal) is NoPositionError:
            found = rank(catalog, rows, ("ra", "dec", "l", "b"))
            if pair := best_pair(found, PAIRS[0]) or best_pair(found, PAIRS[1]):
                options = options_for(*pair)
    if not options:
        return refusal
    way = Cure("These columns may hold it", options)
    return amended(refusal, cures=[way], closing=())
