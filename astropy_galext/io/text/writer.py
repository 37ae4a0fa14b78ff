"""Write CSV and ECSV in batches, with floats that read back exactly."""

import csv
from collections.abc import Iterable
from io import StringIO

import numpy as np
from astropy.table import Column, Table

from ...extras import installed
from ..base_writer import Writer, plain_cells


def _rows_by_python(rows: Iterable[Iterable[str]]) -> bytes:
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


class CsvWriter(Writer):
    """Plain CSV, which has no place for units or provenance. A gap is an empty cell."""

    _started = False

    def _header(self, template: Table) -> bytes:
        return _rows_by_python([template.colnames])

    def write(self, table: Table) -> None:
        """Write a batch."""
        columns = {
            column.name: plain_cells(column, "CSV") for column in table.itercols()
        }
        if not self._started:
            empty = [
                Column(data[:0], name, unit=table[name].unit)
                for name, (data, _) in columns.items()
            ]
            self.stream.write(self._header(Table(empty, meta=table.meta)))
            self._started = True
        cells = [
            (
                np.where(data, "True", "False") if data.dtype.kind == "b" else data,
                np.isnan(data) if data.dtype.kind == "f" else mask,
            )
            for data, mask in columns.values()
        ]
        if installed("pyarrow"):
            import pyarrow as pa
            from pyarrow import csv as arrow_csv

            arrays = pa.table(
                [pa.array(data, mask=mask) for data, mask in cells], table.colnames
            )
            buffer = pa.BufferOutputStream()
            arrow_csv.write_csv(
                arrays, buffer, arrow_csv.WriteOptions(include_header=False)
            )
            self.stream.write(buffer.getvalue())
        else:
            texts = [
                np.where(mask, "", data.astype(str)).tolist() for data, mask in cells
            ]
            self.stream.write(_rows_by_python(zip(*texts, strict=True)))


class EcsvWriter(CsvWriter):
    """CSV under astropy's header of types, units and metadata."""

    def _header(self, template: Table) -> bytes:
        text = StringIO()
        template.write(text, format="ascii.ecsv", delimiter=",")
        return text.getvalue().replace("\r\n", "\n").encode()
