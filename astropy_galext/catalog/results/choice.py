"""Decide how a result is read again: by its components, or by what it has kept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...spelling import option
from ..columns.frame import FrameChoice
from ..columns.model import ColumnMap
from ..columns.search import NoPositionError
from ..input_frame import MIXED
from ..options import Options
from ..tables.containers import Catalog
from ..values.sample import Rows
from .afresh import map_afresh
from .components import map_components, on_split_components
from .originals import Original, as_plain, as_recorded
from .record import Record, record_of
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


def map_result(
    catalog: Catalog, options: Options, choice: FrameChoice, rows: Rows
) -> ColumnMap:
    """Return all that is read of a table that declares this frame."""
    record = record_of(catalog, choice.frame)
    if _has_lost_position(catalog, options, record):
        return _without_components(catalog, options, choice, record)
    kept = _examine(catalog, options, record, rows)
    if record.has_rival and not kept.faithful and options.input_frame is None:
        raise _merged(record)
    column_map = _choose(catalog, options, choice, record, kept)
    notices = on_split_components(catalog, record, column_map)
    if record.is_merged and options.input_frame is None:
        notices.append(
            "This table merges results in several frames. Only the last, in "
            f"{record.frame.name}, is read, and rows from the others are not to be "
            f"trusted. Confirm that with {_confirmation(record)}."
        )
    return replace(column_map, notices=(*column_map.notices, *notices))


def _choose(
    catalog: Catalog, options: Options, choice: FrameChoice, record: Record, kept: _Kept
) -> ColumnMap:
    components: ColumnMap | ValueError
    try:
        components = map_components(catalog, options, choice, record)
    except ValueError as refusal:
        components = refusal
    if isinstance(components, ColumnMap) and not _prefers_kept(options, record, kept):
        return _with_doubt(components, options, record, kept)

    refusals = []
    for original in kept.faithful:
        try:
            return _standing_in(original, options, record)
        except ValueError as refusal:
            refusals.append(refusal)
    if isinstance(components, ColumnMap):
        return _with_doubt(components, options, record, kept)
    raise _best_refusal(components, refusals, record, kept)


def _has_lost_position(catalog: Catalog, options: Options, record: Record) -> bool:
    names = [record.frame.names[key] for key in record.frame.position]
    named = options.columns or ()
    return any(name not in catalog.names and name not in named for name in names)


def _without_components(
    catalog: Catalog, options: Options, choice: FrameChoice, record: Record
) -> ColumnMap:
    """Read a table that has a result's metadata, but no longer its position."""
    try:
        return map_afresh(catalog, replace(options, input_frame=None), record)
    except NoPositionError:
        return map_components(catalog, options, choice, record)  # says what is lacking


def _examine(catalog: Catalog, options: Options, record: Record, rows: Rows) -> _Kept:
    def compared(original: Original | None) -> Comparison | None:
        if original is None:
            return None
        return compare(catalog, record, original, rows, options.errors is not None)

    recorded = as_recorded(catalog, record)
    comparison = compared(recorded)
    readings = [(recorded, comparison)]
    # What was recorded may be an earlier result's components, which have no errors.
    is_needed = comparison is None or comparison.differing or options.errors is not None
    if is_needed and not (record.named and options.errors is not None):
        plain = as_plain(catalog, record)
        if plain and not (recorded and _reads_alike(plain, recorded)):
            readings.append((plain, compared(plain)))
    faithful = [each for each, c in readings if each and c and c.is_faithful]
    compared_rows = max(c.rows if c else 0 for _, c in readings)
    changed = 0
    if comparison is not None and not faithful:
        # Errors also differ where the correlations were not kept, which is no change.
        in_errors = comparison.differing_errors if record.kept == "all" else 0
        changed = max(comparison.differing, in_errors)
    is_fuller = any(c.is_fuller for _, c in readings if c and c.is_faithful)
    return _Kept(tuple(faithful), comparison, compared_rows, changed, is_fuller)


def _reads_alike(first: Original, second: Original) -> bool:
    def sources(original: Original) -> Iterator[tuple[str, str, float]]:
        for label, field in original.column_map().fields.items():
            yield label, field.label, field.scale

    return list(sources(first)) == list(sources(second))


def _prefers_kept(options: Options, record: Record, kept: _Kept) -> bool:
    """Tell whether the input would give more than the components, which also serve."""
    # A Dask DataFrame shows no rows, so only the record can speak for its kept columns.
    if not kept.rows and (kept.recorded is None or options.input_frame is not None):
        return False
    # Such components hold no proper motion of a star without a distance.
    if record.frame.is_cartesian or not record.frame.is_heliocentric:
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


def _standing_in(original: Original, options: Options, record: Record) -> ColumnMap:
    column_map = original.under(options)
    if not (options.corrects_parallax and original.options.distance is not None):
        return column_map
    notice = (
        f"This result's distances came from {record.distance}, but the zero point is "
        "for the parallax that it has kept, so that is read in their place."
    )
    return replace(column_map, notices=(*column_map.notices, notice))


def _with_doubt(
    components: ColumnMap, options: Options, record: Record, kept: _Kept
) -> ColumnMap:
    """Say so if the kept columns tell another story, unless the user has chosen."""
    if not kept.changed or options.input_frame is not None:
        return components
    notice = (
        f"{_disagreement(kept)} The components are read: confirm that with "
        f"{_confirmation(record)}. To go by the kept columns, {_way_to_kept(record)}."
    )
    return replace(components, notices=(*components.notices, notice))


def _disagreement(kept: _Kept) -> str:
    return (
        "This result's components are not what its kept columns give, in "
        f"{kept.changed} of {kept.rows} rows, as after an edit or "
        "a merge."
    )


def _way_to_kept(record: Record) -> str:
    name = record.input_frame[0].removesuffix(MIXED)
    if record.frame.is_equatorial or name == record.frame.name:
        return "transform the table that it was made from"
    return f"give {option('input_frame', name.lower())}"


def _best_refusal(
    of_components: ValueError, of_kept: list[ValueError], record: Record, kept: _Kept
) -> ValueError:
    """Return what one step would have said, or else why neither way is open."""
    for refusal in of_kept:
        if not isinstance(refusal, NoPositionError):  # that is about the frame's keys
            return refusal
    if of_kept or not record.is_result or isinstance(of_components, NoPositionError):
        return of_components
    if kept.changed:
        advice = f"{_disagreement(kept)} To go by those, {_way_to_kept(record)}."
    else:
        advice = (
            "Or give this call's options in the step that made the result, or have "
            f"that step keep its input, with {option('keep', 'all')}."
        )
    of_components.args = (f"{of_components} {advice}",)
    return of_components


def _merged(record: Record) -> ValueError:
    return ValueError(
        "This table merges results in different frames or with different Suns, as "
        "vstack and update do, and its metadata describe only the last. Transform the "
        f"parts one by one. If all of it is in that {record.frame.name}, say so with "
        f"{_confirmation(record)}."
    )


def _confirmation(record: Record) -> str:
    return option("input_frame", record.frame.name.lower())
