"""The one type for a column whose parts differ, as they do when pandas meets a gap."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from .reader import arrow


def plain_type(kind: Any) -> Any:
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


def candidates(kinds: Collection[Any]) -> list[Any]:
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
    given = plain_type(array.type)
    array = array.cast(given)
    if not pa.types.is_floating(kind):
        array = _without_nan(array)
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    if pa.types.is_floating(given) and pa.types.is_integer(kind):
        # Such a float is whole, but only because it has lost its last digits.
        digits = np.finfo(f"f{given.bit_width // 8}").nmant + 1
        if compute.max(compute.abs(array)).as_py() >= 2**digits:
            return None
    elif not (_is_number(given) and _is_number(kind)) and _promoted([given, kind]) != [
        kind
    ]:
        return None
    with suppress(pa.ArrowException):
        return array.cast(kind)
    return None


def holds(kind: Any, array: Any) -> bool:
    """Tell whether a type holds all the values of an array."""
    return array.type == kind or _exactly(array, kind) is not None


def converted(array: Any, kind: Any) -> Any:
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
