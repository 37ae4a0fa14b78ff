"""All that is read of a table: each quantity's values, errors and correlations."""

from contextlib import suppress
from itertools import combinations, product
from typing import Any, NamedTuple

import astropy.units as u

from ..engine.recipes import CARTESIAN, Key
from ..frames.units import UNITS
from ..kinematics.affine import Array
from ..spelling import option
from .columns import quantities as known
from .columns import survey_names as other_names
from .finder import Finder
from .input_frame import ARCHIVE_NAMES, InputFrame
from .options import Options
from .tables.containers import Catalog
from .terms import Term, Terms
from .values import corrections
from .values.angles import Joined

_ORDER = (*CARTESIAN, "lon", "lat", "parallax", "distance", "pm_lon", "pm_lat", "rv")
_ANGLES = {"lon": "ra", "lat": "dec"}


class Offer(NamedTuple):
    """One source of a quantity, with its errors: one, two bounds, or none known."""

    value: Term
    errors: tuple[Term, ...] = ()


class Layout:
    """The columns that a transformation reads, by the kernels' names."""

    def __init__(self, catalog: Catalog, options: Options, frame: InputFrame) -> None:
        finder = Finder(catalog, options, frame)
        self.frame, self.is_turned = frame, finder.is_turned
        #: The rotation that makes the frame's angles from ra and dec, if it lacks them.
        self.turn: Array | None = None
        self.id_column = finder.id_column()
        self.notices = finder.notices
        #: What each quantity may come from. A row takes the first that it has.
        self.offers: dict[str, list[Offer]] = {}
        #: The quantities for which the result says which offer each row took.
        self.chosen: list[str] = []
        #: Further errors of a quantity that has one source, for the rows that lack one.
        self.fallbacks: dict[str, list[Term]] = {}
        #: The quantities whose errors are read.
        self.uncertain: list[str] = []
        #: Each correlation's term, by the places of the two offers that it is between.
        self.correlations: dict[Key, dict[tuple[int, ...], Term]] = {}
        self.zero_point: Term | None = None
        #: The corrections, and the terms that they need by the Archive's names.
        self.corrections: tuple[str, ...] = options.corrections or ()
        self.correctors: dict[str, Term] = {}
        #: A parallax, with any error, that can confirm the assumed unit of a distance.
        self.witness: Offer | None = None
        # A call that Gaia's own names satisfy must not fail for a column found beyond.
        self.unasked = set() if "lon" in finder.affixes else set(finder.affixes)
        self._finder, self._terms = finder, Terms(catalog, options, finder.by_label())
        self._read_values(options)
        self._read_distance_checks(options)
        if self.corrections:
            self._read_correctors(catalog)
        if options.errors is not None:
            self._read_errors()
            self._read_correlations()
        del self._finder, self._terms  # workers get this object, but not the table

    def _read_values(self, options: Options) -> None:
        finder = self._finder
        for quantity in sorted(finder.sources, key=_ORDER.index):
            sources = finder.sources[quantity]
            try:
                self.offers[quantity] = [
                    Offer(self._value(quantity, s)) for s in sources
                ]
            except ValueError as error:
                if quantity not in self.unasked:
                    raise
                self.notices.append(f"{error} It is not used.")
            is_constant = isinstance(sources[0], u.Quantity) and not (
                quantity == "distance" and options.distance is not None
            )
            if (quantity,) in finder.lists or is_constant:
                self.chosen.append(quantity)
        if not {"pm_lon", "pm_lat"} <= self.offers.keys():
            self.offers = {q: o for q, o in self.offers.items() if q[:2] != "pm"}

    def _value(self, quantity: str, source: Any) -> Term:
        default = None if quantity in CARTESIAN else UNITS[quantity]
        if quantity == "distance":
            default = u.pc if known.known_distance(str(source)) else None
        kind = "lenient" if quantity in self.unasked else "number"
        if quantity in _ANGLES:
            is_hours = quantity == "lon" and (
                self.frame.is_equatorial or self.is_turned
            )
            kind = "ra" if is_hours else "dec"
        label = self.frame.labels[quantity]
        return self._terms.make(source, UNITS[quantity], default, label, kind)

    def _read_distance_checks(self, options: Options) -> None:
        names, zero = self._finder.names, options.parallax_zero_point
        if "x" in self.offers and (options.distance is not None or zero is not None):
            raise ValueError(
                f"{option('distance')} and {option('parallax_zero_point')} do not "
                f"apply to a table in {self.frame.name}, whose positions are "
                "Cartesian."
            )
        if zero is not None:
            if "parallax" not in self.offers:
                raise ValueError(
                    f"{option('parallax_zero_point')} was given, but no parallax is "
                    "read."
                )
            label, unit = "parallax_zero_point", self.offers["parallax"][0].value.unit
            zero = names.require(zero, label) if isinstance(zero, str) else zero
            self.zero_point = self._terms.make(zero, u.mas, unit, label)
        if any(o.value.basis == "assumed" for o in self.offers.get("distance", ())):
            with suppress(ValueError):
                self._finder.find_parallax()
                for column in self._finder.sources.pop("parallax", [])[:1]:
                    value = self._terms.make(
                        column, u.mas, u.mas, "parallax", "lenient"
                    )
                    self.witness = Offer(value)  # stands if its error is unreadable
                    self.witness = Offer(
                        value, self._errors_of("parallax", value, None)
                    )

    def _read_correctors(self, catalog: Catalog) -> None:
        if not self.frame.is_icrs:
            raise corrections.not_icrs(self.frame.name)
        earlier = str(catalog.meta.get("CORRECT", ""))
        if " - (" in str(catalog.meta.get("DISTANCE", "")):
            earlier += corrections.PARALLAX
        for name, quantity, what in (
            (corrections.PARALLAX, "parallax", "parallaxes"),
            (corrections.MOTION, "pm_lon", "proper motions"),
        ):
            if name not in self.corrections:
                continue
            if name in earlier:
                raise ValueError(
                    f"This result's {what} are corrected already, and {name} would do "
                    "it twice."
                )
            if quantity not in self.offers or quantity in self.chosen:
                raise ValueError(
                    f"{name} corrects Gaia's {what}, and needs them in a column of "
                    "their own. Add them to the query, or name them with "
                    f"{option('columns')}."
                )
        given = {key[0]: sources[0] for key, sources in self._finder.given.items()}
        found = corrections.find_columns(catalog, self.corrections, given)
        for name, column in found.items():
            self.correctors[name] = (
                self._terms.make(column, u.deg, u.deg, name)
                if name == "ecl_lat"
                else self._terms.plain(column)
            )
        if "ref_epoch" not in found:
            self.notices.append(
                "There is no ref_epoch column, so the table is assumed to be Gaia DR3 "
                "or EDR3, for which alone the corrections hold."
            )

    def _read_errors(self) -> None:
        finder = self._finder
        for quantity, offers in self.offers.items():
            if quantity in _ANGLES and self.is_turned:
                continue
            given = self._given_errors(quantity)
            try:
                found = [
                    Offer(offer.value, self._errors_of(quantity, offer.value, error))
                    for offer, error in zip(offers, given, strict=True)
                ]
            except ValueError as error:
                if quantity not in self.unasked:
                    raise
                found = offers
                self.notices.append(f"{error} It is not used.")
            self.offers[quantity] = found
            if any(offer.errors for offer in found) or quantity not in _ANGLES:
                self.uncertain.append(quantity)
            excused = (*_ANGLES, *self.chosen, *self.unasked)
            if not found[0].errors and quantity not in excused:
                raise ValueError(self._no_error(quantity, found[0].value))
        for key in finder.lists:  # several errors of one value: a row takes the first
            if key[-1] == "error" and key[0] in self.uncertain:
                (offer, *others) = self.offers[key[0]]
                if not others:
                    self.fallbacks[key[0]] = [
                        self._errors_of(key[0], offer.value, error)[0]
                        for error in finder.given[key][1:]
                    ]

    def _given_errors(self, quantity: str) -> list[Any]:
        """Return what ``columns=`` gives as the error of each offer, or `None`."""
        given = self._finder.given.get((quantity, "error"), [])
        columns = [offer.value.label for offer in self.offers[quantity]]
        if len(columns) == 1:
            return given[:1] or [None]
        if len(given) > len(columns):
            raise ValueError(
                f"{option('columns')} gives {len(given)} errors for the "
                f"{len(columns)} sources of {self.frame.labels[quantity]}. Give them "
                "in the same order."
            )
        errors = [*given, *[None] * (len(columns) - len(given))]
        if len(given) == len(columns):
            return errors
        # In a shorter list, an error that is named after a value stays with that one.
        for place, column in enumerate(columns):
            for i, error in enumerate(errors):
                if isinstance(error, str) and error in known.error_names(column):
                    errors[i], errors[place] = errors[place], error
                    break
        return errors

    def _spellings(self, quantity: str, column: str) -> list[str]:
        """Return the names that the name of a column's error may be made from."""
        frame, names = self.frame, self._finder.names
        role = ARCHIVE_NAMES.get(quantity, "")
        if frame.is_declared or quantity == "distance":
            return [column]
        if len(self.offers.get(quantity, ())) > 1 and known.role_of(column) != role:
            return [column]
        if quantity != "rv":  # a corrected parallax keeps Gaia's error
            spellings = [column, frame.labels[quantity], *frame.aliases(quantity)]
            if frame.is_equatorial and role in known.LAST_RESORT:
                spellings.append(known.LAST_RESORT[role])
            return spellings
        # Another survey's velocity does not.
        affix = self._finder.affixes.get(quantity)
        if affix not in {None, "{}"}:  # Gaia's own, under a cross-match's affix
            return [column, *frame.aliases("rv")]
        return [column] if affix or names.find([role]) else [column, role]

    def _errors_of(self, quantity: str, value: Term, error: Any) -> tuple[Term, ...]:
        names, column = self._finder.names, value.source
        bounds: list[Any] = []
        if error is None and isinstance(column, str | Joined):
            spellings = self._spellings(quantity, str(column))
            candidates = [e for name in spellings for e in known.error_names(name)]
            affix = self._finder.affixes.get(quantity, "{}")
            error = names.find(
                candidates[:2] + other_names.with_affix(affix, candidates)
            )
            if error is None and quantity == "distance":
                bounds = self._bounds(str(column))
            if error is None and not bounds and quantity not in _ANGLES:
                error = names.find(
                    other_names.error_names(self._finder.catalog, str(column))
                )
        target, default = UNITS[quantity], value.unit
        if quantity in _ANGLES:
            target, default = u.mas, u.mas if self.frame.is_equatorial else default
        label = f"{self.frame.labels[quantity]}_error"
        kind = "lenient" if value.kind == "lenient" else "number"
        return tuple(
            self._terms.make(source, target, default, label, kind)
            for source in (bounds if error is None else [error])
        )

    def _bounds(self, column: str) -> list[Any]:
        names = self._finder.names
        # VizieR's bounds differ by case alone, so they are matched exactly.
        bounds: list[Any] = [n for n in (f"b_{column}", f"B_{column}") if n in names]
        for name, pair in known.DISTANCES.items():
            affix = known.fold(column).replace(name, "{}")
            if len(bounds) < 2 and "{}" in affix and pair[0].lower() != pair[1].lower():
                bounds = [b for each in pair if (b := names.find([affix.format(each)]))]
        return bounds if len(bounds) == 2 else []

    def _no_error(self, quantity: str, value: Term) -> str:
        finder, key = self._finder, f"{self.frame.labels[quantity]}_error"
        lead = f"The errors need that of {value.label!r}"
        if quantity == "distance":
            lead = "The errors need that of the distance, or its bounds"
        if (other := finder.names.find([key])) is None:
            return finder.lacks(key, lead, quantity)
        kind = "velocity" if quantity == "rv" else self.frame.labels[quantity]
        return (
            f"{lead}, but {other!r} belongs to another {kind}. Name its own with "
            f"{option('columns', {key: ...})}. The columns are: "
            f"{known.listing_for(finder.names, quantity)}."
        )

    def _read_correlations(self) -> None:
        finder, labels, absent = self._finder, self.frame.labels, []
        for a, b in combinations(self.uncertain, 2):
            given = finder.given.get((*sorted((a, b)), "corr"), [None])
            if len(given) != 1:
                raise ValueError(
                    f"{labels[a]}_{labels[b]}_corr must be one column or value."
                )
            terms = {}
            for places in product(*(range(len(self.offers[q])) for q in (a, b))):
                source = self._correlation(a, b, places, given[0])
                if isinstance(source, str):
                    lenient = self.unasked & {a, b} and given[0] is None
                    term = self._terms.plain(source, "lenient" if lenient else "number")
                    terms[places] = term._replace(
                        missing=tuple(m for m in term.missing if abs(m) > 1)
                    )
                elif source is not None:
                    terms[places] = self._terms.make(
                        source, u.one, None, "A correlation"
                    )
            if terms:
                self.correlations[a, b, "corr"] = terms
            elif not {a, b} & {"distance", "rv"} and all(
                any(offer.errors for offer in self.offers[q]) for q in (a, b)
            ):
                absent.append(f"{labels[a]}_{labels[b]}_corr")
        if absent:
            self.notices.append(
                "These correlation columns are absent, and count as zero: "
                f"{', '.join(absent)}."
            )

    def _correlation(self, a: str, b: str, places: tuple[int, ...], given: Any) -> Any:
        sides, affixes = [], self._finder.affixes
        affix = affixes.get(b, affixes.get(a, "{}"))
        for quantity, place in zip((a, b), places, strict=True):
            offers = self.offers[quantity]
            if not isinstance(column := offers[place].value.source, str):
                return given if len(offers) == 1 else None
            label = self.frame.labels[quantity]
            is_own = len(offers) == 1 or known.role_of(column) == label
            sides.append(
                [label, column] if is_own and quantity != "distance" else [column]
            )
        if given is not None:
            return given
        if self.frame.is_declared:
            sides = [side[-1:] for side in sides]
        candidates = other_names.with_affix(affix, known.correlation_names(*sides))
        names = self._finder.names
        return names.find([name for name in candidates if name in names] or candidates)

    @property
    def inputs(self) -> frozenset[Key]:
        """The keys of the kernels' inputs."""
        return frozenset(
            [
                *((quantity,) for quantity in self.offers),
                *((quantity, "error") for quantity in self.uncertain),
                *self.correlations,
            ]
        )

    @property
    def labels(self) -> dict[str, str]:
        """What users call each quantity, as it is read."""
        return self.frame.labels | _ANGLES if self.is_turned else self.frame.labels

    @property
    def terms(self) -> dict[str, Term]:
        """Every term that is read, by the name of its quantity."""
        labels, found = self.labels, {}
        for quantity, offers in self.offers.items():
            for place, (value, errors) in enumerate(offers):
                name = labels[quantity] + f" {place + 1}" * (len(offers) > 1)
                ends = ("_error",) if len(errors) == 1 else ("_lo", "_hi")
                found[name] = value
                found |= {
                    labels[quantity] + end + name.removeprefix(labels[quantity]): term
                    for end, term in zip(ends, errors, strict=False)
                }
            for place, term in enumerate(self.fallbacks.get(quantity, ()), start=2):
                found[f"{labels[quantity]}_error {place}"] = term
        if self.zero_point is not None:
            found["parallax_zero_point"] = self.zero_point
        return found | self.correctors

    @property
    def kinds(self) -> dict[str, str]:
        """The columns that are read, and how a file's reader has to deliver each."""
        checks = (
            [] if self.witness is None else [self.witness.value, *self.witness.errors]
        )
        pairs = [
            term for terms in self.correlations.values() for term in terms.values()
        ]
        kinds: dict[str, str] = {}
        for term in (*checks, *pairs, *self.terms.values()):
            if isinstance(term.source, str):
                kinds[term.source] = term.kind
            elif isinstance(term.source, Joined):
                kinds |= term.source.kinds
        return kinds if self.id_column is None else {self.id_column: "id"} | kinds
