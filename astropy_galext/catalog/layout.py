"""Decide which column holds each quantity, and in which unit."""

from itertools import combinations
from typing import Any, NamedTuple

import astropy.units as u

from ..engine.recipes import Key
from ..spelling import option
from . import names
from .containers import Catalog
from .declared import parse_unit, scale_of
from .options import Options

#: The kernels' name for each of the Archive's.
KERNEL_NAMES = dict(
    zip(names.UNITS, ("lon", "lat", "parallax", "pm_lon", "pm_lat", "rv"), strict=True)
)


class Term(NamedTuple):
    """A column, or a Quantity, and the factor that brings it to the kernels' unit."""

    source: Any
    scale: float


class Layout:
    """The columns that a transformation reads.

    Each of the kernels' inputs is the sum of its ``terms``, which is one term except
    for a parallax less its zero point and for half the span of two bounds.
    """

    def __init__(
        self, catalog: Catalog, choices: Options, errors: bool = False
    ) -> None:
        self.terms: dict[Key, list[Term]] = {}
        #: Correlations that Gaia publishes, that matter here, and that are not there.
        self.absent_correlations: list[str] = []
        finder = _Finder(catalog, choices)
        self.id_column = finder.value("source_id")

        found = {role: finder.value(role) for role in names.UNITS}
        if choices.distance is not None:
            found["parallax"] = None
        if None in (found["pmra"], found["pmdec"]):
            found["pmra"] = found["pmdec"] = None
        used = {role: column for role, column in found.items() if column is not None}
        for role, column in used.items():
            self.terms[KERNEL_NAMES[role],] = [
                finder.term(column, names.UNITS[role], role)
            ]

        if choices.parallax_zero_point is not None:
            if "parallax" not in used:
                raise ValueError(
                    "parallax_zero_point was given, but there is no parallax column."
                )
            zero = finder.argument(
                "parallax_zero_point", u.mas, finder.unit(used["parallax"], u.mas)
            )
            self.terms["parallax",].append(zero._replace(scale=-zero.scale))
        if choices.distance is not None:
            self.terms["distance",] = [finder.argument("distance", u.kpc, None)]
        if errors:
            self._find_errors(finder, used)

    def _find_errors(self, finder: "_Finder", used: dict[str, str]) -> None:
        uncertain = []
        for role, column in used.items():
            on_sky = role in {"ra", "dec"}
            error = finder.error(role, column)
            if error is None and not on_sky:
                raise finder.missing(
                    f"{role}_error", f"The errors need that of {column!r}"
                )
            if error is not None:
                target = u.mas if on_sky else names.UNITS[role]
                default = target if on_sky else finder.unit(column, target, role)
                self.terms[KERNEL_NAMES[role], "error"] = [
                    finder.term(error, target, default=default)
                ]
                uncertain.append(role)
        if ("distance",) in self.terms:
            self.terms["distance", "error"] = finder.distance_error(
                self.terms["distance",][0]
            )
        for a, b in combinations(uncertain, 2):
            role = f"{a}_{b}_corr"
            found = finder.chosen(
                role, names.correlation_names([a, used[a]], [b, used[b]])
            )
            if found is not None:
                self.terms[KERNEL_NAMES[a], KERNEL_NAMES[b], "corr"] = [
                    Term(found, 1.0)
                ]
            elif b in names.ASTROMETRY:
                self.absent_correlations.append(role)

    @property
    def columns(self) -> dict[str, Key]:
        """The numeric columns that are read, each with the input that it goes into."""
        return {
            term.source: key
            for key, terms in self.terms.items()
            for term in terms
            if isinstance(term.source, str)
        }

    def describe(self, key: Key) -> str:
        """Name the columns of an input, for a message."""
        sources = [term.source for term in self.terms[key]]
        return " - ".join(
            s if isinstance(s, str) else "the given values" for s in sources
        )


class _Finder:
    """The search through one catalogue's names and units."""

    def __init__(self, catalog: Catalog, choices: Options) -> None:
        self.catalog, self.choices, self.names = catalog, choices, catalog.names
        if unknown := [key for key in choices.columns or {} if key not in names.ROLES]:
            raise ValueError(
                f"{option('columns')} has the unknown keys {unknown}. Its keys are the "
                f"Gaia Archive's names: {', '.join(names.ALIASES)}, NAME_error, "
                "distance_error and A_B_corr. A distance's column goes in "
                f"{option('distance')}."
            )
        self.mapped = {
            role: names.require(self.names, column, f"columns[{role!r}]")
            for role, column in (choices.columns or {}).items()
        }
        self.units = {}
        for column, unit in (choices.units or {}).items():
            parsed = parse_unit(unit)
            if parsed is None or isinstance(parsed, u.UnrecognizedUnit):
                raise ValueError(f"units[{column!r}] is {unit!r}, which is not a unit.")
            by_role = self.value(column) if column in names.ALIASES else None
            self.units[
                names.find(self.names, [column])
                or by_role
                or names.require(self.names, column, "units")
            ] = parsed

    def missing(self, role: str, lead: str) -> ValueError:
        return ValueError(
            f"{lead}, but there is no {role!r} column. Name it with "
            f"{option('columns', {role: ...})}. The columns are: "
            f"{names.listing(self.names)}."
        )

    def chosen(self, role: str, candidates: list[str]) -> str | None:
        return self.mapped.get(role) or names.find(self.names, candidates)

    def value(self, role: str) -> str | None:
        if role not in names.LAST_RESORT:
            return self.chosen(role, list(names.ALIASES[role]))
        # Both angles come from one epoch, so they are chosen as a pair.
        pairs = [
            *zip(names.ALIASES["ra"], names.ALIASES["dec"], strict=True),
            tuple(names.LAST_RESORT.values()),
        ]
        for ra, dec in pairs:
            pair = {"ra": self.chosen("ra", [ra]), "dec": self.chosen("dec", [dec])}
            if None not in pair.values():
                return pair[role]
        lacking = "dec" if self.chosen("ra", [ra for ra, _ in pairs]) else "ra"
        raise self.missing(
            lacking, "A position needs ra and dec (or RA_ICRS and DE_ICRS)"
        )

    def error(self, role: str, column: str) -> str | None:
        candidates = names.error_names(column)
        # A corrected parallax keeps Gaia's error. Another survey's velocity does not.
        for alias in (
            *names.ALIASES[role],
            *([names.LAST_RESORT[role]] if role in names.LAST_RESORT else []),
        ):
            if role != "radial_velocity" or (
                alias == role and not names.find(self.names, [alias])
            ):
                candidates += names.error_names(alias)
        return self.chosen(f"{role}_error", candidates)

    def unit(self, column: str, default: u.UnitBase | None, role: str = "") -> Any:
        declared, given = self.catalog.unit(column), self.units.get(column)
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
                f"{option('units')} says {given}. It is for columns that declare none."
            )
        unit = next((each for each in (declared, given) if each is not None), default)
        if unit is None:
            raise ValueError(
                f"Column {column!r} declares no unit and is not a distance of known "
                f"unit. Give it with {option('units', {column: 'pc'})}, or 'kpc' or "
                "whichever it is."
            )
        return (
            u.hourangle
            if role == "ra" and unit is not u.deg and unit == u.hour
            else unit
        )

    def term(
        self, column: str, target: u.UnitBase, role: str = "", default: Any = ...
    ) -> Term:
        unit = self.unit(column, target if default is ... else default, role)
        return Term(column, scale_of(f"Column {column!r}", unit, target))

    def argument(
        self, name: str, target: u.UnitBase, default: u.UnitBase | None
    ) -> Term:
        value = getattr(self.choices, name)
        if isinstance(value, str):
            column = names.require(self.names, value, name)
            known = (
                u.pc if name == "distance" and names.known_distance(column) else default
            )
            return self.term(column, target, default=known)
        if value.shape not in {(), (self.catalog.rows,)}:
            raise ValueError(
                f"{name} has the shape {value.shape}, but needs one value, or one for "
                f"each of the {self.catalog.rows} rows."
            )
        return Term(value, scale_of(name, value.unit, target))

    def distance_error(self, distance: Term) -> list[Term]:
        unit = u.Unit(distance.scale * u.kpc)
        column = distance.source if isinstance(distance.source, str) else None
        error = self.chosen(
            "distance_error", names.error_names(column) if column else []
        )
        if error is not None:
            return [self.term(error, u.kpc, default=unit)]
        if column is not None:
            # VizieR's bounds differ by case alone, so they are matched exactly.
            bounds: Any = [
                name for name in (f"b_{column}", f"B_{column}") if name in self.names
            ]
            known = names.DISTANCES.get(names.known_distance(column) or "")
            if len(bounds) < 2 and known and known[0].lower() != known[1].lower():
                bounds = [names.find(self.names, [name]) for name in known]
            if len(bounds) == 2 and None not in bounds:
                low, high = (self.term(name, u.kpc, default=unit) for name in bounds)
                return [
                    Term(high.source, high.scale / 2),
                    Term(low.source, -low.scale / 2),
                ]
        raise self.missing(
            "distance_error", "The errors need that of the distance, or its bounds"
        )
