"""Columns that cannot be read, which stop only a run that uses them."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing

import numpy as np
from astropy.table import MaskedColumn, Table

from ..catalog.tables.cells import as_column
from ..catalog.tables.containers import Catalog
from .base_reader import HEAD_ROWS, Reader, known_roles
from .source import Source


class PartialReader(Reader):
    """A table whose header also lists the columns that cannot be read.

    Were they hidden, a run would go on without a velocity, or take another column.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        #: The message for each such column, which begins with its file's name.
        self.faults: dict[str, str] = {}

    def _read(
        self, names: list[str], most_rows: int | None = None
    ) -> Generator[Table, None, None]:
        """Yield batches of sound columns. ``most_rows`` is all that will be used."""
        raise NotImplementedError

    def _require_sound(self, names: list[str]) -> None:
        for name in names:
            if name in self.faults:
                raise ValueError(self.faults[name])

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        self._require_sound(names)
        return self._read(names)

    def head(self, roles: Mapping[str, str]) -> Table:
        """Return the first rows of these columns, with gaps for faulty lenient ones."""
        masks = sorted({f"{name}.mask" for name in roles} & self._masks())
        sound = [name for name in self.header.colnames if name not in self.faults]
        self._require_sound([n for n in roles if roles[n] != "lenient" or not sound])
        names = [name for name in (*roles, *masks) if name not in self.faults]
        with closing(self._read(names or sound[:1], HEAD_ROWS)) as batches:
            table = next(batches)[:HEAD_ROWS]
        for name in roles:
            if name in self.faults:
                table[name] = MaskedColumn(np.zeros(len(table)), mask=True)
            elif f"{name}.mask" in table.columns:
                table[name] = as_column(Catalog(table).cells(name), table[name].unit)
        return table[list(roles)]

    def whole(self) -> Table:
        """Return the sound columns, unless a result would depend on another."""
        faulty = list(self.faults)
        has_others = len(faulty) < len(self.header.columns)
        self._require_sound(list(known_roles(faulty)) if has_others else faulty)
        self.notices += [f"{self.faults[name]} It is left out." for name in faulty]
        self.header.remove_columns(faulty)
        return super().whole()
