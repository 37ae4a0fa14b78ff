"""The options of a transformation, stated once for tables, files and the command."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, Self

import astropy.units as u

from ..engine.monte_carlo import SAMPLE_LIMITS
from ..spelling import option
from .declared import scale_of


@dataclass(frozen=True)
class Options:
    """The checked arguments of `transform_table`, which documents them.

    A new one defaults to `None`, so that finished folders still count as finished.
    """

    frame: Any = None
    cylindrical: bool = False
    handedness: str = "right"
    distance: Any = None
    parallax_zero_point: Any = None
    columns: Mapping[str, Any] | None = None
    units: Mapping[str, Any] | None = None
    #: A list, or "all".
    keep: Any = None
    errors: str | None = None
    solar_errors: bool = False
    samples: int = 1000
    seed: int | None = None
    reflex: Any = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options from a function's or the command's arguments."""
        names = (field.name for field in fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    def __post_init__(self) -> None:
        self._check_errors()
        self._check_reading()
        if self.handedness not in ("right", "left"):
            raise ValueError(
                f"handedness must be 'right' or 'left', got {self.handedness!r}."
            )
        if not isinstance(self.keep, Iterable | None):
            raise TypeError(
                f"keep must be a list of column names or 'all', got {self.keep!r}."
            )
        if not (isinstance(self.keep, str) and self.keep == "all"):
            self._settle("keep", listed(self.keep))

    def _settle(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_errors(self) -> None:
        if self.errors not in (None, "linear", "monte-carlo"):
            raise ValueError(
                f"errors must be None, 'linear' or 'monte-carlo', got {self.errors!r}."
            )
        if self.solar_errors and self.errors is None:
            raise ValueError(
                f"{option('solar_errors', True)} needs {option('errors', 'linear')} or "
                f"{option('errors', 'monte-carlo')}."
            )
        for name, (low, high) in (("samples", SAMPLE_LIMITS), ("seed", (0, 2**63 - 1))):
            value = getattr(self, name)
            if name == "seed" and value is None:
                continue
            if not isinstance(value, Integral) or not low <= int(value) <= high:
                raise ValueError(
                    f"{name} must be an integer from {low} to {high:,}, got {value!r}."
                )
            self._settle(name, int(value))

    def _check_reading(self) -> None:
        for name, unit in (("distance", u.kpc), ("parallax_zero_point", u.mas)):
            value = getattr(self, name)
            if value is None or isinstance(value, str):
                continue
            if getattr(value, "unit", None) is None:
                raise u.UnitTypeError(
                    f"{name} must be a column's name, or a Quantity in a unit such as "
                    f"{unit}; got {type(value).__name__} without a unit."
                )
            scale_of(name, value.unit, unit)
        if self.distance is not None and self.parallax_zero_point is not None:
            raise ValueError(
                f"{option('parallax_zero_point')} would have no effect, because "
                f"{option('distance')} replaces the parallax. Give one of the two."
            )
        for name in ("columns", "units"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must be a dict, got {getattr(self, name)!r}.")

    def require_scalars(self, what: str) -> None:
        """Refuse an array with one value a row where the rows come in parts."""
        for name in ("distance", "parallax_zero_point"):
            if getattr(getattr(self, name), "shape", ()):
                raise ValueError(
                    f"For {what}, {name} must be a column's name or one value."
                )


def listed(value: Any) -> list[Any]:
    """Return an option that may be `None`, one item or several as a list."""
    if isinstance(value, str | u.Quantity) or not isinstance(value, Iterable | None):
        return [value]
    return [] if value is None else list(value)
