"""Read the columns that a result has kept: as they were read, or on their own."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u

from ...engine.recipes import Key
from ...frames.units import UNITS
from ...notices import option
from ...tabular.containers import View
from ..columns.cross_checks import compared_field
from ..columns.frame import choose_frame
from ..columns.mapping import map_in_frame
from ..columns.model import ColumnMap, CrossCheck
from ..columns.quantities import (
    CORRECTIONS,
    CORRECTORS,
    SPIN,
    ZERO_POINT,
    labels_in,
    quantity_of,
)
from ..columns.search import Search, keys_in
from ..input_frame import ICRS, MIXED, InputFrame
from ..options import Named, Options, listed, named_columns
from .components import on_split_components
from .history import History, Read

_DEPTH = {"distance", "parallax"}


@dataclass(frozen=True)
class Original:
    """A result's input under its old names, and the options that it is read with."""

    view: View
    frame: InputFrame
    options: Options
    #: The keys of ``columns=`` that are errors and correlations.
    named_errors: Collection[str] = ()

    def column_map(self, **changes: Any) -> ColumnMap:
        """Map it as it was read, but for these options."""
        options = replace(self.options, **changes)
        if options.errors is None:  # the errors that were named need not be there
            columns = {
                key: named
                for key, named in (options.columns or {}).items()
                if key not in self.named_errors or all(map(self._has, listed(named)))
            }
            options = replace(options, columns=columns)
        return map_in_frame(self.view, options, choose_frame(self.view, options))

    def _has(self, source: Any) -> bool:
        return not isinstance(source, str) or bool(self.view.names.like(source))

    def sources(self) -> list[tuple[str, str, float]]:
        """Return the column of each quantity that is read, and its scale."""
        fields = self.column_map().fields
        return [(label, each.label, each.scale) for label, each in fields.items()]

    def under(self, asked: Options) -> ColumnMap:
        """Map it as it was read, but for what a new call names."""
        asked = _with_old_names(asked, self.view)
        given = Search.make(self.view, asked, self.frame).given
        replaced = {key[0] for key in given if len(key) == 1}
        column_map = self.column_map(**self._changes(asked, set(given), replaced))
        # What the first step chose among its sources, its own NAME_origin says.
        inputs = {
            key: each if key in replaced else replace(each, has_origin=False)
            for key, each in column_map.inputs.items()
        }
        # The rows have shown which of NAME and NAME_input is which, but not of errors.
        checks = () if asked.errors is None else column_map.cross_checks
        return replace(
            column_map, inputs=inputs, cross_checks=checks, reads_kept_columns=True
        )

    def _changes(
        self, asked: Options, given: set[Key], replaced: set[str]
    ) -> dict[str, Any]:
        """Merge the options. A new value ends all that was recorded of the old one."""
        old = self.options
        has_new_depth = bool(replaced & _DEPTH)
        has_new_parallax = has_new_depth or asked.corrects_parallax
        ended = replaced | (_DEPTH if has_new_depth else set())
        if asked.corrects_parallax:
            ended.add("distance")
        # Bounds that are named now replace an error that was named then.
        renamed = set(map(_as_plain_error, given))
        keys = keys_in(self.frame)
        columns = {
            name: named
            for name, named in (old.columns or {}).items()
            if ended.isdisjoint(keys[name])
            and _as_plain_error(keys[name]) not in renamed
        }

        corrections = set(old.corrections or ())
        if has_new_parallax:
            corrections.discard(ZERO_POINT)
        if "pm_lon" in replaced:
            corrections.discard(SPIN)
        for_parallax = asked if has_new_parallax else old
        return {
            "columns": {**columns, **(asked.columns or {})},
            "distance": (asked if "distance" in ended else old).distance,
            "parallax_zero_point": for_parallax.parallax_zero_point,
            "corrections": corrections | set(asked.corrections or ()),
            "units": {**(old.units or {}), **(asked.units or {})},
            "missing": {**(old.missing or {}), **(asked.missing or {})} or None,
            "radial_velocity_frame": asked.radial_velocity_frame
            or (None if "rv" in replaced else old.radial_velocity_frame),
            "errors": asked.errors,
            "frame": asked.frame,
        }


def _as_plain_error(key: Key) -> Key:
    return key if len(key) == 1 or key[-1] == "corr" else (key[0], "error")


def _input_names(history: History) -> dict[Any, Any]:
    """Return each column that is not the result's own, by the name that it had."""
    stored = {name: name for name in history.columns if not history.owns(name)}
    # The result's own column of that name may have been dropped since.
    stems = [str(name).removesuffix("_input") for name in history.columns]
    for name in filter(history.owns, dict.fromkeys(stems)):
        if copies := history.kept_copies(name):
            stored[name] = stored.pop(copies[-1])
    return stored


def _with_old_names(asked: Options, view: View) -> Options:
    """Return a call's options with ``NAME_input`` as the view has it."""
    old = {view.stored_name(name): name for name in view.names}

    def source(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return [source(each) for each in item]
        return old.get(item, item) if isinstance(item, str) else item

    def keyed(by_column: Mapping[Any, Any] | None) -> Mapping[Any, Any] | None:
        return by_column and {source(name): v for name, v in by_column.items()}

    return replace(
        asked,
        columns=asked.columns and {k: source(v) for k, v in asked.columns.items()},
        distance=source(asked.distance),
        parallax_zero_point=source(asked.parallax_zero_point),
        units=keyed(asked.units),
        missing=keyed(asked.missing),
    )


def as_recorded(history: History) -> Original | None:
    """Return the input as the result says that it was read, if all of that is here."""
    frame = _input_frame(history)
    # An input that was corrected already must not be corrected again.
    was_corrected = len(_applied(history)) < len(history.corrections)
    was_corrected |= history.has_corrected_distance and not history.sources("parallax")
    if frame is None or not history.read or was_corrected:
        return None
    stored = _input_names(history)
    if any(read.column.endswith("_input") for read in history.read.values()):
        # It has read what an earlier result had kept.
        stored, history = _oldest_names(history), _without_suffixes(history)
    stored |= dict(_unchanged_components(history, frame, stored))
    view = View(history.catalog, stored)
    with suppress(LookupError, ValueError):
        options = _recorded_options(view, history, frame)
        original = Original(view, frame, options, tuple(history.named))
        original.column_map()
        return original
    return None


def as_plain(history: History) -> Original | None:
    """Return the oldest kept columns, read without options.

    This serves 0.1's results, which record no columns, and a result of a result.
    """
    view = View(history.catalog, _oldest_names(history))
    original = Original(view, ICRS, Options(input_frame=ICRS))
    with suppress(ValueError):
        original.column_map()
        return original
    return None


def _oldest_names(history: History) -> dict[Any, Any]:
    stored = {name: name for name in history.columns if not history.owns(name)}
    for name in dict.fromkeys([*history.columns, *sorted(history.made)]):
        if not str(name).endswith("_input") and (copies := history.kept_copies(name)):
            stored[name] = copies[0]
            for each in copies:
                del stored[each]
    return stored


def _without_suffixes(history: History) -> History:
    bare = copy(history)
    bare.read = {
        label: each._replace(column=each.column.removesuffix("_input"))
        for label, each in history.read.items()
    }
    bare.named = {
        key: [source.removesuffix("_input") for source in sources]
        for key, sources in history.named.items()
    }
    return bare


def _input_frame(history: History) -> InputFrame | None:
    """Return the input's frame, if that held what is measured from the Sun."""
    name, is_mixed, _ = history.input_name.partition(MIXED)
    try:
        named = ICRS if name == ICRS.name else InputFrame.of(name)
    except (ValueError, TypeError):  # the class of another package, or another process
        return None
    if is_mixed:
        return named.with_equatorial_motion()
    frame = InputFrame(name, named.names, history.input_numbers)
    return frame if frame.is_heliocentric and not frame.is_cartesian else None


def _applied(history: History) -> list[str]:
    """Return the corrections of the last step, as against those of one before it."""
    return [
        name
        for name in history.corrections
        if name in CORRECTIONS and set(CORRECTIONS[name].needs) <= history.read.keys()
    ]


def _unchanged_components(
    history: History, frame: InputFrame, kept: Mapping[Any, Any]
) -> Iterator[tuple[str, str]]:
    """Yield input columns that were not kept, with the components that equal them.

    An ICRS result has its own ``ra``, and may have kept only ``ra_error``.
    """
    own = history.frame
    if own.is_cartesian or not own.is_heliocentric:
        return
    has_same_axes = own.has_map_of(frame)
    for key, label in labels_in(frame).items():
        is_changed = key.startswith("pm") and SPIN in history.corrections
        is_changed |= key == "rv" and history.has_corrected_velocity
        is_same = not is_changed and (key in ("distance", "rv") or has_same_axes)
        read, component = history.read.get(label), own.names.get(key)
        if not (is_same and read and component in history.columns):
            continue
        # An error without a unit has that of its value.
        has_unit = read.unit == str(UNITS[key])
        if has_unit and read.column not in kept and _constant(read) is None:
            yield read.column, str(component)


def _constant(read: Read) -> u.Quantity | None:
    """Return the value of an entry such as "26.0 kpc"."""
    try:
        return u.Quantity(read.column) if read.basis == "given" else None
    except (TypeError, ValueError):
        return None


def _named(view: View, reads: list[Read]) -> Named:
    """Return entries of ``COLUMNS`` as an option, or raise `LookupError`."""
    sources = []
    for read in reads:
        source = read.column if read.column in view.names else _constant(read)
        if source is None:
            raise LookupError(read.column)
        sources.append(source)
    return sources if len(sources) > 1 else sources[0]


def _recorded_options(view: View, history: History, frame: InputFrame) -> Options:
    plain = {}
    with suppress(ValueError):
        by_names = Original(view, frame, Options(input_frame=frame))
        plain = {label: column for label, column, _ in by_names.sources()}

    columns: dict[str, Named] = {}
    # ra and dec may have stood in for l and b.
    for label in dict.fromkeys([*labels_in(frame).values(), "ra", "dec", *CORRECTORS]):
        values = history.sources(label)
        # Only what the names alone do not find: a named column is read less kindly.
        if values and [read.column for read in values] != [plain.get(label)]:
            columns[label] = _named(view, values)
    columns |= _recorded_errors(view, history, frame)
    if "distance" in plain and history.sources("parallax"):
        columns["parallax"] = _named(view, history.sources("parallax"))

    zero_point = history.sources("parallax_zero_point")
    distance = columns.pop("distance", None)
    return Options(
        input_frame=frame,
        distance=distance,
        columns=columns,
        parallax_zero_point=_named(view, zero_point) if zero_point else None,
        corrections=tuple(_applied(history)),
        missing=history.missing,
        radial_velocity_frame=history.standard_of_rest,
        units={
            read.column: read.unit
            for read in history.read.values()
            if read.basis == "given" and read.column in view.names
        },
    )


def _recorded_errors(
    view: View, history: History, frame: InputFrame
) -> dict[str, Named]:
    """Return the errors that were named, even if they are gone: no other will do."""
    columns: dict[str, Named] = {}
    # 0.2 does not say which errors were named, but which were read.
    for label in labels_in(frame).values() if history.kept is None else ():
        errors = history.sources(f"{label}_error")
        if errors and len(errors) >= len(history.sources(label)):
            with suppress(LookupError):
                columns[f"{label}_error"] = _named(view, errors)
    for key in history.named.keys() & keys_in(frame).keys():
        sources = []
        for text in history.named[key]:
            value = None if text in view.names else _constant(Read(text, "", "given"))
            sources.append(text if value is None else value)
        columns[key] = sources if len(sources) > 1 else sources[0]
    return columns


def map_kept_columns(history: History, options: Options) -> ColumnMap:
    """Return the map of the kept columns, read as this call alone says."""
    stored = _input_names(history)
    for name in named_columns(options):
        if name in history.columns and name not in stored.values():
            stored.setdefault(name, name)
    _add_measured_components(history, stored)
    view = View(history.catalog, stored)
    options = _with_old_names(options, view)
    choice = choose_frame(view, options)
    column_map = map_in_frame(view, options, choice)

    given = {key[0] for key in Search.make(view, options, choice.frame).given}
    notices = on_split_components(history, column_map)
    if forgotten := list(_forgotten(view, history, options, column_map, given)):
        notices.append(
            "The input columns that this result has kept are read on their own, but it "
            f"was made with {'; '.join(forgotten)}. Give those options again, or leave "
            f"out {option('input_frame')} to read the result's own coordinates."
        )
    cross_checks = (*column_map.cross_checks, *_edits(history, column_map, given))
    return replace(column_map, cross_checks=cross_checks).with_notices(*notices)


def _add_measured_components(history: History, stored: dict[Any, Any]) -> None:
    """Add a distance and a velocity that no frame about the Sun changes."""
    frame = history.frame
    if frame.is_cartesian or not frame.is_heliocentric:
        return
    for name in (frame.names["distance"], frame.names["rv"]):
        if name in stored or name not in history.columns:
            continue
        sources = [read.column for read in history.sources(name)]
        if len(sources) == 1 and sources[0] in stored and quantity_of(sources[0]):
            continue  # VizieR's RV is there itself, and with its error
        stored[name], error = name, f"{name}_error"
        if error in history.columns and history.owns(error):
            stored[error] = error
        elif sources != [name]:
            stored.pop(error, None)  # Gaia's, beside a survey's velocity


def _forgotten(
    view: View,
    history: History,
    options: Options,
    column_map: ColumnMap,
    given: set[str],
) -> Iterator[str]:
    """Yield each way in which the first step read these columns otherwise."""
    has_new_depth = bool(given & _DEPTH)
    for key, label in column_map.labels.items():
        if key not in given and not (key in _DEPTH and has_new_depth):
            yield from _other_source(view, history, column_map, key, label)
    is_new = has_new_depth or options.corrects_parallax
    was_other = history.has_corrected_distance or history.sources("distance")
    if was_other and "parallax" in column_map.inputs and not is_new:
        yield f"distances from {history.distance}"
    for name in sorted(set(history.corrections) - set(column_map.corrections)):
        correction = CORRECTIONS.get(name)
        if correction and correction.quantity in {"pm_lon", "rv"} - given:
            yield name
    has_new_velocity = options.radial_velocity_frame or "rv" in given
    if history.standard_of_rest and not has_new_velocity:
        yield f"a radial velocity in {history.standard_of_rest.name}"
    if options.errors is not None:
        for key in sorted(history.named.keys() - column_map.named_errors.keys()):
            yield f"{key} from {' or '.join(history.named[key])}"
    if history.missing is not None and options.missing is None:
        yield option("missing")


def _other_source(
    view: View, history: History, column_map: ColumnMap, key: str, label: str
) -> Iterator[str]:
    reads, now = history.sources(label), column_map.inputs.get(key)
    if not reads or (now is not None and history.owns(now.value.label)):
        return
    before = " or ".join(read.column for read in reads)
    if now is None:
        # Without this, a corrected velocity would just vanish.
        is_own = history.frame.names.get(key) == before
        if key == "rv" and (is_own or reads[0].column in view.names):
            yield f"{label} from {before}"
    elif before not in view.names or view.stored_name(before) != now.value.label:
        # A result of a result has read a component, of which that was the input.
        if before not in (now.value.label, *history.frame.names.values()):
            yield f"{label} from {before}"
    elif reads[0].basis == "given" and reads[0].unit != str(now.value.unit):
        yield f"{before} in {reads[0].unit}"


def _edits(
    history: History, column_map: ColumnMap, given: set[str]
) -> Iterator[CrossCheck]:
    """Compare the velocity with the component that should equal it."""
    name, velocity = history.frame.names.get("rv"), column_map.inputs.get("rv")
    if not (name and velocity and history.frame.is_heliocentric) or "rv" in given:
        return
    has_both = name in history.columns and history.kept_copies(name)
    if has_both and (other := compared_field(history.catalog, velocity.value, name)):
        yield CrossCheck(column_map.labels["rv"], velocity.value, other)
