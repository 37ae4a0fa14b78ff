"""Read the columns that a result has kept as a catalogue, without its components."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...spelling import option
from ..columns.frame import choose_frame
from ..columns.mapping import map_in_frame
from ..columns.model import ColumnMap, Twin
from ..columns.quantities import CORRECTIONS, quantity_of
from ..columns.search import Search
from ..columns.twins import twin_field
from ..options import Options
from ..tables.containers import Catalog, View
from .components import on_split_components
from .originals import input_names, named_columns, twins_of, with_old_names
from .record import Record


def map_afresh(catalog: Catalog, options: Options, record: Record) -> ColumnMap:
    """Return the map of the kept columns, read as this call alone says."""
    stored = input_names(catalog, record)
    named = [name for name in named_columns(options) if name in catalog.names]
    for name in named:
        if name not in stored.values():
            stored.setdefault(name, name)
    view = View(catalog, _with_measured_components(catalog, record, stored))
    options = with_old_names(options, view)
    choice = choose_frame(view, options)
    column_map = map_in_frame(view, options, choice)

    given = {key[0] for key in Search.make(view, options, choice.frame).given}
    notices = [*column_map.notices, *on_split_components(catalog, record, column_map)]
    if forgotten := list(_forgotten(view, record, options, column_map, given)):
        notices.append(
            "The columns that this result has kept are read afresh here, but it was "
            f"made with {'; '.join(forgotten)}. Give those options again, or leave out "
            f"{option('input_frame')} to go by its components."
        )
    twins = (*column_map.twins, *_edits(catalog, record, column_map, given))
    return replace(column_map, notices=tuple(notices), twins=twins)


def _with_measured_components(
    catalog: Catalog, record: Record, stored: dict[Any, Any]
) -> dict[Any, Any]:
    """Add a distance and a velocity that no frame about the Sun changes."""
    frame, stored = record.frame, dict(stored)
    if frame.is_cartesian or not frame.is_heliocentric:
        return stored
    for name in (frame.names["distance"], frame.names["rv"]):
        if name in stored or name not in catalog.names:
            continue
        sources = [read.column for read in record.sources(name)]
        if len(sources) == 1 and sources[0] in stored and quantity_of(sources[0]):
            continue  # VizieR's RV is there itself, and with its error
        stored[name], error = name, f"{name}_error"
        if error in catalog.names and record.owns(error):
            stored[error] = error
        elif sources != [name]:
            stored.pop(error, None)  # Gaia's, beside a survey's velocity
    return stored


def _forgotten(
    view: View, record: Record, options: Options, column_map: ColumnMap, given: set[str]
) -> Iterator[str]:
    """Yield each way in which the first step read these columns otherwise."""
    has_new_depth = bool(given & {"distance", "parallax"})
    for key, label in column_map.labels.items():
        is_depth = key in ("distance", "parallax")
        if key not in given and not (is_depth and has_new_depth):
            yield from _other_source(view, record, column_map, key, label)
    is_new = has_new_depth or options.corrects_parallax
    was_other = record.has_corrected_distance or record.sources("distance")
    if was_other and "parallax" in column_map.inputs and not is_new:
        yield f"distances from {record.distance}"
    for name in set(record.corrections) - set(column_map.corrections):
        if (
            name in CORRECTIONS
            and CORRECTIONS[name].quantity in {"pm_lon", "rv"} - given
        ):
            yield name
    if record.standard_of_rest and not (options.radial_velocity_frame or "rv" in given):
        yield f"a radial velocity in {record.standard_of_rest.name}"
    if options.errors is not None:
        for key in record.named.keys() - column_map.named_errors.keys():
            yield f"{key} from {' or '.join(record.named[key])}"
    if record.missing is not None and options.missing is None:
        yield option("missing")


def _other_source(
    view: View, record: Record, column_map: ColumnMap, key: str, label: str
) -> Iterator[str]:
    reads, now = record.sources(label), column_map.inputs.get(key)
    if not reads or (now is not None and record.owns(now.value.label)):
        return
    before = " or ".join(read.column for read in reads)
    if now is None:
        # Without this, a corrected velocity would just vanish.
        is_here = reads[0].column in view.names or record.frame.names.get(key) == before
        if is_here and key == "rv":
            yield f"{label} from {before}"
    elif before not in view.names or view.stored_name(before) != now.value.label:
        # A result of a result has read a component, of which that was the input.
        if before not in (now.value.label, *record.frame.names.values()):
            yield f"{label} from {before}"
    elif reads[0].basis == "given" and reads[0].unit != str(now.value.unit):
        yield f"{before} in {reads[0].unit}"


def _edits(
    catalog: Catalog, record: Record, column_map: ColumnMap, given: set[str]
) -> Iterator[Twin]:
    """Compare the velocity with the component that should equal it."""
    name = record.frame.names.get("rv")
    if name is None or not record.frame.is_heliocentric or "rv" in given:
        return
    if "rv" in column_map.inputs and name in catalog.names and twins_of(catalog, name):
        read = column_map.inputs["rv"].value
        if other := twin_field(catalog, read, name):
            yield Twin(column_map.labels["rv"], read, other)
