"""Read a result's own components, and refuse what must not be mixed into them."""

import re
from dataclasses import replace

from ...notices import Notice, cure
from ...tabular.containers import Catalog
from ...tabular.names import listing
from ..columns.frame import FrameChoice
from ..columns.mapping import map_in_frame
from ..columns.model import Bounds, ColumnMap, Input
from ..columns.quantities import HOT_STARS, SPIN, quantity_of
from ..options import Options
from .history import History, kept_copies

DOUBTFUL_ERRORS = (
    "This table merges results with and without errors, so some of its errors may "
    "belong to values that have since been replaced."
)
_MOTIONS = {"pm_lon", "pm_lat"}
# What a result itself puts after the name of a value.
_OWN_SUFFIXES = {"error", "input", "origin", "median", "lo", "hi"}


def map_components(
    catalog: Catalog, options: Options, choice: FrameChoice, history: History
) -> ColumnMap:
    """Return the map of a result's components, with what the call adds to them."""
    column_map = map_in_frame(catalog, options, choice)
    _check_corrections(column_map, history)
    notices = list(column_map.notices)
    for key, given in column_map.inputs.items():
        if _is_component(history, key, given):
            _check_errors(catalog, options, history, column_map.labels[key], given)
        else:
            notices += _on_new_value(catalog, options, history, column_map, key)
    notices += _on_errors(options, history)
    notices += _on_merged_input(catalog, options, history)
    return replace(column_map, notices=tuple(notices))


def _is_component(history: History, key: str, given: Input) -> bool:
    name = history.frame.names.get(key)
    labels = [each.value.label for each in given.alternatives]
    return name in history.made and set(labels) == {name}


def _check_corrections(column_map: ColumnMap, history: History) -> None:
    if SPIN in column_map.corrections and SPIN in history.corrections:
        raise ValueError(
            f"This result's proper motions are corrected already, and {SPIN} would do "
            "it twice."
        )
    if "rv" in column_map.inputs and _is_component(
        history, "rv", column_map.inputs["rv"]
    ):
        _check_velocity(column_map, history)
    parallax = column_map.inputs.get("parallax")
    if parallax is None or not column_map.corrects_parallax:
        return
    # add="parallax" gives 1 / distance, whatever the distance came from.
    is_derived = parallax.value.label in history.made and not history.sources(
        "parallax"
    )
    if history.has_corrected_distance or is_derived:
        raise ValueError(
            f"This result's distances came from {history.distance}, so its parallaxes "
            "may be corrected already, and a zero point would do it twice."
        )


def _check_velocity(column_map: ColumnMap, history: History) -> None:
    is_asked = (
        column_map.standard_of_rest is not None or HOT_STARS in column_map.corrections
    )
    if is_asked and history.has_corrected_velocity:
        raise ValueError(
            "This result's radial velocities are heliocentric and corrected already, "
            "and this call would do it twice."
        )
    sources = [read.column for read in history.sources("radial_velocity")]
    if HOT_STARS in column_map.corrections and history.has_changed("radial_velocity"):
        raise ValueError(
            f"{HOT_STARS} is for Gaia DR3's own radial_velocity, but this result's "
            f"came from {' or '.join(sources) or 'another'}."
        )


def _check_errors(
    catalog: Catalog, options: Options, history: History, label: str, given: Input
) -> None:
    """Refuse an error that the result has only carried, as it is another value's."""
    name = given.value.label
    stems = tuple(f"{each}_{end}" for each in (label, name) for end in ("error", "lo"))
    if any(key.startswith(stems) for key in options.columns or ()):
        return
    # Names such as v_x_error are no catalogue's, so the user has added those.
    could_be_inputs = quantity_of(name) or name in ("distance", "l", "b")
    if not (could_be_inputs or history.sources(name) or kept_copies(catalog, name)):
        return
    for error in given.alternatives[0].errors:
        column = (error.low if isinstance(error, Bounds) else error).label
        if history.is_result and not history.owns(column):
            problem = (
                f"The errors need that of this result's {name!r}, but {column!r} was "
                "not computed with it, and may belong to another value."
            )
            way = cure("If it is the right one", columns={f"{label}_error": column})
            raise ValueError(Notice(problem, way))


def _on_new_value(
    catalog: Catalog,
    options: Options,
    history: History,
    column_map: ColumnMap,
    key: str,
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

    if _is_independent(history, column_map, key):
        if is_named or key in ("rv", "parallax") or not history.is_result:
            return []
        problem = (
            f"{source!r} is read as this result's {name}, although the result did not "
            "compute that column."
        )
        return [Notice(problem, cure("To confirm it", columns={name: source}))]
    state = f"this table's values are in {frame.name}, and not as seen from the Sun"
    if is_named and name in history.made and name not in catalog.names:
        return [f"{source!r} is taken for the lost {name!r}, although {state}."]
    when = f"If it is corrected alike, put it in the column {name!r} and give"
    problem = f"{source!r} cannot be mixed in, as {state}."
    raise ValueError(Notice(problem, cure(when, columns={name: name})))


def _is_independent(history: History, column_map: ColumnMap, key: str) -> bool:
    """Tell whether a value means the same in the result's frame as in a catalogue."""
    frame = history.frame
    if frame.is_heliocentric:
        return True
    # The reflex of a radial velocity is the same at any distance.
    is_depth = key in ("distance", "parallax") and not frame.is_displaced
    return is_depth and _MOTIONS.isdisjoint(column_map.inputs)


def _on_errors(options: Options, history: History) -> list[str]:
    """Say what is doubtful about the errors that a result holds."""
    notices = []
    if options.errors is not None and history.has_solar_errors:
        notices.append(
            "This result's errors include those of the Sun. They are propagated as if "
            "they were each star's own, and do not cancel on the way back."
        )
    if options.errors is not None and history.has_doubtful_errors:
        notices.append(DOUBTFUL_ERRORS)
    return notices


def on_split_components(
    catalog: Catalog, history: History, column_map: ColumnMap
) -> list[str]:
    """Name each component that hstack or join has renamed, and that is not read."""
    read = {field.label for field in column_map.fields.values()}
    notices: list[str] = []
    for name in history.frame.names.values():
        if name not in history.made or name in catalog.names:
            continue
        pattern = re.compile(rf"{re.escape(name)}_([^_]+)")
        halves = [
            column
            for column in map(str, catalog.names)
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


def _on_merged_input(catalog: Catalog, options: Options, history: History) -> list[str]:
    """Spot a catalogue that update or vstack has merged in, over like-named columns."""
    if not isinstance(history.kept, list) or history.frame.is_cartesian:
        return []
    columns = {read.column for read in history.read.values()}
    arrived = [
        name
        for name in catalog.names
        if name in columns - set(history.kept) and not history.owns(name)
    ]
    shared = [
        name
        for name in history.frame.names.values()
        if name in columns and name in catalog.names and not kept_copies(catalog, name)
    ]
    if not (arrived and shared) or history.frame.is_heliocentric or options.input_frame:
        return []
    problem = (
        f"This result has been merged with a catalogue, so {listing(shared)} may hold "
        f"measured values. They are read as the result's own, in {history.frame.name} "
        "and corrected for the Sun's motion. If they are not, transform the catalogue."
    )
    way = cure("To confirm that they are", input_frame=history.frame.name.lower())
    return [Notice(problem, way)]
