"""Decide how a result is read again: by its components, or by what it has kept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...notices import Cure, Notice, amended, cure, option
from ...tabular.containers import Catalog
from ...tabular.names import listing
from ..columns.frame import FrameChoice
from ..columns.model import ColumnMap
from ..columns.search import NoPositionError
from ..input_frame import MIXED, InputFrame
from ..options import Options
from ..values.block import RowSource
from .components import map_components, on_split_components
from .history import History, history_of
from .kept import Original, as_plain, as_recorded, map_kept_columns
from .replay import Comparison, compare


@dataclass(frozen=True)
class _Kept:
    """What the rows say about the input columns that a result has kept."""

    #: The readings of them that reproduce its components.
    faithful: tuple[Original, ...]
    #: How they compare if read as recorded, unless some are not there.
    recorded: Comparison | None
    #: How many rows that rests on.
    rows: int
    #: In how many of them the components, or the kept columns, have changed since.
    changed: int
    #: Whether they give digits, or components, that the result has since lost.
    is_fuller: bool
    #: In how many rows their own rounding has moved what they give by over 1%.
    coarse: int


def map_result(
    catalog: Catalog, options: Options, choice: FrameChoice, rows: RowSource
) -> ColumnMap:
    """Return all that is read of a table that declares this frame."""
    history = history_of(catalog, choice.frame)
    if _has_lost_position(catalog, options, history):
        return _without_components(catalog, options, choice, history, rows)
    kept = _examine(catalog, options, history, rows)
    if history.has_rival and not kept.faithful and options.input_frame is None:
        raise _merged(history)
    column_map = _choose(catalog, options, choice, history, kept)
    notices = on_split_components(catalog, history, column_map)
    if not column_map.reads_kept_columns and options.input_frame is None:
        notices += _on_lost_input(catalog, options, history, rows)
    if history.is_merged and options.input_frame is None:
        problem = (
            "This table merges results in several frames. Only the last, in "
            f"{history.frame.name}, is read, so rows from the others may be wrong."
        )
        notices.append(Notice(problem, _own_frame("To confirm that", history)))
    return column_map.with_notices(*notices)


def _choose(
    catalog: Catalog,
    options: Options,
    choice: FrameChoice,
    history: History,
    kept: _Kept,
) -> ColumnMap:
    components: ColumnMap | ValueError
    try:
        components = map_components(catalog, options, choice, history)
    except ValueError as refusal:
        components = refusal
    if isinstance(components, ColumnMap) and not (
        components.error_refusal or _prefers_kept(options, history, kept)
    ):
        return _with_doubt(components, options, history, kept)

    readings, refusals = [], []
    for original in kept.faithful:
        try:
            readings.append(_by_kept_columns(original, options, history, kept))
        except ValueError as refusal:
            refusals.append(refusal)
    if isinstance(components, ColumnMap):
        readings.append(_with_doubt(components, options, history, kept))
    elif not readings:
        raise _best_refusal(components, refusals, history, kept)
    # The first that has all its errors, or else the first.
    return min(readings, key=lambda each: each.error_refusal is not None)


def _has_lost_position(catalog: Catalog, options: Options, history: History) -> bool:
    names = [history.frame.names[key] for key in history.frame.position]
    named = options.columns or ()
    return any(name not in catalog.names and name not in named for name in names)


def _without_components(
    catalog: Catalog,
    options: Options,
    choice: FrameChoice,
    history: History,
    rows: RowSource,
) -> ColumnMap:
    """Read a table that has a result's metadata, but no longer its position."""
    try:
        column_map = map_kept_columns(
            catalog, replace(options, input_frame=None), history
        )
    except NoPositionError:
        return map_components(catalog, options, choice, history)  # says what is lacking
    if not (kept := _examine(catalog, options, history, rows)).changed:
        return column_map
    return column_map.with_notices(
        f"{_disagreement(history, kept)} The input columns are read, since the "
        "result's own position has been dropped."
    )


def _examine(
    catalog: Catalog, options: Options, history: History, rows: RowSource
) -> _Kept:
    def compared(original: Original | None) -> Comparison | None:
        if original is None:
            return None
        return compare(catalog, history, original, rows, options.errors is not None)

    recorded = as_recorded(catalog, history)
    comparison = compared(recorded)
    readings = [(recorded, comparison)]
    # What was recorded may be an earlier result's components, which have no errors.
    is_needed = comparison is None or comparison.differing or options.errors is not None
    if is_needed and not (history.named and options.errors is not None):
        plain = as_plain(catalog, history)
        if plain and not (recorded and _reads_alike(plain, recorded)):
            readings.append((plain, compared(plain)))
    faithful = [each for each, c in readings if each and c and c.is_faithful]
    compared_rows = max(c.rows if c else 0 for _, c in readings)
    changed = 0
    if comparison is not None and not faithful:
        # Errors also differ where the correlations were not kept, which is no change.
        in_errors = comparison.differing_errors if history.kept == "all" else 0
        changed = max(comparison.differing, in_errors)
    is_fuller = any(c.is_fuller for _, c in readings if c and c.is_faithful)
    coarse = max(c.coarse if c and c.is_faithful else 0 for _, c in readings)
    return _Kept(tuple(faithful), comparison, compared_rows, changed, is_fuller, coarse)


def _reads_alike(first: Original, second: Original) -> bool:
    def sources(original: Original) -> Iterator[tuple[str, str, float]]:
        for label, field in original.column_map().fields.items():
            yield label, field.label, field.scale

    return list(sources(first)) == list(sources(second))


def _prefers_kept(options: Options, history: History, kept: _Kept) -> bool:
    """Tell whether the input would give more than the components, which also serve."""
    # A Dask DataFrame shows no rows, so only the record can speak for its kept columns.
    if not kept.rows and (kept.recorded is None or options.input_frame is not None):
        return False
    if kept.coarse and options.input_frame is not None:
        return False
    # Such components hold no proper motion of a star without a distance.
    if history.frame.is_cartesian or not history.frame.is_heliocentric:
        return True
    if kept.is_fuller:
        return True
    if options.keep:  # the next result is then to record the catalogue, not this one
        return True
    # Draws of a parallax are not those of a distance, and these options concern input.
    about_input = (options.missing, options.units, options.parallax_zero_point)
    is_drawn = options.errors == "monte-carlo"
    return (
        is_drawn or bool(options.corrections) or any(o is not None for o in about_input)
    )


def _by_kept_columns(
    original: Original, options: Options, history: History, kept: _Kept
) -> ColumnMap:
    notices = []
    if options.corrects_parallax and original.options.distance is not None:
        notices.append(
            f"This result's distances came from {history.distance}, but the zero point "
            "is for the parallax that it has kept, so that is read in their place."
        )
    if kept.coarse:
        problem = (
            "The input columns that this result has kept are read, but they have been "
            f"rounded, which moves {kept.coarse} of {kept.rows} stars by over 1%."
        )
        notices.append(Notice(problem, _own_frame("To read its own instead", history)))
    return original.under(options).with_notices(*notices)


def _with_doubt(
    components: ColumnMap, options: Options, history: History, kept: _Kept
) -> ColumnMap:
    """Say so if the kept columns tell another story, unless the user has chosen."""
    if not kept.changed or options.input_frame is not None:
        return components
    notice = Notice(
        f"{_disagreement(history, kept)} The result's own are read.",
        _own_frame("To confirm that", history),
        *_way_to_kept(history),
    )
    return components.with_notices(notice)


def _on_lost_input(
    catalog: Catalog, options: Options, history: History, rows: RowSource
) -> list[str]:
    """Warn if stars lose what only the kept columns held, as some of those are gone."""
    target, frame = options.frame, history.frame
    is_whole = isinstance(target, InputFrame) and target.is_cartesian
    if history.kept != "all" or not frame.is_cartesian or is_whole:
        return []
    read = [each.column for each in history.read.values() if each.basis != "given"]
    lost = [name for name in read if name not in catalog.names]
    velocity = frame.names["v_x"]
    if not 0 < len(lost) < len(read) or velocity not in catalog.names:
        return []
    if not np.isnan(rows.numbers([velocity]).get(velocity, ())).any():
        return []
    problem = (
        f"This result had kept {listing(lost)}, which a join has renamed or which you "
        f"have dropped. So its {', '.join(frame.names.values())} are read, and a star "
        "without a radial velocity or a distance loses its proper motions."
    )
    return [
        Notice(problem, _own_frame("Restore those columns, or confirm this", history))
    ]


def _disagreement(history: History, kept: _Kept) -> str:
    own = [name for name in history.frame.names.values() if name in history.made]
    read = [each.column for each in history.read.values()][:3]
    return (
        f"This result's {', '.join(own)} no longer match the input columns that it has "
        f"kept ({', '.join(read)} and so on) in {kept.changed} of {kept.rows} rows, as "
        "after an edit or a merge."
    )


def _own_frame(when: str, history: History) -> Cure:
    return cure(when, input_frame=history.frame.name.lower())


def _way_to_kept(history: History) -> list[Cure]:
    """Return the cure that reads the kept columns, unless they share the frame."""
    name = history.input_frame[0].removesuffix(MIXED)
    if history.frame.is_equatorial or name == history.frame.name:
        return []
    return [cure("To read the input columns", input_frame=name.lower())]


def _best_refusal(
    of_components: ValueError, of_kept: list[ValueError], history: History, kept: _Kept
) -> ValueError:
    """Return what one step would have said, or else why neither way is open."""
    for refusal in of_kept:
        if not isinstance(refusal, NoPositionError):  # that is about the frame's keys
            return refusal
    if of_kept or not history.is_result or isinstance(of_components, NoPositionError):
        return of_components
    if kept.changed:
        cures = (*Notice.of(of_components).cures, *_way_to_kept(history))
        return amended(of_components, _disagreement(history, kept), cures=cures)
    return amended(
        of_components,
        "Or give this call's options in the step that made the result, or have that "
        f"step keep its input, with {option('keep', 'all')}.",
    )


def _merged(history: History) -> ValueError:
    problem = (
        "This table merges results in different frames or with different Suns, as "
        "vstack and update do, and its metadata describe only the last. Transform the "
        "parts one by one."
    )
    when = f"If all of it is in that {history.frame.name}"
    return ValueError(Notice(problem, _own_frame(when, history)))
