"""What a text table's rows look like, whatever its header may be."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .cells import is_null, is_number, is_sexagesimal
from .lines import Line, Row

# Enough to reach the rows below the longest title, and to judge the widest table.
_JUDGED_LINES = 60
_JUDGED_CELLS = 500


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or an angle."""
    # "1," is what is left of "1, 2" after a split at spaces.
    return (is_number(cell) and not cell.endswith(",")) or is_sexagesimal(cell)


def count_values(row: Row) -> int:
    """Count the numbers in a row, with three for a sexagesimal angle."""
    values = filter(is_value, row[:_JUDGED_CELLS])
    return sum(1 if is_number(value) else 3 for value in values)


class RowPattern(NamedTuple):
    """How many cells the usual row has, and which of them hold numbers or angles."""

    delimiter: str
    width: int
    numeric: tuple[int, ...]

    @classmethod
    def of(cls, delimiter: str, width: int, rows: Iterable[Row]) -> "RowPattern":
        """Return the pattern of those rows that have this width."""
        full = [row[:_JUDGED_CELLS] for row in rows if len(row) == width]
        numeric = []
        for place, column in enumerate(zip(*full[:_JUDGED_LINES], strict=True)):
            filled = [cell for cell in column if not is_null(cell)]
            if filled and 2 * sum(map(is_value, filled)) >= len(filled):
                numeric.append(place)
        return cls(delimiter, width, tuple(numeric))

    def fits(self, row: Sequence[str]) -> bool:
        """Tell whether a line has the width, and mostly no words for the numbers."""
        if len(row) < self.width or "".join(row[self.width :]).strip():
            return False
        filled = [row[place] for place in self.numeric if not is_null(row[place])]
        return 2 * sum(map(is_value, filled)) >= len(filled)

    def is_row(self, line: Line) -> bool:
        """Tell whether a line looks like the rows."""
        row = line.cells(self.delimiter)
        if line.is_rule() or not self.fits(row):
            return False
        # A spreadsheet pads a title with empty cells.
        return any(row[place].strip() for place in self.numeric)


def find_pattern(lines: Sequence[Line], delimiters: Sequence[str]) -> RowPattern | None:
    """Return the pattern under the delimiter that gives even rows of most numbers."""
    found = {
        delimiter: judged
        for delimiter in delimiters
        if (judged := _judge(lines[:_JUDGED_LINES], delimiter))
    }
    # Spaces also find the number in "NGC 104|...", but rival the commas of "1,5 2,5".
    if found.keys() - {",", " "}:
        found.pop(" ", None)

    def evidence(delimiter: str) -> tuple[float, ...]:
        pattern, numbers = found[delimiter]
        # "1,5;2,5" has as many numbers between its decimal commas, but also "5;2".
        return numbers, len(pattern.numeric) / pattern.width

    return found[max(found, key=evidence)][0] if found else None


def _judge(lines: Sequence[Line], delimiter: str) -> tuple[RowPattern, int] | None:
    """Return the pattern and its count of numbers, if most rows are even."""
    rows = [line.cells(delimiter) for line in lines]
    counts = [count_values(row) if row[1:] else 0 for row in rows]
    first = next((place for place, count in enumerate(counts) if count > 1), None)
    if first is None:
        return None
    with_values = [row for row, count in zip(rows, counts, strict=True) if count]
    width = Counter(map(len, with_values)).most_common(1)[0][0]
    even = [place for place in range(first, len(rows)) if len(rows[place]) == width]
    if not even or 2 * len(even) <= len(rows) - even[0]:
        return None
    pattern = RowPattern.of(delimiter, width, (rows[place] for place in even))
    return (pattern, sum(counts[p] for p in even)) if pattern.numeric else None
