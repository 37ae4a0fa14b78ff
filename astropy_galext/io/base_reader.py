"""What the readers of all formats have in common."""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns

from ..catalog.columns.quantities import known_roles
from ..catalog.columns.survey_names import has_positions
from ..extras import quiet
from ..notices import Notice
from ..tabular.cells import as_column
from ..tabular.containers import Catalog
from ..tabular.names import listing
from .source import Source

#: The key under which astropy describes columns that it has split into plain ones.
SERIALIZED = "__serialized_columns__"
#: The most rows, and about the most bytes, that a batch has.
BATCH_ROWS = 131072
BATCH_BYTES = 16 << 20
#: The rows by which a table is judged.
HEAD_ROWS = 5000

Batches = Generator[Table, None, None]


def batch_rows(columns: int) -> int:
    """Return the number of rows in a batch of this many columns."""
    return max(1024, min(BATCH_ROWS, BATCH_BYTES // (8 * columns)))


def choose_table(
    source: Source, tables: Sequence[tuple[Sequence[Any], Sequence[str]]], wanted: Any
) -> int:
    """Return the place of the wanted table, or of the first that has positions.

    Each table is given by its labels, the best first, and its columns' names.
    """
    if wanted is not None:
        for place, (labels, _) in enumerate(tables):
            if is_labelled(labels, wanted):
                return place
        raise source.error(
            f"there is no table {wanted!r}. Its tables are: "
            f"{listing([labels[0] for labels, _ in tables])}."
        )
    for other_names in (False, True):
        for place, (_, names) in enumerate(tables):
            if has_positions(names, other_names):
                return place
    return 0


def is_labelled(labels: Sequence[Any], wanted: Any) -> bool:
    """Tell whether a name or a number is among a table's labels."""
    return str(wanted).strip("/").lower() in {str(label).lower() for label in labels}


def tell_once(notices: list[str], notice: str) -> None:
    """Add a warning that every batch, or every pass over a file, may call for."""
    if notice not in notices:
        notices.append(notice)


@contextmanager
def blamed_on(source: Source, remarks: bool = True) -> Iterator[None]:
    """Name the file in another library's error, and silence any ``remarks``."""
    with quiet() if remarks else nullcontext():
        try:
            yield
        except (ImportError, MemoryError):
            raise
        except Exception as error:
            if Notice.of(error).file is not None:
                raise
            said = " ".join(str(error).split())[:300]
            # The system's errors have a number, and a lacking feature is no damage.
            fault = "is truncated or damaged"
            if isinstance(error, NotImplementedError) or getattr(error, "errno", None):
                fault = "cannot be read"
            message = f"this {source.format} file {fault} ({said})."
            raise source.error(message) from error


def flatten(table: Table) -> Table:
    """Return a table of plain columns: a SkyCoord, say, becomes its components."""
    flat = represent_mixins_as_columns(Table(table, copy=False))
    meta = {key: value for key, value in flat.meta.items() if key != SERIALIZED}
    return Table(flat.columns, meta=meta, copy=False)


def _joined(parts: list[Any]) -> Any:
    """Return one column of its parts. Ids may turn into text on the way."""
    arrays = [np.asarray(part) for part in parts]
    widths = {a.dtype.itemsize for a in arrays if a.dtype.kind == "U"}
    if widths:
        arrays = [a if a.dtype.kind in "UO" else a.astype(str) for a in arrays]
    if len(widths) > 1 and max(widths) > 1024:  # one long cell would bloat them all
        arrays = [array.astype(object) for array in arrays]
    last = next((part for part in parts if part.unit is not None), parts[-1])
    data, details = np.concatenate(arrays), {"unit": last.unit, "format": last.format}
    if not any(isinstance(part, MaskedColumn) for part in parts):
        return Column(data, copy=False, **details)
    mask = np.concatenate([np.ma.getmaskarray(part) for part in parts])
    return MaskedColumn(data, mask=mask, copy=False, **details)


def _apply_masks(table: Table, masks: list[str]) -> None:
    """Give columns the gaps that astropy has saved beside them, as "NAME.mask"."""
    for name in (mask.removesuffix(".mask") for mask in masks):
        table[name] = as_column(Catalog(table).cells(name), table[name].unit)


class Reader:
    """A file's table. Subclasses set ``header`` and implement ``_batches``."""

    #: A table without rows that has every column's name and unit.
    header: Table

    def __init__(self, source: Source) -> None:
        self.source = source
        #: Warnings that have come up so far.
        self.notices: list[str] = []
        self.format = source.format
        #: Whether the columns were numbered, as the file names none.
        self.is_numbered = False
        #: The names that a text table has more than once. Later ones got a suffix.
        self.repeated: frozenset[str] = frozenset()
        #: Of a file with several tables: the one that is read, and the others that are
        #: known so far, each with whether it has positions.
        self.table_name: Any = None
        self.left_out: dict[Any, bool] = {}
        self._skipped = Counter[str]()

    def note_tables(self, tables: Sequence[tuple[Any, Any]], chosen: int) -> None:
        """Remember which of the tables, as for `choose_table`, are left out."""
        self.table_name = tables[chosen][0][0]
        self.left_out = {}
        for labels, names in (*tables[:chosen], *tables[chosen + 1 :]):
            label = labels[-1] if labels[0] == self.table_name else labels[0]
            self.left_out[label] = has_positions(names)

    def ambiguous(self, roles: Mapping[str, str]) -> list[str]:
        """Return the columns of quantities that share their name with another."""
        return [n for n, role in roles.items() if n in self.repeated and role != "id"]

    def skipped_lines(self) -> Counter[str]:
        """Count the lines of a text file that were not taken as rows, by the reason."""
        return self._skipped

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        raise NotImplementedError

    def _slices(self, rows: int, step: int) -> Iterator[slice]:
        """Yield the rows of each batch, of which there is at least one."""
        for start in range(0, max(rows, 1), step):
            self.source.fraction_read = min((start + step) / max(rows, 1), 1.0)
            yield slice(start, start + step)

    def _masks(self, names: Iterable[str]) -> list[str]:
        """Return the columns in which astropy has saved the gaps of these."""
        return sorted({f"{name}.mask" for name in names} & set(self.header.columns))

    def columns(self) -> Table:
        """Return the columns that `batches` offers, without rows."""
        if not (masks := set(self._masks(self.header.columns))):
            return self.header
        return self.header[[name for name in self.header.colnames if name not in masks]]

    def batches(self, names: list[str], roles: Mapping[str, str]) -> Batches:
        """Yield at least one table of these columns.

        ``roles`` marks those that have to be an "id", "ra", "dec", "number" or "text",
        or that are "lenient": numbers, with infinity for a cell that is none.
        """
        masks = self._masks(names)
        for batch in self._batches([*names, *masks], roles):
            _apply_masks(batch, masks)
            batch.remove_columns(masks)
            yield batch

    def head(self, roles: Mapping[str, str]) -> Table:
        """Return the first rows of these columns."""
        with closing(self.batches(list(roles), roles)) as batches:
            return next(batches)[:HEAD_ROWS]

    def whole(self) -> Table:
        """Return the whole table, with its metadata."""
        header = self.columns()
        roles = known_roles(header.colnames)
        if names := self.ambiguous(roles):
            raise self.source.error(
                f"several columns are named {names[0]!r}. Rename all but one, or "
                "transform the file itself and name the one that you mean."
            )
        batches = list(self.batches(header.colnames, roles))
        table = batches[0]
        if batches[1:]:
            joined = {
                n: _joined([batch[n] for batch in batches]) for n in header.columns
            }
            table = Table(joined, copy=False)
        for name, column in table.columns.items():
            column.description = header[name].description
            column.meta = header[name].meta
        table.meta = header.meta
        return table


class HeldReader(Reader):
    """A table that another library has read whole."""

    def __init__(self, source: Source, table: Table) -> None:
        super().__init__(source)
        self._table = table
        self.header = flatten(table[:0])

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        for rows in self._slices(len(self._table), BATCH_ROWS):
            yield flatten(self._table[rows])[names]

    def whole(self) -> Table:
        """Return the table as it was read."""
        return self._table


class PartialReader(Reader):
    """A table whose header also lists the columns that cannot be read.

    Were they hidden, a run would go on without a velocity, or take another column.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        #: The message for each such column, which begins with its file's name.
        self.faults: dict[str, str] = {}

    def _read(self, names: list[str], most_rows: int | None = None) -> Batches:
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
        sound = [name for name in self.header.colnames if name not in self.faults]
        self._require_sound([n for n in roles if roles[n] != "lenient" or not sound])
        names = [name for name in roles if name not in self.faults]
        masks = [mask for mask in self._masks(names) if mask not in self.faults]
        with closing(self._read(names + masks or sound[:1], HEAD_ROWS)) as batches:
            table = next(batches)[:HEAD_ROWS]
        _apply_masks(table, masks)
        for name in roles.keys() & self.faults.keys():
            table[name] = MaskedColumn(np.zeros(len(table)), mask=True)
        return table[list(roles)]

    def whole(self) -> Table:
        """Return the sound columns, unless a result would depend on another."""
        faulty = list(self.faults)
        has_others = len(faulty) < len(self.header.columns)
        self._require_sound(list(known_roles(faulty)) if has_others else faulty)
        self.notices += [f"{self.faults[name]} It is left out." for name in faulty]
        self.header.remove_columns(faulty)
        return super().whole()
