"""Write CSV and ECSV in batches, with floats that read back exactly."""

import csv
import re
from collections.abc import Iterable
from io import StringIO

import numpy as np
from astropy.table import Column, Table

from ...extras import installed
from ...tabular.cells import MaskedCells
from ..base_writer import Writer, plain_cells

# A number, an angle, or only dashes.
_HARMLESS = re.compile(
    r"-+\s*|[+-]\s*((\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?|\d[\d.\s:hdms°'\"′″]*)\s*"
)


def _is_formula(text: str) -> bool:
    return text.startswith(tuple("=@+-")) and not _HARMLESS.fullmatch(text)


def _rows_by_python(rows: Iterable[Iterable[str]]) -> bytes:
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


class CsvWriter(Writer):
    """Plain CSV, which has no place for units or provenance. A gap is an empty cell."""

    format_name = "CSV"
    fixes_types = False
    _started = False
    _guarded = 0

    def _header(self, template: Table) -> bytes:
        return _rows_by_python([self._as_text(np.array(template.colnames)).tolist()])

    def _as_text(self, cells: np.ndarray) -> np.ndarray:
        """Keep a spreadsheet from running text as a formula."""
        suspects = np.flatnonzero(np.isin(cells.astype("U1"), list("=@+- \t\r\n")))
        formulas = [row for row in suspects if _is_formula(cells[row].lstrip())]
        if formulas:
            cells = cells.astype(object)
            cells[formulas] = "'" + cells[formulas]
            self._guarded += len(formulas)
        return cells

    def _cells(self, data: np.ndarray, mask: np.ndarray) -> MaskedCells:
        """Return a column's values as they are written, and its gaps."""
        if data.dtype.kind == "b":  # pyarrow would write true and false
            return np.where(data, "True", "False"), mask
        if data.dtype.kind in "UO":
            return self._as_text(data), mask
        if data.dtype.kind == "f":
            return data, np.isnan(data)
        return data, mask

    def finish(self) -> None:
        """Say what had to be changed."""
        if self._guarded:
            noun = "cell" if self._guarded == 1 else "cells"
            self.notices.append(
                f"{self._guarded} {noun} of text would run as a formula in a "
                "spreadsheet, and got an apostrophe in front. Other formats than CSV "
                "keep text as it is."
            )

    def _write(self, table: Table) -> None:
        columns = {column.name: plain_cells(column) for column in table.itercols()}
        if not self._started:
            empty = Table(meta=table.meta)
            for name, (data, _) in columns.items():
                dtype = str if data.dtype == object else data.dtype
                empty[name] = Column(data[:0].astype(dtype), unit=table[name].unit)
            self.stream.write(self._header(empty))
            self._started = True
        cells = [self._cells(data, mask) for data, mask in columns.values()]
        if installed("pyarrow"):
            import pyarrow as pa
            from pyarrow import csv as arrow_csv

            arrays = [pa.array(data, mask=mask) for data, mask in cells]
            buffer = pa.BufferOutputStream()
            options = arrow_csv.WriteOptions(include_header=False)
            arrow_csv.write_csv(pa.table(arrays, table.colnames), buffer, options)
            self.stream.write(buffer.getvalue())
        else:
            texts = []
            for data, mask in cells:
                spelled = data if data.dtype == object else data.astype(str)
                texts.append(np.where(mask, "", spelled).tolist())
            self.stream.write(_rows_by_python(zip(*texts, strict=True)))


class EcsvWriter(CsvWriter):
    """CSV under astropy's header of types, units and metadata."""

    format_name = "ECSV"
    fixes_types = True  # in its header

    def _as_text(self, cells: np.ndarray) -> np.ndarray:
        return cells

    def _header(self, template: Table) -> bytes:
        text = StringIO()
        template.write(text, format="ascii.ecsv", delimiter=",")
        return text.getvalue().replace("\r\n", "\n").encode()
