"""A stream's frame, against gala's."""

from functools import partial

from gala.coordinates import SagittariusLaw10
from measure import race_both
from stars import SIX, complete_stars, skycoord, transform

import astropy_galext as gx

NAMES = (
    "Lambda",
    "Beta",
    "distance",
    "pm_Lambda_cosBeta",
    "pm_Beta",
    "radial_velocity",
)


def figures():
    coords = skycoord(complete_stars(2_000_000)[SIX])
    for name, built_in, seen, goals in (
        ("Sagittarius, 2M stars", coords, coords, (12, 35)),
        (
            "back to Sagittarius",
            coords.galactocentric,
            coords.gaiagalactocentric,
            (4, 10),
        ),
    ):
        theirs = partial(transform, built_in, SagittariusLaw10, NAMES)
        ours = partial(transform, seen, gx.Sagittarius, NAMES)
        yield from race_both(name, "gala", theirs, ours, goals, 3)
