"""Time and memory as a table grows."""

import tracemalloc
from functools import partial

import numpy as np
from astropy.table import vstack
from measure import BACKENDS, Figure, in_turn, on
from stars import SIX, complete_stars

import astropy_galext as gx


def megabytes_beyond_result(work):
    work()  # Numba compiles first
    tracemalloc.start()
    size = sum(column.nbytes for column in work().itercols())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - size) / 1e6


def figures():
    short = complete_stars(2_000_000)["source_id", *SIX]
    works = {
        "2M": partial(gx.transform_table, short),
        "20M": partial(gx.transform_table, vstack([short] * 10)),
        "2M with gaps and errors": partial(
            gx.transform_table, gx.mock_catalog(2_000_000), errors="linear"
        ),
    }
    for backend in BACKENDS:
        times = in_turn([on(backend, works[size]) for size in ("2M", "20M")], 5)
        few, many = np.median(times, axis=1)
        name = f"a star's time at 20M over that at 2M, {backend}"
        yield Figure(name, many / few / 10, 1.3, is_limit=True)
        for size, work in works.items():
            extra = megabytes_beyond_result(on(backend, work))
            name = f"memory beyond the result, {size}, {backend}"
            yield Figure(name, extra, 20, "MB", is_limit=True)
