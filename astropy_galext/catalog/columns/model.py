"""The plain data that says how a table is read. It is frozen, and holds no rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, Literal, TypeAlias, TypeVar

import astropy.units as u

from ...engine.recipes import Key
from ...kinematics.affine import Array
from ...tabular.angles import SplitAngle
from ...tabular.cells import Role
from ...tabular.units import is_magnitude
from ..input_frame import InputFrame
from .quantities import ZERO_POINT, labels_in

#: How a unit is known: from the table, from the user, or from the column's name.
Basis = Literal["declared", "given", "assumed"]
#: Angles may be sexagesimal text, which is in hours for an "ra" and else in degrees.
Syntax = Literal["number", "ra", "dec"]


#: Where values come from: a column by its name, several of them, or the caller.
Source: TypeAlias = str | SplitAngle | u.Quantity


def label_of(source: Source) -> str:
    """Return a source's name in a message."""
    is_array = isinstance(source, u.Quantity) and source.shape
    return "the given values" if is_array else str(source)


@dataclass(frozen=True)
class Field:
    """A source, and all that it takes to turn its cells into numbers."""

    source: Source
    unit: u.UnitBase | None
    basis: Basis
    #: The factor to the kernels' unit.
    scale: float = 1.0
    #: The numbers that mean "no value", in rising order.
    marks: tuple[float, ...] = ()
    syntax: Syntax = "number"
    #: Whether a bad cell counts as missing, where it would otherwise stop the run.
    is_tolerant: bool = False

    @property
    def label(self) -> str:
        """Its name in a message."""
        return label_of(self.source)

    @property
    def is_constant(self) -> bool:
        """Whether the caller gave the values, in place of a column."""
        return isinstance(self.source, u.Quantity)

    @property
    def is_one_value(self) -> bool:
        """Whether the caller gave one value for all rows."""
        return isinstance(self.source, u.Quantity) and not self.source.shape

    @property
    def is_magnitude(self) -> bool:
        """Whether it is a distance modulus, or the error of one."""
        return is_magnitude(self.unit)

    @property
    def roles(self) -> dict[str, Role]:
        """Its columns, and how a file's reader has to deliver each."""
        if isinstance(self.source, SplitAngle):
            return self.source.roles
        if isinstance(self.source, str):
            return {self.source: "lenient" if self.is_tolerant else self.syntax}
        return {}


#: A bound is a source when it is found, and a field when it is read.
End = TypeVar("End", Source, Field)


@dataclass(frozen=True)
class Bounds(Generic[End]):
    """The 16th and 84th percentiles of a value, which stand in for its error."""

    low: End
    high: End
    #: Whether they are given as a minus and a plus error, each of either sign.
    are_errors: bool = False


Error: TypeAlias = Field | Bounds[Field]


@dataclass(frozen=True)
class Alternative:
    """One source of a quantity, and its errors. A row takes the first that it has."""

    value: Field
    errors: tuple[Error, ...] = ()


@dataclass(frozen=True)
class Input:
    """One quantity. A row takes the first of its alternatives that has a value."""

    alternatives: tuple[Alternative, ...]
    #: Whether a fault in it must not stop the run; see `released.is_optional`.
    is_optional: bool = False
    #: Whether the result says, in ``NAME_origin``, which alternative each row took.
    has_origin: bool = False
    #: Whether the kernels get its error, which is NaN where none is known.
    has_error: bool = False

    @property
    def value(self) -> Field:
        """The first alternative's value, which is most often the only one."""
        return self.alternatives[0].value

    @property
    def has_known_error(self) -> bool:
        """Whether an error is read for any of its alternatives."""
        return any(each.errors for each in self.alternatives)


@dataclass(frozen=True)
class CrossCheck:
    """A column that is read, and another that should equal it; see `cross_checks`."""

    #: The quantity that either may be. A parallax is checked by a "distance".
    label: str
    read: Field
    other: Field
    #: What it means if they differ.
    meaning: str = (
        "The table seems to be an earlier result, whose values may be corrected for "
        "the Sun's motion or be in another frame."
    )


#: A correlation's field, by the places of the two alternatives that it is between.
Correlation = Mapping[tuple[int, int], Field]


@dataclass(frozen=True)
class ColumnMap:
    """All that is read of a table. Workers get this, but never the table."""

    frame: InputFrame
    #: The quantities that the table has, by the kernels' names.
    inputs: Mapping[str, Input]
    #: The column of the stars' ids, and then any others that could be.
    ids: tuple[str, ...] = ()
    correlations: Mapping[tuple[str, str], Correlation] = field(default_factory=dict)
    #: Where the angles are on other axes than the proper motions, their rotation.
    rotation: Array | None = None
    #: What is subtracted from the parallax.
    zero_point: Field | None = None
    #: Gaia's corrections, and the columns that they go by under the Archive's names.
    corrections: tuple[str, ...] = ()
    correctors: Mapping[str, Field] = field(default_factory=dict)
    #: A parallax that is read only for a check: of a distance's unit, or of its error.
    control_parallax: Alternative | None = None
    #: What the user has to be told about all this.
    notices: tuple[str, ...] = ()
    #: What ``missing=`` named, for the result to record.
    missing: Mapping[str | None, list[float]] | None = None
    #: The errors and correlations that ``columns=`` named, even if they are not read.
    named_errors: Mapping[str, list[str]] = field(default_factory=dict)
    cross_checks: tuple[CrossCheck, ...] = ()
    #: Whether these are the columns that a result has kept, in place of its components.
    reads_kept_columns: bool = False
    #: The frame that the radial velocity is relative to, if that is not the Sun.
    standard_of_rest: InputFrame | None = None
    #: The places of DR3's own among the velocity's alternatives, for Blomme2023.
    gaias_velocities: tuple[int, ...] = ()
    #: What the user may want to hear about the columns that are not read.
    suggestions: tuple[str, ...] = ()
    #: Whether the table's own l and b have settled the unit of ra.
    knows_ra: bool = False
    #: What to raise if no result has an error, as some value lacks one.
    error_refusal: ValueError | None = None
    #: Whether the caller's distance has no error, and so counts as exact.
    has_exact_distance: bool = False

    def with_notices(self, *notices: str) -> "ColumnMap":
        """Return the map with more that the user has to be told."""
        return replace(self, notices=(*self.notices, *notices)) if notices else self

    @property
    def id_column(self) -> str | None:
        """The column of the stars' ids."""
        return self.ids[0] if self.ids else None

    @property
    def corrects_parallax(self) -> bool:
        """Whether a zero point is subtracted from the parallax."""
        return self.zero_point is not None or ZERO_POINT in self.corrections

    @property
    def keys(self) -> frozenset[Key]:
        """The keys of the kernels' inputs."""
        values = [(key,) for key in self.inputs]
        errors = [(key, "error") for key, each in self.inputs.items() if each.has_error]
        pairs = [(*pair, "corr") for pair in self.correlations]
        return frozenset([*values, *errors, *pairs])

    @cached_property
    def labels(self) -> dict[str, str]:
        """What users call each quantity, as it is read."""
        labels = labels_in(self.frame)
        if "lon" in self.inputs and self.inputs["lon"].value.syntax == "ra":
            return labels | {"lon": "ra", "lat": "dec"}
        return labels

    @cached_property
    def fields(self) -> dict[str, Field]:
        """Each value, error and correction that is read, by the name that users see."""
        labels, named = self.labels, dict[str, Field]()
        for key, each in self.inputs.items():
            named.update(_named_fields(labels[key], each))
        if self.zero_point is not None:
            named["parallax_zero_point"] = self.zero_point
        return {**named, **self.correctors}

    @cached_property
    def roles(self) -> dict[str, Role]:
        """The columns that are read, and how a file's reader has to deliver each."""
        fields = [check.other for check in self.cross_checks]
        if self.control_parallax is not None:
            control = Input((self.control_parallax,))
            fields += [each for _, each in _named_fields("parallax", control)]
        for correlation in self.correlations.values():
            fields += correlation.values()
        roles: dict[str, Role] = {}
        if self.id_column is not None:
            roles[self.id_column] = "id"
        for each in (*fields, *self.fields.values()):
            roles |= each.roles
        return roles


def _named_fields(label: str, given: Input) -> Iterator[tuple[str, Field]]:
    """Name a quantity's fields. Where there is a choice, they are numbered from 1."""
    has_several = len(given.alternatives) > 1
    for place, alternative in enumerate(given.alternatives, start=1):
        number = f" {place}" if has_several else ""
        yield f"{label}{number}", alternative.value
        for rank, error in enumerate(alternative.errors, start=1):
            number = f" {rank}" if rank > 1 else number
            if isinstance(error, Bounds):
                stem = f"{label}_error" if error.are_errors else label
                yield f"{stem}_lo{number}", error.low
                yield f"{stem}_hi{number}", error.high
            else:
                yield f"{label}_error{number}", error
