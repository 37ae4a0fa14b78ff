"""Linear and Monte Carlo errors, against what one would write with astropy."""

from functools import partial

import numpy as np
from astropy.coordinates import Galactocentric
from measure import race_both
from stars import SIX, complete_stars, skycoord, transform

import astropy_galext as gx


def by_numpy_draws(table, samples=1000):
    """Return the percentiles of draws from each covariance, through a SkyCoord."""
    roots = np.linalg.cholesky(gx.covariance_matrix(table, SIX))
    steps = roots @ np.random.default_rng(0).standard_normal((len(table), 6, samples))
    steps[:, :2] /= 3.6e6
    steps[:, 0] /= np.cos(np.radians(np.asarray(table["dec"])))[:, None]
    drawn = {n: np.asarray(table[n])[:, None] + steps[:, i] for i, n in enumerate(SIX)}
    results = transform(skycoord(drawn), Galactocentric)
    return [np.percentile(each.value, [16, 50, 84], axis=1) for each in results]


def figures():
    table = complete_stars(1_000_000)
    theirs = partial(transform, skycoord(table), Galactocentric)
    ours = partial(gx.transform_table, table, errors="linear")
    yield from race_both(
        "linear errors, 1M stars", "astropy's values", theirs, ours, (0.5, 2)
    )
    few = table[:3000]
    theirs = partial(by_numpy_draws, few)
    ours = partial(gx.transform_table, few, errors="monte-carlo", seed=0)
    yield from race_both("Monte Carlo, 3000 x 1000", "by hand", theirs, ours, (3.6, 4))
