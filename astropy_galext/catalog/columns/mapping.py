"""Take the decisions about a table's columns in order, once its frame is chosen."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import astropy.units as u

from ...frames.units import UNITS
from ...kinematics.affine import AffineMap, Array
from ...notices import Notice, option
from ...tabular.containers import Catalog
from ..input_frame import ICRS, InputFrame
from ..options import Options
from . import released
from .corrections import (
    find_correctors,
    find_zero_point,
    gaias_velocities,
    on_standard_of_rest,
)
from .correlations import borrowed_notices, find_correlations
from .cross_checks import with_cross_checks
from .declared_frames import FrameChoice, equatorial_frame
from .errors import error_field, no_error, own_error_of, with_errors
from .fields import FieldMaker, Purpose
from .model import Alternative, ColumnMap, Input, Source, Syntax, label_of
from .quantities import ANGLES, QUANTITIES, known_distance, labels_in
from .search import Found, Search
from .values import (
    Position,
    find_ids,
    find_parallax,
    find_position,
    find_values,
    unread_signs,
)


def map_in_frame(catalog: Catalog, options: Options, choice: FrameChoice) -> ColumnMap:
    """Return all that is read of a table in one frame."""
    search = Search.make(catalog, options, choice.frame)
    position = find_position(search)
    others = find_values(search)
    found = {**position.found, **others.found}
    ids = find_ids(search)

    maker = FieldMaker.make(catalog, options, _by_label(search, position, found))
    inputs, unusable = _inputs(search, maker, position, found)
    has_depth = options.distance is not None or options.parallax_zero_point is not None
    if choice.frame.is_cartesian and has_depth:
        raise ValueError(
            f"{option('distance')} and {option('parallax_zero_point')} do not apply to "
            f"a table in {choice.frame.name}, whose positions are Cartesian."
        )
    zero_point = find_zero_point(search, maker, inputs)
    correctors, assumed_epoch = find_correctors(search, maker, inputs)
    own_velocities, untouched = gaias_velocities(inputs, correctors)
    notices = [*others.notices, *unusable, *assumed_epoch, *untouched]
    notices += on_standard_of_rest(search, found, inputs)
    notices += unread_signs(search.names, found) + maker.overridden()

    distances = inputs["distance"].alternatives if "distance" in inputs else ()
    is_checked = any(each.value.basis == "assumed" for each in distances)
    column_map = ColumnMap(
        choice.frame,
        inputs,
        ids=ids,
        rotation=_rotation(search, position),
        zero_point=zero_point,
        corrections=options.corrections or (),
        correctors=correctors,
        control_parallax=_control_parallax(search, maker) if is_checked else None,
        notices=tuple(notices),
        missing=options.missing,
        named_errors=_named_errors(search),
        standard_of_rest=options.radial_velocity_frame,
        gaias_velocities=own_velocities,
    )
    if options.errors is not None:
        column_map = _with_all_errors(search, maker, found, column_map)
    return with_cross_checks(search, column_map.with_notices(*choice.notices))


def _named_errors(search: Search) -> dict[str, list[str]]:
    def stored(source: Source) -> str:
        if isinstance(source, str):
            return search.catalog.stored_name(source)
        return label_of(source)

    return {
        "_".join(map(search.label, key)): [stored(each) for each in found.sources]
        for key, found in search.given.items()
        if len(key) > 1
    }


def _by_label(
    search: Search, position: Position, found: Mapping[str, Found]
) -> dict[str, str]:
    """Return each quantity's column, by every name that ``units=`` may call it."""
    frames = [ICRS, search.frame] if position.is_stand_in else [search.frame]
    return {
        names[key]: each.sources[0]
        for frame in frames
        for names in (frame.names, labels_in(frame))
        for key, each in found.items()
        if key in names and isinstance(each.sources[0], str)
    }


def _inputs(
    search: Search, maker: FieldMaker, position: Position, found: Mapping[str, Found]
) -> tuple[dict[str, Input], list[str]]:
    """Return each quantity's values, and a notice of each that cannot be used."""
    inputs, notices = {}, list[str]()
    for key in (key for key in QUANTITIES if key in found):
        try:
            inputs[key] = _input(search, maker, position, key, found[key])
        except ValueError as error:
            if not released.is_optional(search.frame, key, found[key], position):
                raise
            notices.append(_left_out(error, found[key]))
    if not inputs.keys() >= {"pm_lon", "pm_lat"}:  # one alone is of no use
        inputs.pop("pm_lon", None)
        inputs.pop("pm_lat", None)
    return inputs, notices


def _left_out(fault: ValueError, found: Found) -> Notice:
    """Return the warning for a fault that must not stop the run."""
    notice = Notice.of(fault)
    columns = map(label_of, found.sources)
    return notice.but(problem=f"{notice.problem} It is not used.", columns=columns)


def _input(
    search: Search, maker: FieldMaker, position: Position, key: str, found: Found
) -> Input:
    is_optional = released.is_optional(search.frame, key, found, position)
    syntax: Syntax = "dec" if key in ANGLES else "number"
    if key == "lon" and position.is_equatorial:
        syntax = "ra"
    is_distance, alternatives = key == "distance", []
    for source in found.sources:
        is_in_pc = is_distance and isinstance(source, str) and known_distance(source)
        purpose = Purpose(
            search.label(key),
            UNITS[key],
            u.pc if is_in_pc else QUANTITIES[key].unit,
            takes_modulus=is_distance,
            syntax=syntax,
            is_tolerant=is_optional,
        )
        alternatives.append(Alternative(maker.field(source, purpose)))
    is_assumed = alternatives[0].value.is_constant
    if released.has_no_origin_column(search, key):
        is_assumed = False
    return Input(tuple(alternatives), is_optional, found.is_list or is_assumed)


def _rotation(search: Search, position: Position) -> Array | None:
    """Return the rotation of angles that are on other axes than the proper motions."""
    if position.is_stand_in:
        own = equatorial_frame(search.catalog, position.column("lon")).affine
    elif search.frame.angles_map is not None:
        own = AffineMap.from_flat(search.frame.angles_map)
    else:
        return None
    return own.inverse().then(search.frame.affine).matrix


def _with_all_errors(
    search: Search, maker: FieldMaker, found: Mapping[str, Found], column_map: ColumnMap
) -> ColumnMap:
    """Return the map with the errors of its values, and their correlations."""
    inputs, notices = dict(column_map.inputs), list[str]()
    for key, values in column_map.inputs.items():
        # The errors of two angles are not those of the two that are made from them.
        if key in ANGLES and column_map.rotation is not None:
            angle = values.value.label
            # Those of l and b were read until pmra was, and unlike Gaia's may be large.
            is_mixed = search.frame.angles_map and values.value.syntax != "ra"
            if own_error_of(search, key, angle) and is_mixed:
                notices.append(f"Beside pmra and pmdec, {angle!r} counts as exact.")
            continue
        try:
            inputs[key] = with_errors(search, maker, key, found[key], values)
        except ValueError as error:
            if not values.is_optional:
                raise
            inputs[key] = replace(values, has_error=True)
            notices.append(_left_out(error, found[key]))

    distances = inputs["distance"].alternatives if "distance" in inputs else ()
    is_given = len(distances) == 1 and distances[0].value.is_constant
    is_exact = is_given and not distances[0].errors
    refusal = _refusal(search, inputs, is_exact)
    if is_exact:
        distance = distances[0].value
        zero = error_field(search, maker, "distance", distance, 0 * u.kpc)
        alternatives = (Alternative(distance, (zero,)),)
        inputs["distance"] = replace(inputs["distance"], alternatives=alternatives)
    correlations, absent = find_correlations(search, maker, found, inputs)
    borrowed = borrowed_notices(search, {key: found[key] for key in inputs})
    return replace(
        column_map.with_notices(*notices, *absent, *borrowed),
        inputs=inputs,
        correlations=correlations,
        error_refusal=refusal,
        has_exact_distance=is_exact,
    )


def _refusal(
    search: Search, inputs: Mapping[str, Input], has_exact_distance: bool
) -> ValueError | None:
    """Return the refusal for a value without an error, or raise it if all are so."""
    lacking = [
        key
        for key, given in needing_errors(search.options, inputs).items()
        if not (given.alternatives[0].errors or given.has_origin or given.is_optional)
    ]
    if not lacking:
        return None
    first = min(lacking, key=lambda key: inputs[key].value.is_constant)
    refusal = no_error(search, first, inputs[first].value.label)
    has_some = any(inputs[key].has_known_error for key in inputs if key not in ANGLES)
    # A SkyCoord's draws have no target, and need every error.
    has_target = isinstance(search.options.frame, InputFrame)
    if not (has_target and (has_some or has_exact_distance)):
        raise refusal
    return refusal


def needing_errors(options: Options, inputs: Mapping[str, Input]) -> dict[str, Input]:
    """Leave out the angles, and a velocity that the target cannot have whole."""
    target, motions = options.frame, {"pm_lon", "pm_lat", "rv"}
    needs_whole = isinstance(target, InputFrame) and (
        target.is_cartesian or target.is_displaced
    )
    idle = motions if needs_whole and not motions <= inputs.keys() else set()
    return {key: each for key, each in inputs.items() if key not in {*ANGLES, *idle}}


def with_parallax_error(
    catalog: Catalog, options: Options, column_map: ColumnMap
) -> ColumnMap:
    """Return the map with the parallax's error, by which a summary counts poor ones."""
    parallax = column_map.inputs.get("parallax")
    if parallax is None or parallax.has_error or parallax.has_origin:
        return column_map
    with suppress(ValueError):  # the options may be about a result's kept columns
        search = Search.make(catalog, options, column_map.frame)
        maker = FieldMaker.make(catalog, options, {"parallax": parallax.value.label})
        return replace(column_map, control_parallax=_control_parallax(search, maker))
    return column_map


def _control_parallax(search: Search, maker: FieldMaker) -> Alternative | None:
    """Return a parallax and its error for a check, where no fault in them matters."""
    parallax = None
    with suppress(ValueError):
        if found := find_parallax(search).found.get("parallax"):
            purpose = Purpose("parallax", u.mas, u.mas, is_tolerant=True)
            parallax = Alternative(maker.field(found.sources[0], purpose))
            one = Found(found.sources[:1], found.by)
            with_error = with_errors(search, maker, "parallax", one, Input((parallax,)))
            parallax = with_error.alternatives[0]
    return parallax
