"""How a text table is written: all that its first lines tell a reader."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from astropy.table import Column, Table

from .headings import Heading
from .lines import Row


class Ruling(NamedTuple):
    """The lines above rows of spaces, whose dashes may mark fixed widths."""

    names: str
    units: str | None
    dashes: str

    @property
    def above_dashes(self) -> list[str]:
        """The line of names, and that of units if there is one."""
        return [self.names] if self.units is None else [self.names, self.units]


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How a text table is written. Its rows begin at ``offset``, on ``first_line``."""

    headings: tuple[Heading, ...]
    delimiter: str
    offset: int
    first_line: int
    #: The first rows.
    sample: tuple[Row, ...]
    #: The cells in a row: those of the header, and any after a trailing delimiter.
    width: int
    decimal: str = "."
    #: The table's metadata in an ECSV header.
    meta: Mapping[str, Any] = field(default_factory=dict)
    #: The types that an ECSV header declares.
    declared: Mapping[str, str] = field(default_factory=dict)
    #: Names that stand more than once. The later columns were given a suffix.
    repeated: frozenset[str] = frozenset()
    #: Whether this is VizieR's text as it came, in which a quote is a plain character.
    is_vizier: bool = False
    #: Whether it has VizieR's layout, in which further tables may follow.
    has_more_tables: bool = False
    has_arrays: bool = False
    #: Whether a space follows each delimiter, and so is no part of any text.
    is_padded: bool = False
    is_simbad: bool = False
    #: Whether the columns were numbered, as the file names none.
    is_numbered: bool = False
    ruling: Ruling | None = None
    #: How many lines above the rows are skipped for each reason, and any doubt of that.
    skipped: Mapping[str, int] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def empty_table(self) -> Table:
        """Return a new table with these columns and no rows."""
        columns = [
            Column(name=h.name, unit=h.unit, description=h.description, meta=h.meta)
            for h in self.headings
        ]
        return Table(columns, meta=dict(self.meta))
