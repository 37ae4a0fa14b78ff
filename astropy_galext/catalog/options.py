"""The options of a transformation, stated once for tables, files and the command."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

from ..engine.monte_carlo import SAMPLE_LIMITS
from ..frames.reflex import frame_or_set
from ..kinematics.derived import GROUPS
from ..notices import option
from .columns.quantities import CORRECTIONS, ZERO_POINT
from .input_frame import InputFrame

#: What an option may name: a column, values, or a list of which a row takes the first.
Named: TypeAlias = str | u.Quantity | Sequence[str | u.Quantity]


@dataclass(frozen=True)
class Options:
    """The checked arguments of `transform_table`, which documents them.

    They are given in any form that it takes, and then have the types below. A new one
    defaults to `None`, so that finished folders still count as finished.
    """

    #: Anything that names a frame, or in a `Request` an `InputFrame`.
    frame: Any = None
    cylindrical: bool = False
    handedness: Literal["right", "left"] = "right"
    distance: Named | None = None
    parallax_zero_point: str | u.Quantity | None = None
    columns: Mapping[str, Named] | None = None
    units: Mapping[str, str | u.UnitBase] | None = None
    keep: list[Hashable] | Literal["all"] | None = None
    errors: Literal["linear", "monte-carlo"] | None = None
    solar_errors: bool = False
    samples: int = 1000
    seed: int | None = None
    reflex: Any = False
    input_frame: InputFrame | None = None
    #: The numbers for each column, and under `None` for all the others.
    missing: Mapping[str | None, list[float]] | None = None
    #: Keys of `GROUPS`.
    add: tuple[str, ...] | None = None
    #: Keys of `CORRECTIONS`.
    corrections: tuple[str, ...] | None = None
    radial_velocity_frame: InputFrame | None = None
    prefix: str | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options from a function's or the command's arguments."""
        names = (field.name for field in fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    def __post_init__(self) -> None:
        self._check_choice("corrections", CORRECTIONS)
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
        if not isinstance(self.prefix, str | None):
            raise TypeError(f"prefix must be text, such as 'gc_', got {self.prefix!r}.")
        if self.prefix == "":
            raise ValueError(f"{option('prefix')} is empty. Give one such as 'gc_'.")
        self._check_choice("add", GROUPS)
        if self.input_frame is not None:
            self._settle("input_frame", InputFrame.of(self.input_frame))
        if self.missing is not None:
            self._check_missing()
        if not isinstance(self.radial_velocity_frame, InputFrame | None):
            standard = InputFrame.of(frame_or_set(self.radial_velocity_frame))
            self._settle("radial_velocity_frame", standard)

    def _check_choice(self, name: str, known: Iterable[str]) -> None:
        chosen = listed(getattr(self, name))
        if unknown := [item for item in chosen if item not in list(known)]:
            raise ValueError(
                f"{option(name)} has the unknown {unknown}. Choose among: "
                f"{', '.join(known)}."
            )
        self._settle(name, tuple(item for item in known if item in chosen) or None)

    def _check_missing(self) -> None:
        given = (
            self.missing if isinstance(self.missing, Mapping) else {None: self.missing}
        )
        lists = {column: listed(numbers) for column, numbers in given.items()}
        if not all(isinstance(n, Real) for numbers in lists.values() for n in numbers):
            raise TypeError(
                "missing must be plain numbers, or a dict of them by column, got "
                f"{self.missing!r}."
            )
        self._settle("missing", {c: list(map(float, ns)) for c, ns in lists.items()})

    @property
    def corrects_parallax(self) -> bool:
        """Whether a zero point is subtracted from the parallax."""
        is_lindegrens = ZERO_POINT in (self.corrections or ())
        return is_lindegrens or self.parallax_zero_point is not None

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
        for name in ("columns", "units"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must be a dict, got {getattr(self, name)!r}.")
        for name in ("distance", "parallax_zero_point"):
            self._settle(name, _as_quantity(getattr(self, name)))
        if self.columns is not None:
            columns = {key: _as_quantity(value) for key, value in self.columns.items()}
            self._settle("columns", columns)
        for name, value in self._sources().items():
            many = isinstance(value, list | tuple) and name != "parallax_zero_point"
            for item in (value or [None]) if many else [value]:
                if not isinstance(item, str | u.Quantity):
                    raise u.UnitTypeError(
                        f"{name} must be a column's name or a Quantity, got "
                        f"{type(item).__name__} without a unit."
                    )
        is_lindegrens = ZERO_POINT in (self.corrections or ())
        if is_lindegrens and self.parallax_zero_point is not None:
            raise ValueError(
                f"{option('parallax_zero_point')} and "
                f"{option('corrections', ZERO_POINT)} would subtract a zero point "
                "twice. Give one of the two."
            )
        has_distance = self.distance is not None or "distance" in (self.columns or ())
        if has_distance and self.corrects_parallax:
            raise ValueError(
                "A zero point of the parallax would have no effect, because "
                f"{option('distance')} replaces the parallax. Give one of the two."
            )

    def _sources(self) -> dict[str, Any]:
        names = ("distance", "parallax_zero_point")
        given = {n: value for n in names if (value := getattr(self, n)) is not None}
        return given | {f"columns[{k!r}]": v for k, v in (self.columns or {}).items()}

    def require_scalars(self, what: str) -> None:
        """Refuse an array with one value a row where the rows come in parts."""
        for name, value in self._sources().items():
            if any(getattr(item, "shape", ()) for item in listed(value)):
                raise ValueError(
                    f"For {what}, {name} must be a column's name or one value."
                )


def listed(value: Any) -> list[Any]:
    """Return an option that may be `None`, one item or several as a list."""
    if isinstance(value, str | u.Quantity) or not isinstance(value, Iterable | None):
        return [value]
    return [] if value is None else list(value)


def _as_quantity(value: Any) -> Any:
    """Return a table's column that has a unit as a Quantity, with its mask."""
    if isinstance(value, list | tuple):
        return type(value)(_as_quantity(item) for item in value)
    if not isinstance(value, Column) or value.unit is None:
        return value
    quantity = np.asarray(value) << value.unit
    return Masked(quantity, value.mask) if isinstance(value, MaskedColumn) else quantity


def named_columns(options: Options) -> list[str]:
    """Return the columns that a call names as sources."""
    named = [*(options.columns or {}).values(), options.distance]
    sources = [each for value in named for each in listed(value)]
    sources.append(options.parallax_zero_point)
    return [source for source in sources if isinstance(source, str)]
