"""Read the cells of any library's column, and make columns of cells."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

#: Some rows of a column, and which of them are missing (or `None`).
Cells = tuple[np.ndarray, np.ndarray | None]
MaskedCells = tuple[np.ndarray, np.ndarray]
CellReader = Callable[[slice], Cells]
#: How a file's reader has to deliver a column; see `Reader.batches`.
Role = Literal["id", "ra", "dec", "number", "text", "lenient"]


def is_instance(value: Any, module: str, *classes: str) -> bool:
    """Test for a class of a library without importing that library."""
    if (library := sys.modules.get(module)) is None:
        return False
    return isinstance(value, tuple(getattr(library, name, ()) for name in classes))


def _pandas_cells(array: Any, rows: slice) -> Cells:
    part, dtype = array[rows], getattr(array.dtype, "numpy_dtype", np.dtype(object))
    dtype = dtype if dtype.kind in "iufb" else np.dtype(object)
    fill = None if dtype.kind == "O" else dtype.type(0)
    return part.to_numpy(dtype, na_value=fill), np.asarray(part.isna())


def _polars_cells(series: Any, rows: slice) -> Cells:
    part = series[rows]
    if not part.null_count() or part.dtype.is_float():  # its nulls become NaN
        return part.to_numpy(), None
    filled = part.fill_null(0) if part.dtype.is_integer() else part
    return filled.to_numpy(), part.is_null().to_numpy()


def objects(cells: Sequence[Any]) -> np.ndarray:
    """Return one object a row, even of arrays that have one length."""
    return np.fromiter(cells, object, len(cells))


def text_array(texts: Any) -> np.ndarray:
    """Return text at a fixed width, or as objects if long cells would bloat that."""
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    padded = int(lengths.max(initial=0)) * len(lengths)
    if padded > max(4 * int(lengths.sum()), 64 * len(lengths), 1 << 22):
        return objects(texts)
    return np.array(texts, dtype=f"U{lengths.max(initial=1)}")


def _has_inner_nulls(array: Any) -> bool:
    pa = sys.modules["pyarrow"]
    if not pa.types.is_nested(array.type):
        return False
    inner = getattr(array.type, "value_type", None)
    if inner is None or pa.types.is_nested(inner):
        return True  # deeper than is worth searching
    chunks = getattr(array, "chunks", [array])
    return any(chunk.flatten().null_count for chunk in chunks)


def is_arrow_text(kind: Any) -> bool:
    """Tell whether a type of Arrow's is plain text."""
    types = sys.modules["pyarrow"].types
    return bool(types.is_string(kind) or types.is_large_string(kind))


def _arrow_cells(column: Any, rows: slice) -> Cells:
    pa, part = sys.modules["pyarrow"], column[rows]
    if pa.types.is_dictionary(part.type):
        part = part.cast(part.type.value_type)
    mask, is_text = None, is_arrow_text(part.type)
    if part.null_count:
        mask = part.is_null().to_numpy(zero_copy_only=False)
        if pa.types.is_integer(part.type) or pa.types.is_boolean(part.type):
            # With its nulls, it would become float.
            part = part.fill_null(pa.scalar(0).cast(part.type))
        elif is_text:
            part = part.fill_null("")
    if _has_inner_nulls(part):
        # NumPy would hold their integers as floats.
        return objects(part.to_pylist()), mask
    data = part.to_numpy(zero_copy_only=False)
    return (text_array(data) if is_text else data), mask


def reader_of(column: Any) -> CellReader:
    """Return the function that reads rows of any library's column."""
    if is_instance(column, "pandas", "Series"):
        if isinstance(column.dtype, np.dtype) and column.dtype != object:
            return reader_of(column.to_numpy())
        return partial(_pandas_cells, column.array)
    if is_instance(column, "polars", "Series"):
        return partial(_polars_cells, column)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return partial(_arrow_cells, column)
    mask = None
    if isinstance(column, Masked):
        column, mask = column.unmasked, column.mask
    elif np.ma.isMaskedArray(column) and np.ma.getmask(column) is not np.ma.nomask:
        mask = np.ma.getmask(column)
    data = np.asarray(column)
    return lambda rows: (data[rows], None if mask is None else np.asarray(mask[rows]))


def as_column(cells: Cells, unit: Any = None) -> Column:
    """Return cells as an astropy column, without copying them."""
    data, mask = cells
    if mask is None or not mask.any():
        return Column(data, unit=unit, copy=False)
    return MaskedColumn(data, mask=mask, unit=unit, copy=False)


def pandas_array(values: Any) -> Any:
    """Return a result's column for pandas, which needs its own type for gaps in ids."""
    if np.ma.isMaskedArray(values):
        return sys.modules["pandas"].arrays.IntegerArray(values.data, values.mask)
    return values


def masked_like(values: Sequence[Any], dtype: Any, fill: Any) -> MaskedCells:
    """Return the cells of a list in which `None` is a gap."""
    mask = np.array([value is None for value in values], dtype=bool)
    return np.array([fill if v is None else v for v in values], dtype=dtype), mask
