"""What every decision starts from: a header, a frame, and what the user has named."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import astropy.units as u

from ...engine.recipes import Key
from ...notices import Notice, cure, option
from ...tabular.containers import Catalog
from ...tabular.names import Names
from ..input_frame import InputFrame
from ..options import Options, listed
from .hints import likely_columns
from .model import Source
from .quantities import CORRECTORS, labels_in, names_in


class NoPositionError(ValueError):
    """The table has no position in this frame, though it may have one in another."""


class UnknownKeysError(NoPositionError):
    """``columns=`` has keys that mean nothing in this frame."""


@dataclass(frozen=True)
class Found:
    """The sources of one value or error, of which a row takes the first that it has."""

    sources: tuple[Source, ...]
    #: Whether the user named them, or else what told that they are this quantity.
    by: Literal["user", "own name", "survey name"]
    #: Whether the user gave a list, even of one.
    is_list: bool = False


@dataclass(frozen=True)
class ValueSource:
    """One value: its quantity, all that was found for that, and its place there."""

    key: str
    found: Found
    place: int = 0

    @property
    def source(self) -> Source:
        """The value's own source."""
        return self.found.sources[self.place]


@dataclass(frozen=True)
class Search:
    """One table's header, to be read in one frame."""

    catalog: Catalog
    options: Options
    frame: InputFrame
    #: What ``columns=`` and ``distance=`` name, by the keys of the kernels' inputs.
    given: Mapping[Key, Found]
    labels: Mapping[str, str]

    @classmethod
    def make(cls, catalog: Catalog, options: Options, frame: InputFrame) -> "Search":
        """Look up what the user has named, and refuse what is not there."""
        columns, labels = options.columns or {}, labels_in(frame)
        keys = keys_in(frame) if columns else {}
        if unknown := [name for name in columns if name not in keys]:
            raise UnknownKeysError(
                f"{option('columns')} has the unknown keys {unknown}. For a table in "
                f"{frame.name} it takes source_id, {', '.join(labels.values())}, "
                "NAME_error and A_B_corr.\nIf the table is in another frame, name "
                f"that with {option('input_frame')}."
            )
        arguments = [(keys[n], f"columns[{n!r}]", columns[n]) for n in columns]
        if options.distance is not None and not frame.is_cartesian:
            arguments.append((("distance",), "distance", options.distance))
        given: dict[Key, Found] = {}
        for key, argument, value in arguments:
            if key in given:
                raise ValueError(f"{argument} gives a quantity that is given already.")
            sources = tuple(
                item
                if isinstance(item, u.Quantity)
                else catalog.names.require(item, argument)
                for item in listed(value)
            )
            given[key] = Found(sources, "user", is_list=isinstance(value, list | tuple))
        return cls(catalog, options, frame, given, labels)

    @property
    def names(self) -> Names:
        """The table's column names."""
        return self.catalog.names

    def label(self, key: str) -> str:
        """Return what users call a quantity in this frame."""
        return self.labels.get(key, key)

    def named(self, keys: Iterable[str]) -> list[Found | None]:
        """Return what the user names for each of some quantities."""
        return [self.given.get((key,)) for key in keys]

    def find(self, key: str, names: Iterable[str] | None = None) -> Found | None:
        """Return what the user names for a quantity, or else the first of its names."""
        if (key,) in self.given:
            return self.given[key,]
        for name in names_in(self.frame, key) if names is None else names:
            if (column := self._column(key, name)) is not None:
                return Found((column,), "own name")
        return None

    def _column(self, key: str, name: str) -> str | None:
        # A result may have kept an "L" or a "B" beside its own l and b.
        if self.frame.is_declared and key in self.frame.names:
            return name if name in self.names else None
        column = self.names.find([name])
        # Cartesian Galactic has a position u and a velocity U.
        if column != name and column in self.frame.names.values():
            return None
        return column

    def lacking(self, problem: str, label: str, *keys: str) -> Notice:
        """Return a notice that asks for a column, and lists some that hint at it."""
        return Notice(
            problem,
            cure("Name its column", columns={label: ...}),
            closing=[likely_columns(self.names, *keys)],
        )


def keys_in(frame: InputFrame) -> dict[str, Key]:
    """Return what the keys of ``columns=`` may be, and the input that each is."""
    labels = labels_in(frame)
    values = {name: key for key in labels for name in names_in(frame, key)}
    values |= {name: key for key, name in (*frame.names.items(), *labels.items())}

    keys: dict[str, Key] = {name: (name,) for name in ("source_id", *CORRECTORS)}
    if not frame.is_cartesian:  # these may stand in for the frame's own angles
        keys |= {"ra": ("ra",), "dec": ("dec",)}
    for name, key in values.items():
        keys[name] = (key,)
        for suffix in ("error", "lo", "hi", "error_lo", "error_hi"):
            keys[f"{name}_{suffix}"] = (key, *suffix.split("_"))
    for a, b in permutations(values, 2):
        keys[f"{a}_{b}_corr"] = correlation_key(values[a], values[b])
    return keys


def correlation_key(first: str, second: str) -> Key:
    """Return the key of `Search.given` for a correlation, in either order."""
    return (*sorted((first, second)), "corr")
