"""What DR3's parallax zero point adds to a table, against its authors' package."""

from functools import partial

import numpy as np
from astropy.coordinates import SkyCoord
from measure import BACKENDS, in_turn, on, ratio
from zero_point import zpt

import astropy_galext as gx

NAMES = ("phot_g_mean_mag", "nu_eff_used_in_astrometry", "pseudocolour", "ecl_lat")


def figures():
    mock = gx.mock_catalog(1_000_000)
    table = mock[mock["astrometric_params_solved"] > 3]
    table["ecl_lat"] = SkyCoord(table["ra"], table["dec"]).barycentricmeanecliptic.lat
    columns = [np.array(table[name], dtype=float) for name in NAMES]
    zpt.load_tables()
    peer = partial(zpt.get_zpt, *columns, np.array(table["astrometric_params_solved"]))
    works = [
        partial(gx.transform_table, table, corrections=c)
        for c in (None, "Lindegren2021")
    ]
    for backend, goal in zip(BACKENDS, (3.5, 4.5), strict=True):
        theirs, without, whole = in_turn([peer, *(on(backend, w) for w in works)], 15)
        name = f"what the zero point adds, 1M stars, {backend}"
        yield ratio(name, theirs, whole - without, goal, "gaiadr3-zeropoint")
