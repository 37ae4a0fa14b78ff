"""Rebuild the table that a result was made from, out of the columns that it kept."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u

from ...engine.recipes import Key
from ...frames.units import UNITS
from ..columns.frame import choose_frame
from ..columns.mapping import map_in_frame
from ..columns.model import ColumnMap
from ..columns.quantities import CORRECTIONS, CORRECTORS, SPIN, ZERO_POINT, labels_in
from ..columns.search import Search, keys_in
from ..input_frame import ICRS, MIXED, InputFrame
from ..options import Named, Options, listed
from ..tables.containers import Catalog, View
from .record import Read, Record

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
        if options.errors is None:  # the columns that were named need not be there
            options = replace(options, columns=self._present(options.columns or {}))
        return map_in_frame(self.view, options, choose_frame(self.view, options))

    def _present(self, columns: Mapping[str, Named]) -> dict[str, Named]:
        def is_absent(source: Any) -> bool:
            return isinstance(source, str) and not self.view.names.like(source)

        return {
            key: named
            for key, named in columns.items()
            if not (key in self.named_errors and any(map(is_absent, listed(named))))
        }

    def under(self, asked: Options) -> ColumnMap:
        """Map it as it was read, but for what a new call names."""
        asked = with_old_names(asked, self.view)
        given = Search.make(self.view, asked, self.frame).given
        replaced = {key[0] for key in given if len(key) == 1}
        column_map = self.column_map(**self._changes(asked, set(given), replaced))
        # What the first step chose among its sources, its own NAME_origin says.
        inputs = {
            key: each if key in replaced else replace(each, has_origin=False)
            for key, each in column_map.inputs.items()
        }
        # The rows have shown which of NAME and NAME_input is which, but not of errors.
        twins = () if asked.errors is None else column_map.twins
        return replace(column_map, inputs=inputs, twins=twins, stands_in=True)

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
        renamed = {key if key[-1] == "corr" else key[0] for key in given if key[1:]}
        keys = keys_in(self.frame)
        columns = {
            name: named
            for name, named in (old.columns or {}).items()
            if ended.isdisjoint(keys[name]) and not _is_among(keys[name], renamed)
        }

        corrections = set(old.corrections or ())
        if has_new_parallax:
            corrections.discard(ZERO_POINT)
        if "pm_lon" in replaced:
            corrections.discard(SPIN)
        missing = {**(old.missing or {}), **(asked.missing or {})}
        return {
            "columns": {**columns, **(asked.columns or {})},
            "distance": (asked if "distance" in ended else old).distance,
            "parallax_zero_point": (
                asked if has_new_parallax else old
            ).parallax_zero_point,
            "corrections": corrections | set(asked.corrections or ()),
            "units": {**(old.units or {}), **(asked.units or {})},
            "missing": missing or None,
            "radial_velocity_frame": asked.radial_velocity_frame
            or (None if "rv" in replaced else old.radial_velocity_frame),
            "errors": asked.errors,
            "frame": asked.frame,
        }


def _is_among(key: Key, renamed: Collection[Key | str]) -> bool:
    if key[-1] == "corr":
        return key in renamed
    return len(key) > 1 and key[0] in renamed


def twins_of(catalog: Catalog, name: Any) -> list[str]:
    """Return ``NAME_input``, ``NAME_input_input`` and so on, from the oldest."""
    twins = []
    while (name := f"{name}_input") in catalog.names:
        twins.append(name)
    return twins


def input_names(catalog: Catalog, record: Record) -> dict[Any, Any]:
    """Return each column that is not the result's own, by the name that it had."""
    stored = {name: name for name in catalog.names if not record.owns(name)}
    # The result's own column of that name may have been dropped since.
    stems = [str(name).removesuffix("_input") for name in catalog.names]
    for name in filter(record.owns, dict.fromkeys(stems)):
        if twins := twins_of(catalog, name):
            stored[name] = stored.pop(twins[-1])
    return stored


def with_old_names(asked: Options, view: View) -> Options:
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


def as_recorded(catalog: Catalog, record: Record) -> Original | None:
    """Return the input as the result says that it was read, if all of that is here."""
    frame = _input_frame(record)
    if frame is None or not record.read or _inherits_corrections(record):
        return None
    stored = input_names(catalog, record)
    if any(read.column.endswith("_input") for read in record.read.values()):
        # It has read what an earlier result had kept.
        stored, record = _oldest_names(catalog, record), _without_suffixes(record)
    stored |= dict(_unchanged_components(catalog, record, frame, stored))
    view = View(catalog, stored)
    with suppress(LookupError, ValueError):
        options = _recorded_options(view, record, frame)
        original = Original(view, frame, options, tuple(record.named))
        original.column_map()
        return original
    return None


def as_plain(catalog: Catalog, record: Record) -> Original | None:
    """Return the oldest kept columns, read without options.

    This serves 0.1's results, which record no columns, and a result of a result.
    """
    view = View(catalog, _oldest_names(catalog, record))
    original = Original(view, ICRS, Options(input_frame=ICRS))
    try:
        original.column_map()
    except ValueError:
        return None
    return original


def _oldest_names(catalog: Catalog, record: Record) -> dict[Any, Any]:
    stored = {name: name for name in catalog.names if not record.owns(name)}
    for name in dict.fromkeys([*catalog.names, *sorted(record.made)]):
        if not str(name).endswith("_input") and (twins := twins_of(catalog, name)):
            stored[name] = twins[0]
            for twin in twins:
                del stored[twin]
    return stored


def _without_suffixes(record: Record) -> Record:
    read = {
        label: each._replace(column=each.column.removesuffix("_input"))
        for label, each in record.read.items()
    }
    named = {
        key: [source.removesuffix("_input") for source in sources]
        for key, sources in record.named.items()
    }
    return replace(record, read=read, named=named)


def _input_frame(record: Record) -> InputFrame | None:
    """Return the input's frame, if that held what is measured from the Sun."""
    name, numbers = record.input_frame
    name, is_mixed, _ = name.partition(MIXED)
    try:
        named = ICRS if name == ICRS.name else InputFrame.of(name)
    except (ValueError, TypeError):  # the class of another package, or another process
        return None
    if is_mixed:
        return named.with_equatorial_motion()
    frame = InputFrame(name, named.names, numbers)
    return frame if frame.is_heliocentric and not frame.is_cartesian else None


def _applied(record: Record) -> list[str]:
    """Return the corrections of the last step, as against those of one before it."""
    return [
        name
        for name in record.corrections
        if name in CORRECTIONS and set(CORRECTIONS[name].needs) <= record.read.keys()
    ]


def _inherits_corrections(record: Record) -> bool:
    """Tell whether its input was corrected already, and so must not be again."""
    if record.has_corrected_distance and not record.sources("parallax"):
        return True
    return len(_applied(record)) < len(record.corrections)


def _unchanged_components(
    catalog: Catalog, record: Record, frame: InputFrame, kept: Mapping[Any, Any]
) -> Iterator[tuple[str, str]]:
    """Yield input columns that were not kept, with the components that equal them.

    An ICRS result has its own ``ra``, and may have kept only ``ra_error``.
    """
    own = record.frame
    if own.is_cartesian or not own.is_heliocentric:
        return
    has_same_axes = own.has_map_of(frame)
    for key, label in labels_in(frame).items():
        is_changed = key.startswith("pm") and SPIN in record.corrections
        is_changed |= key == "rv" and record.has_corrected_velocity
        is_same = not is_changed and (key in ("distance", "rv") or has_same_axes)
        read, component = record.read.get(label), own.names.get(key)
        if not (is_same and read and component in catalog.names):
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


def _recorded_options(view: View, record: Record, frame: InputFrame) -> Options:
    plain: Mapping[str, str] = {}
    with suppress(ValueError):
        options = Options(input_frame=frame)
        fields = Original(view, frame, options).column_map().fields
        plain = {label: field.label for label, field in fields.items()}

    columns: dict[str, Named] = {}
    # ra and dec may have stood in for l and b.
    for label in dict.fromkeys([*labels_in(frame).values(), "ra", "dec", *CORRECTORS]):
        values = record.sources(label)
        # Only what the names alone do not find: a named column is read less kindly.
        if values and [read.column for read in values] != [plain.get(label)]:
            columns[label] = _named(view, values)
    columns |= _recorded_errors(view, record, frame)
    if "distance" in plain and record.sources("parallax"):
        columns["parallax"] = _named(view, record.sources("parallax"))

    zero_point = record.sources("parallax_zero_point")
    distance = columns.pop("distance", None)
    return Options(
        input_frame=frame,
        distance=distance,
        columns=columns,
        parallax_zero_point=_named(view, zero_point) if zero_point else None,
        corrections=tuple(_applied(record)),
        missing=record.missing,
        radial_velocity_frame=record.standard_of_rest,
        units={
            read.column: read.unit
            for read in record.read.values()
            if read.basis == "given" and read.column in view.names
        },
    )


def _recorded_errors(view: View, record: Record, frame: InputFrame) -> dict[str, Named]:
    """Return the errors that were named, even if they are gone: no other will do."""
    columns: dict[str, Named] = {}
    # 0.2 does not say which errors were named, but which were read.
    for label in labels_in(frame).values() if record.kept is None else ():
        errors = record.sources(f"{label}_error")
        if errors and len(errors) >= len(record.sources(label)):
            with suppress(LookupError):
                columns[f"{label}_error"] = _named(view, errors)
    for key in record.named.keys() & keys_in(frame).keys():
        sources = []
        for text in record.named[key]:
            value = None if text in view.names else _constant(Read(text, "", "given"))
            sources.append(text if value is None else value)
        columns[key] = sources if len(sources) > 1 else sources[0]
    return columns


def named_columns(options: Options) -> list[str]:
    """Return the columns that a call names as sources."""
    named = [*(options.columns or {}).values(), options.distance]
    sources = [each for value in named for each in listed(value)]
    sources.append(options.parallax_zero_point)
    return [source for source in sources if isinstance(source, str)]
