"""``transform_table``, against a SkyCoord and against merely copying its input."""

from functools import partial

import numpy as np
from astropy.coordinates import Galactocentric
from measure import race_both
from stars import SIX, complete_stars, skycoord, transform

import astropy_galext as gx


def by_skycoord(table):
    return transform(skycoord(table), Galactocentric)


def copied(table):
    return [np.array(table[name]) for name in SIX]


def figures():
    table = complete_stars(2_000_000)["source_id", *SIX]
    arrays = {name: np.asarray(table[name]) for name in SIX}
    # Numba misses these goals. It is bound by the speed of memory, and the checks for
    # zeros and wrong units add about a fifth.
    for name, stars, peer_name, peer, goals in (
        ("transform_table, 2M stars", table, "SkyCoord", by_skycoord, (6, 25)),
        ("the same on a dict", arrays, "SkyCoord", by_skycoord, (6, 25)),
        ("the same against a copy", table, "copying", copied, (0.13, 0.5)),
    ):
        ours = partial(gx.transform_table, stars)
        yield from race_both(name, peer_name, partial(peer, stars), ours, goals, 15)

    few = table[:1000]
    theirs, ours = partial(by_skycoord, few), partial(gx.transform_table, few)
    name = "transform_table, 1000 stars"
    yield from race_both(name, "SkyCoord", theirs, ours, (3, 3), 200)
