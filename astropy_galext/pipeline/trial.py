"""Try a command's options on the first rows of a file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..catalog.columns.model import ColumnMap
from ..catalog.options import Options
from ..catalog.reading import map_columns
from ..catalog.tables.containers import Catalog
from ..catalog.values.checks import verdicts
from ..catalog.values.rows import RowReader
from ..catalog.values.sample import Rows, spread_over
from ..io.base_reader import Reader
from ..kinematics.affine import Array


@dataclass(frozen=True)
class Advice:
    """Some options of the command, and what has to be said about them."""

    #: As for `transform_table`. They also hold a stand-in for each blank.
    options: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: What only the user knows, as in ``("units", "dist")`` or ``("input_frame",)``.
    blanks: frozenset[tuple[str, ...]] = frozenset()

    def __add__(self, other: "Advice") -> "Advice":
        options = dict(self.options)
        for name, value in other.options.items():
            is_dict = isinstance(value, Mapping)
            options[name] = {**options.get(name, {}), **value} if is_dict else value
        return Advice(options, self.notes + other.notes, self.blanks | other.blanks)


@dataclass(frozen=True)
class Trial:
    """What came of reading the first rows with some options."""

    #: This is known as soon as the header is accepted, even if the rows are not.
    column_map: ColumnMap | None
    refusal: ValueError | None = None
    rows: int = 0
    #: Each quantity in all those rows, and in the rows that `Rows.numbers` samples.
    values: Mapping[str, Array] = field(default_factory=dict)
    sample: Mapping[str, Array] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def filled(self, key: str) -> float:
        """Return the share of rows that have a quantity."""
        return float(
            np.isfinite(self.values.get(key, np.nan)).sum() / max(self.rows, 1)
        )


@dataclass(frozen=True)
class FileStart:
    """The header and the first rows of a file."""

    header: Catalog
    rows: Rows

    @classmethod
    def of(cls, reader: Reader) -> "FileStart":
        """Return the start of a file, which then stands for all of it."""
        heads: dict[frozenset[tuple[str, str]], Catalog] = {}

        def head(roles: Mapping[str, str]) -> Catalog:
            if (key := frozenset(roles.items())) not in heads:
                heads[key] = Catalog(reader.head(roles))
            return heads[key]

        return cls(Catalog(reader.columns()), Rows(lambda roles: [head(roles)], head))

    def attempt(self, advice: Advice) -> Trial:
        """Read the first rows as ``transform`` would."""
        try:
            column_map = map_columns(self.header, Options(**advice.options), self.rows)
        except ValueError as refusal:
            return Trial(None, refusal)
        try:
            head = self.rows.head(column_map.roles)
            inputs, counts = RowReader(head, column_map).read(slice(0, head.rows))
            verdicts(column_map, counts)
        except ValueError as refusal:
            return Trial(column_map, refusal)
        values = {key: inputs[key,] for key in column_map.inputs}
        sample = {key: each[spread_over(head)] for key, each in values.items()}
        return Trial(column_map, None, head.rows, values, sample, counts)
