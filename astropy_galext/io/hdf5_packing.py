"""Scaled numbers and marks for no value, as netCDF's CF conventions declare them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalog.tables.cells import Cells

_MARKS = ("_fillvalue", "missing_value")


def _numbers(about: Mapping[str, Any], key: str) -> np.ndarray:
    values = np.ravel(about.get(key, ()))
    try:
        return values if values.dtype.kind in "iuf" else values.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"has a {key} that is no number") from None


def _number(about: Mapping[str, Any], key: str, default: float) -> float:
    if key not in about:
        return default
    values = _numbers(about, key)
    if values.size != 1 or not np.isfinite(values[0]):
        raise ValueError(f"has a {key} that is not one finite number")
    return float(values[0])


def is_text(dtype: Any) -> bool:
    """Tell whether a type of h5py's is text of varying length."""
    return (dtype.metadata or {}).get("vlen") in (str, bytes)


def _text_marks(about: Mapping[str, Any], dtype: np.dtype[Any]) -> tuple[Any, ...]:
    texts = [about[key] for key in _MARKS if isinstance(about.get(key), str)]
    if dtype.kind == "S":
        return tuple(text.encode() for text in texts)
    return tuple(texts) if is_text(dtype) else ()


def declared_keys(about: Mapping[str, Any]) -> list[str]:
    """Return the attributes by which a stored number may not be the value."""
    neutral = {"scale_factor": "1.0", "add_offset": "0.0"} | dict.fromkeys(
        _MARKS, "nan"
    )
    return [
        key
        for key, value in about.items()
        if key.lower() in neutral
        and neutral[key.lower()] not in (str(value), f"{value}.0")
    ]


@dataclass(frozen=True)
class Packing:
    """A value is ``stored * scale + offset``, unless what is stored is a mark."""

    scale: float = 1.0
    offset: float = 0.0
    marks: tuple[Any, ...] = ()
    is_unsigned: bool = False

    @classmethod
    def declared(cls, about: Mapping[str, Any], dtype: np.dtype[Any]) -> "Packing":
        """Read attributes with lower-case names. `ValueError` says what is unclear."""
        scale = _number(about, "scale_factor", 1.0)
        offset = _number(about, "add_offset", 0.0)
        if dtype.kind not in "biuf" and (scale, offset) != (1, 0):
            raise ValueError("has a scale_factor or an add_offset, but is no number")
        if scale == 0:
            raise ValueError("has a scale_factor of 0")
        # Files from HDF4 have these too, and mean scale * (stored - offset).
        if offset and about.keys() & {"calibrated_nt", "add_offset_err"}:
            raise ValueError("has an add_offset from HDF4, whose sign is in doubt")
        if dtype.kind not in "biuf":
            return cls(marks=_text_marks(about, dtype))
        marks = [mark for key in _MARKS for mark in _numbers(about, key)]
        if dtype.kind == "f":  # a double -999.9 is not the -999.9 of single precision
            with np.errstate(over="ignore"):
                marks = [dtype.type(mark) for mark in marks]
        is_unsigned = str(about.get("_unsigned")).lower() == "true"
        return cls(scale, offset, tuple(marks), is_unsigned and dtype.kind == "i")

    def unpack(self, stored: np.ndarray) -> Cells:
        """Return the values, and which of them are missing."""
        data = stored
        if self.is_unsigned:
            data = stored.view(stored.dtype.str.replace("i", "u"))
        mask = np.zeros(stored.shape, bool)
        for mark in self.marks:
            mask |= (stored == mark) | (data == mark)
        if (self.scale, self.offset) != (1, 0):
            data = data.astype(float) * self.scale + self.offset
        return data, mask
