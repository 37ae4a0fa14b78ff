"""A folder of many small Parquet parts, against pyarrow merely reading it."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet
from measure import race
from stars import SIX, complete_stars

import astropy_galext as gx

PARTS, ROWS = 1000, 100


def figures():
    stars = complete_stars(PARTS * ROWS)
    table = pyarrow.table(
        {name: np.asarray(stars[name]) for name in ("source_id", *SIX)}
    )
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, "parts")).mkdir()
        for i in range(PARTS):
            pyarrow.parquet.write_table(
                table[i * ROWS :][:ROWS], folder / f"{i:04}.parquet"
            )
        theirs = partial(pyarrow.parquet.read_table, folder)
        ours = partial(
            gx.transform_file, folder, Path(name, "out.parquet"), overwrite=True
        )
        yield race("1000 Parquet parts to one file", "pyarrow", theirs, ours, 1 / 3)
