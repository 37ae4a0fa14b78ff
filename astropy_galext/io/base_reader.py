"""What the readers of all formats have in common."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from astropy.table import Table, represent_mixins_as_columns, vstack

from ..catalog.containers import Catalog, as_column
from ..catalog.names import role_of
from ..quiet import quiet
from .source import Source

#: The key under which astropy describes columns that it has split into plain ones.
SERIALIZED = "__serialized_columns__"
#: The most rows, and about the most bytes, that a batch has.
BATCH_ROWS = 131072
BATCH_BYTES = 16 << 20


def has_positions(names: Sequence[str]) -> bool:
    """Tell whether these column names include a right ascension and a declination."""
    return {"ra", "dec"} <= {role_of(name) for name in names}


def known_roles(names: Sequence[str]) -> dict[str, str]:
    """Return the roles, for `Reader.batches`, of the columns known by name."""
    kinds = {"source_id": "id", "ra": "ra", "dec": "dec"}
    return {
        name: kinds.get(role, "number") for name in names if (role := role_of(name))
    }


@contextmanager
def blamed_on(source: Source, remarks: bool = True) -> Iterator[None]:
    """Name the file in another library's error, and silence any ``remarks``."""
    with quiet() if remarks else nullcontext():
        try:
            yield
        except (ImportError, MemoryError):
            raise
        except Exception as error:
            if str(error).startswith(str(source.path)):
                raise
            raise source.error(
                f"this {source.format} file is truncated or damaged "
                f"({str(error).strip()})."
            ) from error


def flatten(table: Table) -> Table:
    """Return a table of plain columns: a SkyCoord, say, becomes its components."""
    flat = represent_mixins_as_columns(Table(table, copy=False))
    return Table(
        flat.columns,
        meta={k: v for k, v in flat.meta.items() if k != SERIALIZED},
        copy=False,
    )


class Reader:
    """A file's table. Subclasses set ``header`` and implement ``_batches``."""

    #: A table without rows that has every column's name and unit.
    header: Table

    def __init__(self, source: Source) -> None:
        self.source = source
        #: Warnings that have come up so far.
        self.notices: list[str] = []

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        raise NotImplementedError

    def _masks(self) -> set[str]:
        """Return the columns in which astropy has saved the gaps of others."""
        return {f"{name}.mask" for name in self.header.colnames} & set(
            self.header.colnames
        )

    def columns(self) -> Table:
        """Return the columns that `batches` offers, without rows."""
        masks = self._masks()
        return self.header[[name for name in self.header.colnames if name not in masks]]

    def batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        """Yield at least one table of these columns.

        ``roles`` marks those that have to be an "id", "ra", "dec" or a "number".
        """
        masks = [f"{name}.mask" for name in names if f"{name}.mask" in self._masks()]
        for batch in self._batches([*names, *masks], roles):
            for name in (mask.removesuffix(".mask") for mask in masks):
                batch[name] = as_column(Catalog(batch).cells(name), batch[name].unit)
            batch.remove_columns(masks)
            yield batch

    def whole(self) -> Table:
        """Return the whole table, with its metadata."""
        header = self.columns()
        batches = list(self.batches(header.colnames, known_roles(header.colnames)))
        for name in header.colnames:  # ids may turn into text part of the way through
            if any(batch[name].dtype.kind == "U" for batch in batches):
                for batch in batches:
                    batch[name] = batch[name].astype(str, copy=False)
        table = (
            batches[0]
            if len(batches) == 1
            else vstack(batches, metadata_conflicts="silent")
        )
        for name in table.colnames:
            table[name].description, table[name].meta = (
                header[name].description,
                header[name].meta,
            )
        table.meta = header.meta
        return table


class HeldReader(Reader):
    """A table that another library has read whole."""

    def __init__(self, source: Source, table: Table) -> None:
        super().__init__(source)
        self._table = table
        self.header = flatten(table[:0])

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        rows = len(self._table)
        for start in range(0, max(rows, 1), BATCH_ROWS):
            self.source.fraction_read = min((start + BATCH_ROWS) / max(rows, 1), 1.0)
            yield flatten(self._table[start : start + BATCH_ROWS])[names]

    def whole(self) -> Table:
        """Return the table as it was read."""
        return self._table


def masked_like(
    values: Sequence[Any], dtype: Any, fill: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells of a list in which `None` is a gap."""
    mask = np.array([value is None for value in values], dtype=bool)
    return np.array(
        [fill if value is None else value for value in values], dtype=dtype
    ), mask
