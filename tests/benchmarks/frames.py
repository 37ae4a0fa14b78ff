"""``transform_to``, against astropy's own Galactocentric frame."""

from functools import partial

import numpy as np
from astropy.coordinates import ICRS, Galactocentric, SkyCoord
from astropy.utils.masked import Masked
from measure import BACKENDS, Figure, in_turn, on, race_both
from stars import ICRS_REST, SIX, complete_stars, skycoord, transform

import astropy_galext as gx


def with_gaps(coords):
    parts = {name: getattr(coords, name) for name in ("ra", "dec", *ICRS_REST)}
    gaps = np.arange(len(coords)) % 3 == 0
    return SkyCoord(**parts | {name: Masked(parts[name], gaps) for name in ICRS_REST})


def figures():
    coords = skycoord(complete_stars(2_000_000)[SIX])
    for name, part, goals, repeats in (
        ("2M stars", coords, (5, 15), 7),
        ("2M, bare frames", coords.frame, (5, 20), 7),
        ("2M, masked", with_gaps(coords), (6, 12), 5),
        ("2M, from Galactic", coords.galactic, (4, 5.5), 5),
        ("1000 stars", coords[:1000], (2.3, 2.5), 200),
        ("1 star", coords[0], (2.3, 2.5), 200),
    ):
        theirs = partial(transform, part, Galactocentric)
        ours = partial(transform, part, gx.GaiaGalactocentric)
        yield from race_both(
            f"transform_to, {name}", "astropy", theirs, ours, goals, repeats
        )

    theirs = partial(transform, coords, Galactocentric)
    ours = partial(transform, coords, gx.UVWLSR, "XYZUVW")
    yield from race_both("transform_to, UVWLSR", "astropy", theirs, ours, (5, 14))

    seen, names = coords.gaiagalactocentric, ("ra", "dec", *ICRS_REST)
    theirs = partial(transform, coords.galactocentric, ICRS, names)
    ours = partial(transform, seen, ICRS, names)
    yield from race_both("back to ICRS", "astropy", theirs, ours, (5, 10), 5)

    def v_phi():
        seen.frame.cache.clear()
        return seen.v_phi

    for backend in BACKENDS:
        works = (v_phi, partial(transform, coords, gx.GaiaGalactocentric))
        reading, moving = np.median(in_turn([on(backend, w) for w in works]), axis=1)
        name = f"reading v_phi over the transformation, {backend}"
        yield Figure(name, reading / moving, 0.5, is_limit=True)
