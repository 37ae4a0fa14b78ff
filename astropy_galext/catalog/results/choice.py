"""Decide how a result is read again: by its components, or by what it has kept."""

from dataclasses import replace

import numpy as np

from ...notices import Cure, Notice, amended, cure, option
from ...tabular.names import listing
from ..columns.declared_frames import FrameChoice
from ..columns.model import ColumnMap
from ..columns.search import NoPositionError
from ..input_frame import MIXED, InputFrame
from ..options import Options
from ..values.block import RowSource
from .components import map_components, on_split_components
from .history import History
from .kept import Original, map_kept_columns
from .replay import Kept


def map_result(
    history: History, options: Options, choice: FrameChoice, rows: RowSource
) -> ColumnMap:
    """Return all that is read of a table that declares this frame."""
    position = {history.frame.names[key] for key in history.frame.position}
    if position.difference(history.columns, options.columns or ()):
        return _without_components(history, options, choice, rows)
    kept = Kept(history, rows, options.errors is not None)
    if history.has_rival and not kept.faithful and options.input_frame is None:
        problem = (
            "This table merges results in different frames or with different Suns, as "
            "vstack and update do, and its metadata describe only the last. Transform "
            "the parts one by one."
        )
        when = f"If all of it is in that {history.frame.name}"
        raise ValueError(Notice(problem, history.own_frame(when)))
    column_map = _choose(history, options, choice, kept)
    notices = on_split_components(history, column_map)
    if not column_map.reads_kept_columns and options.input_frame is None:
        notices += _on_lost_input(history, options, rows)
    if history.is_merged and options.input_frame is None:
        problem = (
            "This table merges results in several frames. Only the last, in "
            f"{history.frame.name}, is read, so rows from the others may be wrong."
        )
        notices.append(Notice(problem, history.own_frame("To confirm that")))
    return column_map.with_notices(*notices)


def _choose(
    history: History, options: Options, choice: FrameChoice, kept: Kept
) -> ColumnMap:
    components: ColumnMap | ValueError
    try:
        components = _by_components(history, options, choice, kept)
        if not (components.error_refusal or _prefers_kept(history, options, kept)):
            return components
    except ValueError as refusal:
        components = refusal

    readings, refusals = [], []
    for original in kept.faithful:
        try:
            readings.append(_by_kept_columns(history, options, original, kept))
        except ValueError as refusal:
            refusals.append(refusal)
    if isinstance(components, ColumnMap):
        readings.append(components)
    elif not readings:
        raise _best_refusal(components, refusals, history, kept)
    # The first that has all its errors, or else the first.
    return min(readings, key=lambda each: each.error_refusal is not None)


def _without_components(
    history: History, options: Options, choice: FrameChoice, rows: RowSource
) -> ColumnMap:
    """Read a table that has a result's metadata, but no longer its position."""
    try:
        column_map = map_kept_columns(history, replace(options, input_frame=None))
    except NoPositionError:
        return map_components(history, options, choice)  # says what is lacking
    if not (kept := Kept(history, rows, options.errors is not None)).changed:
        return column_map
    return column_map.with_notices(
        f"{_disagreement(history, kept)} The input columns are read, since the "
        "result's own position has been dropped."
    )


def _prefers_kept(history: History, options: Options, kept: Kept) -> bool:
    """Tell whether the input would give more than the components, which also serve."""
    # A Dask DataFrame shows no rows, so only the record can speak for its kept columns.
    if not (kept.rows or kept.is_as_recorded):
        return False
    if options.input_frame is not None and (kept.coarse or not kept.rows):
        return False
    # Such components hold no proper motion of a star without a distance.
    if history.frame.is_cartesian or not history.frame.is_heliocentric:
        return True
    if kept.is_fuller:
        return True
    if options.keep:  # the next result is then to record the catalogue, not this one
        return True
    # Draws of a parallax are not those of a distance, and these options concern input.
    if options.errors == "monte-carlo" or options.corrections:
        return True
    about_input = (options.missing, options.units, options.parallax_zero_point)
    return any(each is not None for each in about_input)


def _by_kept_columns(
    history: History, options: Options, original: Original, kept: Kept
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
        notices.append(Notice(problem, history.own_frame("To read its own instead")))
    return original.under(options).with_notices(*notices)


def _by_components(
    history: History, options: Options, choice: FrameChoice, kept: Kept
) -> ColumnMap:
    """Say so if the kept columns tell another story, unless the user has chosen."""
    components = map_components(history, options, choice)
    if not kept.changed or options.input_frame is not None:
        return components
    notice = Notice(
        f"{_disagreement(history, kept)} The result's own are read.",
        history.own_frame("To confirm that"),
        *_way_to_kept(history),
    )
    return components.with_notices(notice)


def _on_lost_input(history: History, options: Options, rows: RowSource) -> list[str]:
    """Warn if stars lose what only the kept columns held, as some of those are gone."""
    target, frame = options.frame, history.frame
    is_whole = isinstance(target, InputFrame) and target.is_cartesian
    if history.kept != "all" or not frame.is_cartesian or is_whole:
        return []
    read = [each.column for each in history.read.values() if each.basis != "given"]
    lost = [name for name in read if name not in history.columns]
    velocity = frame.names["v_x"]
    if not 0 < len(lost) < len(read) or velocity not in history.columns:
        return []
    if not np.isnan(rows.numbers([velocity]).get(velocity, ())).any():
        return []
    problem = (
        f"This result had kept {listing(lost)}, which a join has renamed or which you "
        f"have dropped. So its {', '.join(frame.names.values())} are read, and a star "
        "without a radial velocity or a distance loses its proper motions."
    )
    way = history.own_frame("Restore those columns, or confirm this")
    return [Notice(problem, way)]


def _disagreement(history: History, kept: Kept) -> str:
    own = [name for name in history.frame.names.values() if name in history.made]
    read = [each.column for each in history.read.values()][:3]
    return (
        f"This result's {', '.join(own)} no longer match the input columns that it has "
        f"kept ({', '.join(read)} and so on) in {kept.changed} of {kept.rows} rows, as "
        "after an edit or a merge."
    )


def _way_to_kept(history: History) -> list[Cure]:
    """Return the cure that reads the kept columns, unless they share the frame."""
    name = history.input_name.removesuffix(MIXED)
    if history.frame.is_equatorial or name == history.frame.name:
        return []
    return [cure("To read the input columns", input_frame=name.lower())]


def _best_refusal(
    of_components: ValueError, of_kept: list[ValueError], history: History, kept: Kept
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
        "You can give this call's options in the step that made the result, or have "
        f"that step keep its input, with {option('keep', 'all')}.",
    )
