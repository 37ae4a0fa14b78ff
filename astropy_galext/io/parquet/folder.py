"""Read a folder of Parquet parts, from pyarrow, Dask or HATS: whole, or by parts."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from astropy.table import Table

from ...tabular.names import fold
from ..base_reader import Batches, batch_rows
from ..source import Source
from .listing import Listing, list_parts
from .parts import JoinedSchema, Part, read_footers, require_one_frame
from .reader import ArrowReader, Stored, arrow

#: The most parts that are opened for a look at the first rows.
_HEAD_PARTS = 32
#: The most parts in a batch: each costs memory, however few its rows.
_BATCH_PARTS = 1024


def _gathered(batches: Iterator[Any], size: int) -> Iterator[list[Any]]:
    """Yield runs of record batches that have up to ``size`` rows between them."""
    run, rows = list[Any](), 0
    for batch in batches:
        if run and (rows + batch.num_rows > size or len(run) == _BATCH_PARTS):
            yield run
            run, rows = [], 0
        run.append(batch)
        rows += batch.num_rows
    yield run


def _mark_positions(header: Table, catalogues: Collection[Mapping[str, str]]) -> None:
    """Give a UCD to the columns that HATS names as the position."""
    for angle in ("ra", "dec"):
        names = {properties.get(f"hats_col_{angle}") for properties in catalogues}
        if len(names) == 1 and (name := names.pop()) in header.columns:
            header[name].meta["ucd"] = f"pos.eq.{angle};meta.main"


class PartsReader(ArrowReader):
    """Some parts in turn, in the types that are settled for their columns."""

    def __init__(self, parts: Sequence[Part], union: JoinedSchema) -> None:
        super().__init__(Source(parts[0].path))
        self._parts = [part for part in parts if part.rows]
        self._union, self.faults = union, dict(union.faults)
        #: The types of the disputed columns that have been read. Values settle them.
        self._settled: dict[str, Any] = {}
        self._describe(union.columns, union.meta)

    def _read(self, names: list[str], most_rows: int | None = None) -> Batches:
        pa, unsettled = arrow(), [name for name in names if name not in self._settled]
        self._settled |= self._union.settle(self._parts, unsettled)
        kinds = {n: self._settled.get(n, self._stored[n].type) for n in names}
        as_text = [name for name in names if kinds[name] is None]
        schema = pa.schema(kinds | dict.fromkeys(as_text, pa.string()))
        self.notices += [
            f"The parts differ in the type of {name!r}, and only text holds all its "
            "values, so it is read as text."
            for name in as_text
            if not most_rows
        ]
        size = most_rows or batch_rows(len(names))
        parts = self._parts[:_HEAD_PARTS] if most_rows else self._parts
        batches = (batch for part in parts for batch in part.batches(schema, size))
        total, rows = sum(part.rows for part in self._parts), 0
        for run in _gathered(batches, size):
            arrays = {
                field.name: pa.concat_arrays(
                    [batch.column(place) for batch in run] or [pa.nulls(0, field.type)]
                )
                for place, field in enumerate(schema)
            }
            rows += len(arrays[names[0]])
            self.source.fraction_read = rows / max(total, 1)
            yield self._table(arrays, names)


class FolderReader(PartsReader):
    """All the parts, with the columns that their folders are named after."""

    def __init__(self, folder: Path) -> None:
        listing = list_parts(folder)
        parts = read_footers(listing)
        require_one_frame(parts)
        super().__init__(parts, JoinedSchema.of(parts))
        self.format = f"a folder of {len(parts)} Parquet files"
        self.left_out = dict.fromkeys(listing.supplements, False)
        self.notices += listing.notices
        self.notices += listing.check_rows({part.path: part.rows for part in parts})
        _mark_positions(self.header, listing.catalogues.values())

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        for name, role in roles.items():
            lacking = [part for part in self._parts if not part.has(name)]
            if lacking and role in {"ra", "dec"}:  # it is of another table
                raise ValueError(
                    f"{lacking[0].path}: this part lacks the column {name!r}. Move it "
                    "out of the folder, or name its columns as the others do."
                )
            if lacking:
                self.notices.append(
                    f"The column {name!r} is absent from {len(lacking)} of the parts, "
                    f"such as {lacking[0].path}, and has no value in their "
                    f"{sum(part.rows for part in lacking)} rows."
                )
        return super()._batches(names, roles)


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
        _mark_positions(reader.header, self.catalogues)
        return reader


def shares_of(
    listing: Listing, parts: Sequence[Part], keep: Collection[Hashable] | str | None
) -> dict[Path, Share]:
    """Return the share of each part. One that lacks a named column gets gaps."""
    if not parts:
        return {}
    union, is_all = JoinedSchema.of(parts), keep == "all"
    named = {fold(str(name)) for name in keep or ()}
    names = [name for name in union.columns if is_all or fold(name) in named]
    sound = [name for name in names if name not in union.faults]
    kept = {name: union.columns[name] for name in sound if name not in union.disputed}
    with suppress(ValueError):  # a damaged part is for its own task to report
        for name, kind in union.settle(parts, sound).items():
            if kind is not None:  # else each part keeps its own type
                kept[name] = replace(union.columns[name], type=kind)
    shares = {}
    for part in parts:
        # The parts may be unrelated catalogues: an empty "parallax" would hide "plx".
        own = {n: stored for n, stored in kept.items() if not is_all or part.has(n)}
        shares[part.path] = Share(part, own, [*listing.catalogues.values()])
    return shares
