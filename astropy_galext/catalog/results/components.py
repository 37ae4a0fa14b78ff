"""Read a result's own components, and refuse what must not be mixed into them."""

import re

from ...notices import Notice, cure
from ...tabular.names import listing
from ..columns.declared_frames import FrameChoice
from ..columns.mapping import map_in_frame
from ..columns.model import Bounds, ColumnMap, Input
from ..columns.quantities import HOT_STARS, SPIN, quantity_of
from ..options import Options
from .history import History

DOUBTFUL_ERRORS = (
    "This table merges results with and without errors, so some of its errors may "
    "belong to values that have since been replaced."
)
_MOTIONS = {"pm_lon", "pm_lat"}
# What a result itself puts after the name of a value.
_OWN_SUFFIXES = {"error", "input", "origin", "median", "lo", "hi"}


def map_components(
    history: History, options: Options, choice: FrameChoice
) -> ColumnMap:
    """Return the map of a result's components, with what the call adds to them."""
    column_map = map_in_frame(history.catalog, options, choice)
    _check_corrections(history, column_map)
    notices = []
    for key, given in column_map.inputs.items():
        if _is_component(history, key, given):
            _check_errors(history, options, column_map.labels[key], given)
        else:
            notices += _on_new_value(history, options, column_map, key)
    if options.errors is not None and history.has_solar_errors:
        notices.append(
            "This result's errors include those of the Sun. They are propagated as if "
            "they were each star's own, and do not cancel on the way back."
        )
    if options.errors is not None and history.has_doubtful_errors:
        notices.append(DOUBTFUL_ERRORS)
    if options.input_frame is None:
        notices += _on_merged_input(history)
    return column_map.with_notices(*notices)


def _is_component(history: History, key: str, given: Input) -> bool:
    name = history.frame.names.get(key)
    labels = [each.value.label for each in given.alternatives]
    return name in history.made and set(labels) == {name}


def _check_corrections(history: History, column_map: ColumnMap) -> None:
    """Refuse a correction that is in the result already, or is not for its values."""
    asked, velocity = column_map.corrections, column_map.inputs.get("rv")
    if SPIN in asked and SPIN in history.corrections:
        raise ValueError(
            f"This result's proper motions are corrected already, and {SPIN} would do "
            "it twice."
        )
    if velocity is not None and _is_component(history, "rv", velocity):
        is_asked = column_map.standard_of_rest is not None or HOT_STARS in asked
        if is_asked and history.has_corrected_velocity:
            raise ValueError(
                "This result's radial velocities are heliocentric and corrected "
                "already, and this call would do it twice."
            )
        if HOT_STARS in asked and history.has_changed("radial_velocity"):
            sources = [read.column for read in history.sources("radial_velocity")]
            raise ValueError(
                f"{HOT_STARS} is for Gaia DR3's own radial_velocity, but this result's "
                f"came from {' or '.join(sources) or 'another'}."
            )
    if "parallax" in column_map.inputs and column_map.corrects_parallax:
        # add="parallax" gives 1 / distance, whatever the distance came from.
        is_own = column_map.inputs["parallax"].value.label in history.made
        is_derived = is_own and not history.sources("parallax")
        if history.has_corrected_distance or is_derived:
            raise ValueError(
                f"This result's distances came from {history.distance}, so its "
                "parallaxes may be corrected already, and a zero point would do it "
                "twice."
            )


def _check_errors(history: History, options: Options, label: str, given: Input) -> None:
    """Refuse an error that the result has only carried, as it is another value's."""
    name = given.value.label
    stems = tuple(f"{each}_{end}" for each in (label, name) for end in ("error", "lo"))
    if any(key.startswith(stems) for key in options.columns or ()):
        return
    # Names such as v_x_error are no catalogue's, so the user has added those.
    could_be_inputs = quantity_of(name) or name in ("distance", "l", "b")
    if not (could_be_inputs or history.sources(name) or history.kept_copies(name)):
        return
    for error in given.alternatives[0].errors:
        column = (error.low if isinstance(error, Bounds) else error).label
        if history.is_result and not history.owns(column):
            problem = (
                f"The error of this result's {name!r} is needed, but {column!r} was "
                "not computed with it, and may belong to another value."
            )
            way = cure("If it is the right one", columns={f"{label}_error": column})
            raise ValueError(Notice(problem, way))


def _on_new_value(
    history: History, options: Options, column_map: ColumnMap, key: str
) -> list[str]:
    """Judge a value that the result did not compute: a named one, or one it carried."""
    frame, given = history.frame, column_map.inputs[key]
    name, source = frame.names.get(key, "distance"), given.value.label
    is_named = any(
        each in (options.columns or ()) for each in (name, column_map.labels[key])
    ) or (key == "distance" and options.distance is not None)
    # Keys such as v_x and phi1 can only mean the frame's own components.
    is_own = frame.is_cartesian or key in ("lon", "lat")
    if is_named and (is_own or (source == name and len(given.alternatives) == 1)):
        return []

    # Some values mean the same in the result's frame as in a catalogue. The reflex of
    # a radial velocity is the same at any distance.
    is_depth = key in ("distance", "parallax") and not frame.is_displaced
    if frame.is_heliocentric or (is_depth and _MOTIONS.isdisjoint(column_map.inputs)):
        if is_named or key in ("rv", "parallax") or not history.is_result:
            return []
        problem = (
            f"{source!r} is read as this result's {name}, although the result did not "
            "compute that column."
        )
        return [Notice(problem, cure("To confirm it", columns={name: source}))]
    state = f"this table's {frame.name} values are not relative to the Sun"
    if is_named and name in history.made and name not in history.columns:
        return [f"{source!r} is taken for the lost {name!r}, although {state}."]
    when = f"If it is corrected alike, put it in the column {name!r} and give"
    problem = f"{source!r} cannot be mixed in, as {state}."
    raise ValueError(Notice(problem, cure(when, columns={name: name})))


def on_split_components(history: History, column_map: ColumnMap) -> list[str]:
    """Name each component that hstack or join has renamed, and that is not read."""
    read = {field.label for field in column_map.fields.values()}
    notices: list[str] = []
    for name in history.frame.names.values():
        if name not in history.made or name in history.columns:
            continue
        pattern = re.compile(rf"{re.escape(name)}_([^_]+)")
        halves = [
            column
            for column in map(str, history.columns)
            if (match := pattern.fullmatch(column)) and match[1] not in _OWN_SUFFIXES
        ]
        if len(halves) > 1 and read.isdisjoint(halves):
            problem = (
                f"This result's {name!r} is not read: a join has renamed it to one of "
                f"{listing(halves)}. Give it back its name, or transform the tables "
                "apart."
            )
            notices.append(Notice(problem, columns=halves))
    return notices


def _on_merged_input(history: History) -> list[str]:
    """Spot a catalogue that update or vstack has merged in, over like-named columns."""
    frame = history.frame
    if not isinstance(history.kept, list) or frame.is_cartesian:
        return []
    read = {each.column for each in history.read.values()}.intersection(history.columns)
    has_arrived = not all(map(history.owns, read - set(history.kept)))
    shared = [name for name in frame.names.values() if name in read]
    shared = [name for name in shared if not history.kept_copies(name)]
    if not (has_arrived and shared) or frame.is_heliocentric:
        return []
    problem = (
        f"This result has been merged with a catalogue, so {listing(shared)} may hold "
        f"measured values. They are read as the result's own, in {frame.name} and "
        "corrected for the Sun's motion. If they are not, transform the catalogue."
    )
    return [Notice(problem, history.own_frame("To confirm that they are"))]
