"""Read HDF5, which is held whole."""

from io import BytesIO
from typing import Any

from astropy.table import Table

from ..extras import require
from .base_reader import blamed_on, has_positions
from .source import Source


def read_hdf5(source: Source) -> Table:
    """Return the first table that has positions, or else the first."""
    h5py = require("h5py", "io", "Reading HDF5")
    tables = {}

    def visit(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.names:
            tables[path] = item.dtype.names

    with (
        blamed_on(source),
        h5py.File(
            BytesIO(source.read()) if source.compressed else source.path, "r"
        ) as file,
    ):
        file.visititems(visit)
        if not tables:
            raise source.error("this HDF5 file holds no table as astropy writes them.")
        path = next(
            (p for p, names in tables.items() if has_positions(names)),
            next(iter(tables)),
        )
        return Table.read(file, format="hdf5", path=path)
