"""Decide a source's unit, and which of its numbers mean "no value"."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from ...notices import Notice, cure, option
from ...tabular.angles import SplitAngle
from ...tabular.containers import Catalog
from ...tabular.units import is_magnitude, plain_unit, scale_of, understood
from ..options import Options
from .model import Basis, Field, Source, Syntax


def _as_marks(numbers: Iterable[float]) -> tuple[float, ...]:
    """Return these numbers, and what a column of float32 makes of them."""
    wide = np.array(numbers, dtype=float)
    with np.errstate(over="ignore"):
        return tuple(sorted({*wide.tolist(), *wide.astype("f4").tolist()}))


#: The numbers that mean "no value" unless others are named.
DEFAULT_MARKS = _as_marks(
    [
        *(-(whole + part) for whole in (999, 9999, 99999) for part in (0, 0.9, 0.99)),
        1e20,  # what astropy fills a masked column with
    ]
)
#: What else tables write for it. As a column's extreme in several rows, it is doubted.
SUSPECT_MARKS = frozenset(
    _as_marks([-99.99, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 1e5])
)

_TIMES, _ARCS = (u.hour, u.min, u.s), (u.deg, u.arcmin, u.arcsec)
# Headings abbreviate the parts as d, m and s, which astropy reads as day and metre.
_LETTERS = (u.day, u.m, u.s)
# CDS's labels for seconds that are counted in tenths or hundredths.
_FINE_SECONDS = {"ra": ("RAds", "RAcs"), "dec": ("DEds", "DEcs")}


@dataclass(frozen=True)
class Purpose:
    """What a field is read for."""

    #: The quantity's name in a message.
    label: str
    #: The kernels' unit.
    unit: u.UnitBase
    #: The unit of a column that has none, or `None` to refuse such a column.
    default: u.UnitBase | None
    #: Whether magnitudes will do too, as a distance modulus or its error.
    takes_modulus: bool = False
    syntax: Syntax = "number"
    is_tolerant: bool = False


@dataclass(frozen=True)
class FieldMaker:
    """What the table, ``units=`` and ``missing=`` say about each column."""

    catalog: Catalog
    units: Mapping[str, u.UnitBase]
    #: The marks of each column, and under `None` those of all the others.
    marks: Mapping[str | None, tuple[float, ...]]

    @classmethod
    def make(
        cls, catalog: Catalog, options: Options, by_label: Mapping[str, str]
    ) -> "FieldMaker":
        """Resolve the options' keys: columns, or quantities as in ``by_label``."""

        def column(key: str, argument: str) -> str:
            # With columns={"parallax": "p2"}, "parallax" is p2, even beside Gaia's.
            is_renamed = isinstance((options.columns or {}).get(key), str)
            own = None if is_renamed else catalog.names.find([str(key)])
            found = own or by_label.get(key)
            return found or catalog.names.require(key, option(argument))

        units = {}
        for key, text in (options.units or {}).items():
            unit = understood(text)
            if unit is None or isinstance(unit, u.UnrecognizedUnit):
                raise ValueError(f"units[{key!r}] is {text!r}, which is not a unit.")
            units[column(key, "units")] = unit
        marks: dict[str | None, tuple[float, ...]] = {None: DEFAULT_MARKS}
        for name, numbers in (options.missing or {}).items():
            marks[column(name, "missing") if name else None] = _as_marks(numbers)
        return cls(catalog, units, marks)

    def field(self, source: Source, purpose: Purpose) -> Field:
        """Return the field of a source that is converted to the kernels' unit."""
        if isinstance(source, SplitAngle):
            return Field(self._scaled(source), u.deg, "assumed", syntax=purpose.syntax)
        if isinstance(source, str):
            label, marks = f"Column {source!r}", self._marks_of(source)
            unit, basis = self._unit_of(source, purpose)
            source = self.catalog.stored_name(source)
        else:
            label, marks = purpose.label, ()
            if source.shape not in {(), (self.catalog.rows,)}:
                raise ValueError(
                    f"{label} has the shape {source.shape}, but needs one value, or "
                    f"one for each of the {self.catalog.rows} rows."
                )
            unit, basis = plain_unit(source.unit), "given"
        # CDS writes "h" for hours of angle. The first test spares a slow comparison.
        if purpose.syntax == "ra" and unit is not u.deg and unit == u.hour:
            unit = u.hourangle
        is_modulus = purpose.takes_modulus and is_magnitude(unit)
        scale = scale_of(label, unit, u.mag if is_modulus else purpose.unit)
        return Field(
            source, unit, basis, scale, marks, purpose.syntax, purpose.is_tolerant
        )

    def plain(self, column: str, is_tolerant: bool = False) -> Field:
        """Return the field of a column whose numbers are taken as they stand."""
        unit = self.catalog.unit(column)
        basis: Basis = "assumed" if unit is None else "declared"
        stored, marks = self.catalog.stored_name(column), self._marks_of(column)
        return Field(stored, unit, basis, marks=marks, is_tolerant=is_tolerant)

    def _scaled(self, angle: SplitAngle) -> SplitAngle:
        """Return a split angle with all its parts, and the factors of their units."""
        if len(angle.parts) == 1:
            return angle
        fine = [n for n in _FINE_SECONDS[angle.angle] if n in self.catalog.names]
        parts = (*angle.parts, *fine)[:3]
        usual = _TIMES if angle.angle == "ra" else _ARCS
        units = []
        for part, unit, letter in zip(parts, usual, _LETTERS, strict=False):
            if part in fine and not (self.catalog.unit(part) or part in self.units):
                way = cure("If it counts tenths", units={part: f"0.1{unit}"})
                raise ValueError(Notice(f"Column {part!r} declares no unit.", way))
            found, _ = self._unit_of(part, Purpose(part, unit, unit))
            units.append(unit if found == letter else found)
        return replace(angle, parts=parts, scales=_scales(angle.angle, parts, units))

    def _marks_of(self, column: str) -> tuple[float, ...]:
        return self.marks.get(column, self.marks[None])

    def _unit_of(self, column: str, purpose: Purpose) -> tuple[u.UnitBase, Basis]:
        declared, given = self.catalog.unit(column), self.units.get(column)
        if given is not None and given != declared:
            return given, "given"
        if isinstance(declared, u.UnrecognizedUnit):
            raise ValueError(
                Notice(
                    f"Column {column!r} declares the unit {str(declared)!r}, which is "
                    "not understood.",
                    cure("Give its unit", units={column: ...}),
                )
            )
        if declared is not None:
            return declared, "declared"
        if purpose.default is not None:
            return purpose.default, "assumed"
        units = ["kpc", "pc"] if purpose.unit is u.kpc else ["km/s", "m/s"]
        ways = [cure("Say which it is in", units={column: unit}) for unit in units]
        if purpose.takes_modulus:
            ways.append(cure("If it is a distance modulus", units={column: "mag"}))
        problem = f"Column {column!r} declares no unit, and none is known for its name."
        raise ValueError(Notice(problem, *ways))

    def overridden(self) -> list[Notice]:
        """Return a warning for each declared unit that ``units=`` has replaced."""
        return [
            Notice(
                f"Column {column!r} declares the unit {declared}, but is read in "
                f"{given}, as {option('units')} says.",
                columns=[column],
            )
            for column, given in self.units.items()
            if (declared := self.catalog.unit(column)) not in (None, given)
            and not isinstance(declared, u.UnrecognizedUnit)
        ]


def _scales(
    angle: str, parts: tuple[str, ...], units: list[u.UnitBase]
) -> tuple[float, ...]:
    """Return the factors to hours or degrees, to their minutes and to their seconds."""
    is_arc = [unit.is_equivalent(u.deg) and unit != u.hourangle for unit in units]
    if angle == "ra" and any(is_arc) and not all(is_arc):
        raise ValueError(
            f"The columns {', '.join(parts)} are in {', '.join(map(str, units))}: "
            "either all parts of a right ascension are of time, or all are of arc."
        )
    whole = u.hourangle if angle == "ra" else u.deg
    # The "min" and "s" of a declination are sixtieths, just as those of an hour are.
    return tuple(
        scale_of(f"Column {part!r}", unit, u.hour if unit.is_equivalent(u.s) else whole)
        * 60**power
        for power, (part, unit) in enumerate(zip(parts, units, strict=True))
    )
