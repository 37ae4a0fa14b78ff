"""A query's CSV file to Parquet, against astropy."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv
from astropy.coordinates import Galactocentric
from astropy.table import Table
from measure import peak_memory, race
from stars import CARTESIAN, complete_stars, skycoord, transform

import astropy_galext as gx


def with_astropy(source, destination):
    table = Table.read(source)
    columns = transform(skycoord(table), Galactocentric)
    Table([table["source_id"], *columns], names=["source_id", *CARTESIAN]).write(
        destination, overwrite=True
    )


def write_csv(stars, path):
    """Write 22 of the Archive's columns as it does, with gaps as empty cells."""
    columns = [stars[n] for n in stars.colnames[:23] if n != "radial_velocity_error"]
    arrays = {
        c.name: pyarrow.array(np.asarray(c), mask=np.ma.getmaskarray(c))
        for c in columns
    }
    pyarrow.csv.write_csv(pyarrow.table(arrays), path)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        short, long, output = (
            Path(folder, n) for n in ("1.csv", "10.csv", "out.parquet")
        )
        for kind, make, goal in (
            ("without", complete_stars, 7),
            ("with", gx.mock_catalog, 8),
        ):
            write_csv(make(1_000_000), short)
            theirs = partial(with_astropy, short, output)
            ours = partial(gx.transform_file, short, output, overwrite=True)
            yield race(
                f"1M x 22 CSV {kind} gaps to Parquet", "astropy", theirs, ours, goal, 3
            )
        header, rows = short.read_bytes().split(b"\n", 1)
        with long.open("wb") as stream:
            stream.writelines([header, b"\n", *[rows] * 10])
        yield from peak_memory("CSV of 1M rows", 400, short, output)
        yield from peak_memory("CSV of 10M rows", 400, long, output)
