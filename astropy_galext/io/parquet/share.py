"""Read one part for an output of its own, with what only its folder can tell."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...catalog.tables.names import fold
from .folder import PartsReader, mark_positions
from .footer import Stored
from .listing import Listing
from .parts import JoinedSchema, Part, settle


@dataclass(frozen=True)
class Share:
    """A part, which keeps its own units and frame, as a file does."""

    part: Part
    #: The kept columns, in the types that hold them in all the parts.
    kept: Mapping[str, Stored]
    catalogues: Sequence[Mapping[str, str]]

    def open(self) -> PartsReader:
        """Return its reader."""
        own = JoinedSchema.of([replace(self.part, keys={})])
        columns = dict(own.columns)
        for name, stored in self.kept.items():
            columns[name] = replace(columns.get(name, stored), type=stored.type)
        reader = PartsReader([self.part], replace(own, columns=columns))
        mark_positions(reader.header, self.catalogues)
        return reader


def _settled(
    parts: Sequence[Part], union: JoinedSchema, names: Collection[str]
) -> dict[str, Stored]:
    """Return columns in their common types, or not at all if they have none."""
    columns = {name: union.columns[name] for name in names if name not in union.faults}
    disputed = {
        name: union.disputed[name] for name in columns if name in union.disputed
    }
    for name in disputed:
        del columns[name]
    with suppress(ValueError):  # a damaged part is for its own task to report
        for name, kind in settle(parts, disputed).items():
            if kind is not None:
                columns[name] = replace(union.columns[name], type=kind)
    return columns


def shares_of(
    listing: Listing, parts: Sequence[Part], keep: Collection[Hashable] | str | None
) -> dict[Path, Share]:
    """Return the share of each part. One that lacks a named column gets gaps."""
    if not parts:
        return {}
    union, is_all = JoinedSchema.of(parts), keep == "all"
    named = {fold(str(name)) for name in keep or ()}
    kept = _settled(
        parts, union, [n for n in union.columns if is_all or fold(n) in named]
    )
    shares = {}
    for part in parts:
        # The parts may be unrelated catalogues: an empty "parallax" would hide "plx".
        own = (
            {n: stored for n, stored in kept.items() if part.has(n)} if is_all else kept
        )
        shares[part.path] = Share(part, own, [*listing.catalogues.values()])
    return shares
