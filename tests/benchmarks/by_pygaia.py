"""``transform_table``, against PyGaia."""

from functools import partial

import numpy as np
from measure import race_both
from pygaia.astrometry.coordinates import CoordinateTransformation, Transformations
from pygaia.astrometry.vectorastrometry import astrometry_to_phase_space
from stars import SIX, complete_stars

import astropy_galext as gx


def pygaia(table):
    ra, dec, *rest = (np.asarray(table[name]) for name in SIX)
    state = astrometry_to_phase_space(np.radians(ra), np.radians(dec), *rest)
    turn = CoordinateTransformation(
        Transformations.ICRS2GAL
    ).transform_cartesian_coordinates
    return turn(*state[:3]), turn(*state[3:])


def figures():
    table = complete_stars(2_000_000)["source_id", *SIX]
    theirs, ours = partial(pygaia, table), partial(gx.transform_table, table)
    yield from race_both(
        "transform_table, 2M stars", "PyGaia", theirs, ours, (4, 15), 15
    )
