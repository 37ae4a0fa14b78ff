"""One column or constant as it is read: its unit, and its marks for no value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..spelling import option
from .options import Options
from .tables.containers import Catalog
from .tables.declared import parse_unit, scale_of

_NINES = [-(whole + part) for whole in (999, 9999, 99999) for part in (0, 0.9, 0.99)]


def _with_float32(numbers: Any) -> tuple[float, ...]:
    wide = np.array(numbers, dtype=float)
    with np.errstate(over="ignore"):
        return tuple(sorted({*wide.tolist(), *wide.astype("f4").tolist()}))


#: The numbers that mean "no value" unless others are named.
SENTINELS = _with_float32(_NINES)


class Term(NamedTuple):
    """A column, a Quantity or joined columns, and the factor to the kernels' unit."""

    source: Any
    scale: float = 1.0
    unit: Any = None
    #: Whether the unit is "declared" by the table, "given" by the user, or "assumed".
    basis: str = "declared"
    missing: tuple[float, ...] = ()
    #: A "number", an "ra" or a "dec" that may be sexagesimal, or "lenient" for a
    #: column that nobody asked for, whose bad cells must not stop the run.
    kind: str = "number"

    @property
    def label(self) -> str:
        """Its name in a message."""
        is_array = isinstance(self.source, u.Quantity) and self.source.shape
        return "the given values" if is_array else str(self.source)

    @property
    def is_magnitude(self) -> bool:
        """Whether it is a distance modulus, or the error of one."""
        return is_magnitude(self.unit)


def is_magnitude(unit: Any) -> bool:
    """Tell magnitudes from other units, even from dex, which converts to them."""
    return (
        isinstance(unit, u.UnitBase)
        and "mag" in str(unit)
        and unit.is_equivalent(u.mag)
    )


class Terms:
    """Makes a table's terms. ``by_key`` is the column of each key of ``columns=``."""

    def __init__(
        self, catalog: Catalog, options: Options, by_key: Mapping[str, Any]
    ) -> None:
        self._catalog = catalog

        def column(key: str, argument: str) -> str:
            own, other = catalog.names.find([str(key)]), by_key.get(key)
            return own or other or catalog.names.require(key, argument)

        self._units = {}
        for key, unit in (options.units or {}).items():
            parsed = parse_unit(unit)
            if parsed is None or isinstance(parsed, u.UnrecognizedUnit):
                raise ValueError(f"units[{key!r}] is {unit!r}, which is not a unit.")
            self._units[column(key, option("units"))] = parsed
        self._missing = {
            key and column(key, option("missing")): _with_float32(numbers)
            for key, numbers in (options.missing or {}).items()
        }

    def _marks(self, column: str) -> tuple[float, ...]:
        return self._missing.get(column, self._missing.get(None, SENTINELS))

    def unit(self, column: str, default: Any) -> tuple[Any, str]:
        """Return a column's unit, and how it is known."""
        declared, given = self._catalog.unit(column), self._units.get(column)
        if isinstance(declared, u.UnrecognizedUnit):
            if given is None:
                raise ValueError(
                    f"Column {column!r} declares the unit {str(declared)!r}, which is "
                    f"not understood. Give it with {option('units', {column: ...})}."
                )
            declared = None
        if declared is not None and given is not None and declared != given:
            raise ValueError(
                f"Column {column!r} declares the unit {declared}, but "
                f"{option('units')} says {given}. That is for columns that declare "
                "none."
            )
        if declared is not None:
            return declared, "declared"
        return (default, "assumed") if given is None else (given, "given")

    def make(
        self, source: Any, target: Any, default: Any, label: str, kind: str = "number"
    ) -> Term:
        """Return the term of a column or a Quantity, in the ``target`` unit.

        ``default`` is the unit of a column that has none, or `None` to refuse it.
        """
        is_distance = label.startswith("distance")
        if isinstance(source, str):
            unit, basis = self.unit(source, default)
            missing, label = self._marks(source), f"Column {source!r}"
            if unit is None:
                example, others = "km/s", "m/s"
                if target is u.kpc:
                    example, others = (
                        "pc",
                        "kpc, mag for a modulus" if is_distance else "kpc",
                    )
                raise ValueError(
                    f"{label} declares no unit, and none is known for its name. Give "
                    f"it with {option('units', {source: example})}, or {others} or "
                    "whichever it is."
                )
        elif not isinstance(source, u.Quantity):  # joined angles
            return Term(source, 1.0, u.deg, "assumed")
        elif source.shape not in {(), (self._catalog.rows,)}:
            raise ValueError(
                f"{label} has the shape {source.shape}, but needs one value, or one "
                f"for each of the {self._catalog.rows} rows."
            )
        else:
            unit, basis, missing = source.unit, "given", ()
        if kind == "ra" and unit is not u.deg and unit == u.hour:
            unit = u.hourangle
        target = u.mag if is_distance and is_magnitude(unit) else target
        return Term(source, scale_of(label, unit, target), unit, basis, missing, kind)

    def plain(self, column: str, kind: str = "number") -> Term:
        """Return the term of a number whose unit does not matter."""
        missing = self._marks(column)
        unit = self._catalog.unit(column)
        return Term(
            column, 1.0, unit, "assumed" if unit is None else "declared", missing, kind
        )
