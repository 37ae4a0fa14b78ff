"""Decide which columns hold the values of a frame's quantities."""

from typing import Any

import astropy.units as u

from ..engine.recipes import CARTESIAN, Key
from ..spelling import option
from .columns import quantities as known
from .columns import survey_names as other_names
from .input_frame import ARCHIVE_NAMES, ICRS, InputFrame
from .options import Options, listed
from .tables.containers import Catalog
from .values.corrections import COLUMNS as CORRECTION_COLUMNS

_EQUATORIAL_PAIRS = [
    *zip(known.ALIASES["ra"], known.ALIASES["dec"], strict=True),
    tuple(known.LAST_RESORT.values()),
]


class NoPositionError(ValueError):
    """The table has no position in this frame."""

    def __init__(self, message: str, has_unknown_keys: bool = False) -> None:
        super().__init__(message)
        self.has_unknown_keys = has_unknown_keys


class Finder:
    """The search through one table's names, for one frame's quantities.

    A quantity's *sources* are columns or constants, of which a row takes the first.
    """

    def __init__(self, catalog: Catalog, options: Options, frame: InputFrame) -> None:
        self.catalog, self.names, self.frame = catalog, catalog.names, frame
        self._options = options
        #: What ``columns=`` gives for each input, and which of those are lists.
        self.given: dict[Key, list[Any]] = {}
        self.lists: set[Key] = set()
        #: The sources of each quantity that the table has, by the kernels' name.
        self.sources: dict[str, list[Any]] = {}
        #: The affix of each quantity that was found by none of Gaia's own names.
        self.affixes: dict[str, str] = {}
        #: Whether the angles are ra and dec in place of the frame's own.
        self.is_turned = False
        self.notices: list[str] = []
        self._take_given()
        self._find_position()
        if "x" in frame.names:
            self._find_together(CARTESIAN[3:])
        else:
            self._find_depth()
            self._find_together(("pm_lon", "pm_lat"))
            self._find_together(("rv",))

    def _take_given(self) -> None:
        if not self._options.columns:
            return
        keys = self.frame.keys() | {name: (name,) for name in CORRECTION_COLUMNS}
        if unknown := [key for key in self._options.columns if key not in keys]:
            raise NoPositionError(
                f"{option('columns')} has the unknown keys {unknown}. For a table in "
                f"{self.frame.name} they are source_id, "
                f"{', '.join(self.frame.labels.values())}, NAME_error and A_B_corr. "
                f"Another frame is named with {option('input_frame')}.",
                has_unknown_keys=True,
            )
        for name, value in self._options.columns.items():
            self._take(keys[name], value, f"columns[{name!r}]")

    def _take(self, key: Key, value: Any, argument: str) -> None:
        if key in self.given:
            raise ValueError(f"{argument} gives a quantity that is given already.")
        self.given[key] = [
            item if isinstance(item, u.Quantity) else self.names.require(item, argument)
            for item in listed(value)
        ]
        if isinstance(value, list | tuple):
            self.lists.add(key)

    def _own(self, quantity: str, aliases: Any) -> list[Any]:
        if (quantity,) in self.given:
            return self.given[quantity,]
        if self.frame.is_declared and quantity in self.frame.names:
            return [name for name in aliases if name in self.names]
        for alias in aliases:
            # Galactic's u and U differ by case alone.
            column = self.names.find([alias])
            if column is not None and (
                column == alias or column not in self.frame.names.values()
            ):
                return [column]
        return []

    def _other(
        self, quantities: tuple[str, ...], own: list[list[Any]]
    ) -> list[list[Any]]:
        """Complete ``own`` by the names that surveys use, if they leave no doubt."""
        roles = tuple(ARCHIVE_NAMES.get(q, q) for q in quantities)
        matches = other_names.search(self.catalog, roles)
        for i, quantity in enumerate(quantities):
            if (quantity,) in self.given:  # it settles which pair is meant
                matches = [m for m in matches if m.columns[i] in self.given[quantity,]]
        if len(matches) > 1:
            tie = " or ".join(repr(", ".join(map(str, m.columns))) for m in matches)
            advice = (
                f"{' and '.join(roles)} could be {tie}. Choose with "
                f"{option('columns', dict.fromkeys(roles, ...))}."
            )
            if roles == ("ra", "dec"):
                raise ValueError(advice)
            self.notices.append(f"None is used, as {advice}")
        if len(matches) != 1:
            return own
        self.affixes |= dict.fromkeys(quantities, matches[0].affix)
        return [[column] for column in matches[0].columns]

    def _equatorial(self, quantities: tuple[str, ...]) -> list[list[Any]]:
        # Both angles come from one epoch, so they are chosen as a pair.
        pairs = [
            [self._own(q, [name]) for q, name in zip(quantities, pair, strict=True)]
            for pair in _EQUATORIAL_PAIRS[: 1 if self.frame.is_declared else None]
        ]
        best = max(pairs, key=lambda pair: sum(map(bool, pair)))
        return (
            best
            if all(best) or self.frame.is_declared
            else self._other(quantities, best)
        )

    def _find_position(self) -> None:
        frame, wanted = self.frame, self.frame.position
        if frame.is_equatorial:
            found = self._equatorial(wanted)
        else:
            is_exact = all(frame.names[q] in self.names for q in wanted)
            found = [
                self._own(q, [frame.names[q]] if is_exact else frame.aliases(q))
                for q in wanted
            ]
            named = any((q,) in self.given for q in wanted)
            if "lon" in wanted and not (
                all(found) or named or frame.is_declared or frame.is_displaced
            ):
                turned = self._equatorial(("ra", "dec"))
                if all(turned):
                    found, self.is_turned = turned, True
        if lacking := [
            q for q, sources in zip(wanted, found, strict=True) if not sources
        ]:
            *others, last = (frame.labels[q] for q in wanted)
            also = " (or RA_ICRS and DE_ICRS)" * frame.is_equatorial
            lead = (
                f"A position in {frame.name} needs {', '.join(others)} and {last}{also}"
            )
            raise NoPositionError(self.lacks(frame.labels[lacking[0]], lead, *lacking))
        self.sources |= dict(zip(wanted, found, strict=True))

    def _find_together(self, quantities: tuple[str, ...]) -> None:
        frame = self.frame
        found = [self._own(q, frame.aliases(q)) for q in quantities]
        # The other names are those of what is measured from the Sun, on ICRS axes.
        is_measured = frame.is_equatorial or quantities in (("parallax",), ("rv",))
        if (
            not all(found)
            and is_measured
            and not frame.is_declared
            and frame.is_heliocentric
        ):
            found = self._other(quantities, found)
        if all(found):
            self.sources |= dict(zip(quantities, found, strict=True))

    def find_parallax(self) -> None:
        """Add any parallax to the sources, if the frame is centred on the Sun."""
        if not self.frame.is_displaced:
            self._find_together(("parallax",))

    def _find_depth(self) -> None:
        options, frame = self._options, self.frame
        if options.distance is not None:
            self._take(("distance",), options.distance, "distance")
        if ("distance",) in self.given:
            self.sources["distance"] = self.given["distance",]
            return
        self.find_parallax()
        # Where nothing names the frame, a column called distance may be anything.
        if not frame.is_declared and options.input_frame is None:
            return
        if not (own := self._own("distance", ["distance"])):
            return
        asks_for_parallax = ("parallax",) in self.given or options.corrects_parallax
        is_trusted = frame.is_declared or (
            not frame.is_equatorial and self._has_unit(own[0])
        )
        if "parallax" not in self.sources or (is_trusted and not asks_for_parallax):
            self.sources.pop("parallax", None)
            self.sources["distance"] = own

    def _has_unit(self, column: str) -> bool:
        return self.catalog.unit(column) is not None or column in (
            self._options.units or ()
        )

    def id_column(self) -> str | None:
        """Return the column of the stars' ids."""
        found = self._own("source_id", known.ALIASES["source_id"])
        if (
            not found
            and len(other := other_names.search(self.catalog, ("source_id",))) == 1
        ):
            return other[0].columns[0]
        if found and (len(found) > 1 or not isinstance(found[0], str)):
            raise ValueError("columns['source_id'] must be the name of one column.")
        return found[0] if found else None

    def by_label(self) -> dict[str, str]:
        """Return the column of each quantity, by each name that users call it."""
        naming = (ICRS.names, ICRS.labels) if self.is_turned else ()
        return {
            names[quantity]: sources[0]
            for names in (*naming, self.frame.names, self.frame.labels)
            for quantity, sources in self.sources.items()
            if quantity in names and isinstance(sources[0], str)
        }

    def lacks(self, key: str, lead: str, *quantities: str) -> str:
        """Say that a column is not there, and how to name it."""
        return (
            f"{lead}, but there is no {key!r} column. Name it with "
            f"{option('columns', {key: ...})}. The columns are: "
            f"{known.listing_for(self.names, *quantities)}."
        )
