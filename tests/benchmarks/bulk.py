"""Gaia's gzipped bulk files, against polars merely reading their seven columns."""

import gzip
import io
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars
from measure import peak_memory, race
from stars import SIX

import astropy_galext as gx

ROWS, COLUMNS = 400_000, 152


def some_rows(count):
    """Return stars with as many columns, gaps and bytes a row as Gaia DR3's."""
    rng, stars = np.random.default_rng(0), gx.mock_catalog(count)
    table = stars[stars.colnames[:23]]
    table.add_column(
        np.char.add("Gaia DR3 ", stars["source_id"].astype("U")), 0, "designation"
    )
    while len(table.columns) < COLUMNS:
        place = len(table.columns)
        if place % 5 < 3:
            values = rng.normal(size=count).astype("f4")
        else:
            values = (
                rng.integers(0, 500, count)
                if place % 5 == 3
                else rng.random(count) < 0.1
            )
        # Most stars lack the later columns, such as those of a spectrum.
        table[f"other_{place}"] = np.ma.array(
            values, mask=rng.random(count) < 0.8 * (place > 95)
        )
    table.meta.clear()
    return table


def write_bulk_file(path, rows):
    """Write an ECSV header, commas and "null", with a thousand stars over and over."""
    table, text = some_rows(1000), io.StringIO()
    table[:0].write(text, format="ascii.ecsv", delimiter=",")
    cells = [
        ["null" if v is np.ma.masked else str(v) for v in column]
        for column in table.itercols()
    ]
    block = "".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).encode()
    with gzip.open(path, "wb", 6) as stream:
        stream.write(text.getvalue().encode())
        # The repeats lie beyond deflate's window, so the file is no smaller for them.
        stream.writelines([block] * (rows // 1000))


def with_polars(*paths, **header):
    """Read the seven columns. ``header`` is how polars passes over the ECSV header."""
    for path in paths:
        polars.read_csv(path, columns=["source_id", *SIX], null_values="null", **header)


def header_lines(path):
    with gzip.open(path) as stream:
        return next(i for i, line in enumerate(stream) if not line.startswith(b"#"))


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder, transform = Path(name), partial(gx.transform_file, overwrite=True)
        paths = [folder / f"GaiaSource_{i}.csv.gz" for i in range(4)]
        write_bulk_file(paths[0], ROWS)
        for path in paths[1:]:
            shutil.copy(paths[0], path)

        output = folder / "out.parquet"
        ours = partial(transform, paths[0], output)
        theirs = partial(with_polars, paths[0], comment_prefix="#")
        yield race("a bulk file of 400,000 rows to Parquet", "polars", theirs, ours, 1)
        # polars is faster where it need not look for comments among the rows. Its
        # time is out of reach, as inflating the file and pyarrow's splitting of its 152
        # columns take longer. So this goal only guards against a loss.
        theirs = partial(with_polars, paths[0], skip_lines=header_lines(paths[0]))
        yield race("the same, with polars's skip_lines", "polars", theirs, ours, 0.7)

        def into_a_new_folder():
            with tempfile.TemporaryDirectory(dir=folder) as outputs:
                transform(paths, outputs)

        theirs = partial(with_polars, *paths, comment_prefix="#")
        yield race(
            "four files into a folder", "polars", theirs, into_a_new_folder, 1, 3
        )

        yield from peak_memory("a bulk file", 400, paths[0], output)
        # gzip streams may follow one another, here without their headers.
        long = folder / "long.csv.gz"
        lines = gzip.decompress(paths[0].read_bytes()).splitlines(keepends=True)[-ROWS:]
        more = gzip.compress(b"".join(lines), 1)
        long.write_bytes(paths[0].read_bytes() + more * 4)
        yield from peak_memory("one five times as long", 400, long, output)
