"""The parts of a folder, and the one table that their footers describe.

A column's type may differ between parts, as it does when pandas meets a gap.
"""

import json
import re
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import quiet
from ..base_reader import BATCH_ROWS, batch_rows, blamed_on
from ..source import Source
from .listing import Listing
from .reader import Footer, Stored, arrow, inflated, open_parquet, repeated_name

_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")


def _plain_type(kind: Any) -> Any:
    """Return the type of a column's values, however they are encoded."""
    pa = arrow()
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if kind in (pa.large_string(), pa.string_view()) else kind


def _is_number(kind: Any) -> bool:
    return arrow().types.is_integer(kind) or arrow().types.is_floating(kind)


def _promoted(kinds: Collection[Any]) -> list[Any]:
    """Return the type that Arrow would join these in, if there is one."""
    pa = arrow()
    schemas = [pa.schema({"column": kind}) for kind in kinds]
    with suppress(pa.ArrowException):
        return [pa.unify_schemas(schemas, promote_options="permissive").types[0]]
    return []


def _candidates(kinds: Collection[Any]) -> list[Any]:
    """Return the types that might hold all the values of these, the best first."""
    pa = arrow()
    # A float cannot hold Gaia's ids. And text that is all missing is float to pandas.
    wide = [pa.float64(), pa.int64(), pa.uint64()] * all(map(_is_number, kinds))
    own = [kind for kind in kinds if not pa.types.is_floating(kind)]
    return list(dict.fromkeys([*_promoted(kinds), *wide, *own]))


def _without_nan(array: Any) -> Any:
    pa, compute = arrow(), arrow("pyarrow.compute")
    if not pa.types.is_floating(array.type):
        return array
    array = array.cast(pa.float64())
    return compute.if_else(compute.is_nan(array), None, array)


def _exactly(array: Any, kind: Any) -> Any:
    """Return the same values in another type, or `None` if one would change."""
    pa, compute = arrow(), arrow("pyarrow.compute")
    given = _plain_type(array.type)
    array = array.cast(given)
    if not pa.types.is_floating(kind):
        array = _without_nan(array)
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    are_numbers = _is_number(given) and _is_number(kind)
    if pa.types.is_floating(given) and pa.types.is_integer(kind):
        # Such a float is whole, but only because it has lost its last digits.
        digits = np.finfo(f"f{given.bit_width // 8}").nmant + 1
        if compute.max(compute.abs(array)).as_py() >= 2**digits:
            return None
    elif not are_numbers and _promoted([given, kind]) != [kind]:
        return None
    with suppress(pa.ArrowException):
        return array.cast(kind)
    return None


def holds(kind: Any, array: Any) -> bool:
    """Tell whether a type holds all the values of an array."""
    return array.type == kind or _exactly(array, kind) is not None


def _converted(array: Any, kind: Any) -> Any:
    """Return an array in a type that `holds` it, or as text, which holds anything."""
    pa = arrow()
    if array.type == kind:
        return array
    if (exact := _exactly(array, kind)) is not None:
        return exact
    if kind != pa.string():
        raise ValueError("it was changed while it was being read")
    with suppress(pa.ArrowException):
        return _without_nan(array).cast(kind)
    return pa.array([str(cell) if cell.is_valid else None for cell in array], kind)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Yield a part's ``ParquetFile``, and name the part in any error."""
    try:
        with ExitStack() as stack:
            try:
                file = stack.enter_context(open_parquet(path))
            except ValueError:
                if not (source := Source(path)).compressed:
                    raise
                file = stack.enter_context(open_parquet(inflated(source)))
            yield file
    except Exception:
        # Telling a format takes as long as reading a small part, so it waits till now.
        if (source := Source(path)).format != "Parquet":
            raise source.error(f"this part is {source.format}, not Parquet.") from None
        with blamed_on(source):
            raise


@dataclass(frozen=True)
class Part:
    """One file of a folder."""

    path: Path
    rows: int
    footer: Footer
    #: The columns that its path gives, as text.
    keys: Mapping[str, str | None]

    def has(self, name: str) -> bool:
        """Tell whether the file or its path gives a column."""
        return name in self.footer.columns or name in self.keys

    def stored(self, names: list[str], size: int) -> Iterator[Any]:
        """Yield the file's own columns, in record batches of at most ``size`` rows."""
        with _opened(self.path) as file:
            # Starting threads costs more than a small part does.
            is_large = self.rows > BATCH_ROWS // 8
            yield from file.iter_batches(size, columns=names, use_threads=is_large)

    def batches(self, schema: Any, size: int) -> Iterator[Any]:
        """Yield record batches of a settled schema, with gaps for what is absent."""
        pa = arrow()
        own = [name for name in schema.names if name in self.footer.columns]
        for batch in self.stored(own, size):
            if batch.schema.equals(schema):
                yield batch
            else:
                arrays = [self._array(batch, field) for field in schema]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    def _array(self, batch: Any, field: Any) -> Any:
        pa = arrow()
        if field.name in self.footer.columns:
            return _converted(batch[field.name], field.type)
        if (text := self.keys.get(field.name)) is None:
            return pa.nulls(batch.num_rows, field.type)
        return pa.repeat(pa.scalar(text).cast(field.type), batch.num_rows)


def _likeness(schema: Any) -> Hashable:
    """Return what is equal for schemas with the same `Footer`, and quick to make."""
    # astropy notes each part's widths of text, and pandas its range of rows.
    notes = {
        key: value
        for key, value in (schema.metadata or {}).items()
        if not key.startswith(b"table::len::")
    }
    if b"pandas" in notes:
        notes[b"pandas"] = repr(json.loads(notes[b"pandas"]).get("attributes"))
    return schema.remove_metadata().serialize().to_pybytes(), *notes.items()


def read_footers(listing: Listing, sound_only: bool = False) -> list[Part]:
    """Return the parts. One that is damaged is an error, or else is passed over."""
    parts, footers = [], dict[Hashable, Footer]()
    for path in listing.parts:
        try:
            with quiet(), _opened(path) as file:
                schema, rows = file.schema_arrow, file.metadata.num_rows
                if (key := _likeness(schema)) not in footers:
                    footers[key] = Footer.of(schema)
            parts.append(Part(path, rows, footers[key], listing.keys_of(path)))
        except (OSError, ValueError):
            if not sound_only:
                raise
    return parts


def _examples(parts: Sequence[Part]) -> list[Part]:
    """Return the first part with each footer. One without rows counts for nothing."""
    filled = [part for part in parts if part.rows] or parts
    firsts: dict[Footer, Part] = {}
    for part in filled:
        firsts.setdefault(part.footer, part)
    return list(firsts.values())


def _declaring(examples: Sequence[Part]) -> dict[str, list[Part]]:
    """Return the parts that store each column, but not as mere gaps of no type."""
    found: dict[str, list[Part]] = {}
    for part in examples:
        for name in part.footer.columns:
            found.setdefault(name, []).append(part)
    null = arrow().null()
    return {
        name: [p for p in parts if p.footer.columns[name].type != null] or parts
        for name, parts in found.items()
    }


def _fault(name: str, parts: Sequence[Part]) -> str | None:
    meanings = set()
    for part in parts:
        if name in part.footer.repeated:
            return repeated_name(part.path, name)
        stored = part.footer.columns[name]
        meanings.add((str(stored.unit), str(stored.meta.get("coosys", "ICRS"))))
        if len(meanings) > 1:
            return (
                f"{part.path}: this part has the column {name!r} in another unit or "
                f"system than {parts[0].path}."
            )
    return None


@dataclass(frozen=True)
class JoinedSchema:
    """All the columns of some parts, each as the first part that has it declares it."""

    columns: Mapping[str, Stored]
    meta: Mapping[str, Any]
    #: Why a column cannot be read, which matters only if it is used.
    faults: Mapping[str, str]
    #: The types of each column in the parts, if there are several.
    disputed: Mapping[str, Sequence[Any]]

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "JoinedSchema":
        """Join the footers, and the columns that the parts' paths give."""
        examples = _examples(parts)
        columns, faults, disputed = {}, {}, {}
        for name, having in _declaring(examples).items():
            each = [part.footer.columns[name] for part in having]
            kinds = list(dict.fromkeys(_plain_type(stored.type) for stored in each))
            # Cells of several dimensions have no gaps, and stay flat if they need any.
            is_shaped = len(having) == len(examples) and len(kinds) == 1
            is_shaped &= all(stored.shape == each[0].shape for stored in each)
            shape = each[0].shape if is_shaped else ()
            columns[name] = replace(each[0], type=kinds[0], shape=shape)
            if fault := _fault(name, having):
                faults[name] = fault
            elif kinds[1:]:
                disputed[name] = kinds
        for key in dict.fromkeys(key for part in parts for key in part.keys):
            texts = {part.keys.get(key) for part in parts}
            is_whole = all(text is None or _INTEGER.fullmatch(text) for text in texts)
            kind = arrow().int64() if is_whole else arrow().string()
            columns.setdefault(key, Stored(kind, unit=None, description=None, meta={}))
        return cls(columns, examples[0].footer.meta, faults, disputed)

    def settle(self, parts: Sequence[Part], wanted: list[str]) -> dict[str, Any]:
        """Return the type that holds each disputed column, or `None` for only text."""
        left = {n: _candidates(self.disputed[n]) for n in wanted if n in self.disputed}
        for part in parts:
            names = [n for n in left if n in part.footer.columns and left[n]]
            for batch in part.stored(names, batch_rows(len(names))) if names else ():
                for name in names:
                    left[name] = [k for k in left[name] if holds(k, batch[name])]
        return {name: kinds[0] if kinds else None for name, kinds in left.items()}


def require_one_frame(parts: Sequence[Part]) -> None:
    """Refuse results of different transformations."""
    first, *others = _examples(parts)
    for part in others:
        if part.footer.meta.get("AFFINE") != first.footer.meta.get("AFFINE"):
            raise ValueError(
                f"{part.path}: this part is not in the frame of {first.path}."
            )
