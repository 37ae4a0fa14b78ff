"""Tables under names that are never taken, as a random journal might print them."""

import numpy as np
from astropy.table import Table
from support import SIX, random_stars

WORDS = {
    "ra": ["RA2000", "alpha", "RightAscension", "ra_deg_best", "star_ra"],
    "dec": ["DE2000", "delta", "Declination", "dec_deg_best", "star_dec"],
    "pmra": ["mu_alpha", "pmRAcosDE", "st_pmra", "pm_x", "muRA_masyr"],
    "pmdec": ["mu_delta", "pm_DE", "st_pmdec", "pm_y", "muDE_masyr"],
    "parallax": ["varpi", "plx_best", "st_plx", "par", "trig_parallax"],
    "radial_velocity": ["vlos", "Vrad", "rv_adopted", "st_radv", "V_sys_kms"],
}
ERRORS = ["{}_unc", "{}_std", "{}_err", "sig_{}", ("{}_err2", "{}_err1")]
# Colours, radii, flags and a dispersion measure, with the range of their values.
DECOYS = {
    "VR": (0, 1),
    "radius": (1, 9),
    "R_gc": (3, 20),
    "rv_flag": (0, 9),
    "vsini": (2, 90),
    "DM": (40, 900),
    "n_rv": (1, 40),
    "rv_template_teff": (4000, 7000),
    "pm_total": (1, 9),
    "v_tan": (9, 90),
}


def unfamiliar_survey(seed):
    """Return some stars under Gaia's names, and the same among decoys under others."""
    rng = np.random.default_rng(seed)
    stars = random_stars(30, seed)
    stars = stars[[*SIX, *(f"{name}_error" for name in SIX[2:])]]
    stars["parallax"] += 0.5
    angles, motions, parallax, velocity = rng.integers(5, size=4)
    picks = [angles, angles, parallax, motions, motions, velocity]
    table, pattern = Table(), ERRORS[rng.integers(len(ERRORS))]
    for key, pick in zip(SIX, picks, strict=True):
        name = WORDS[key][pick]
        table[name] = stars[key]
        if key in SIX[:2]:
            continue
        error = stars[f"{key}_error"]
        if isinstance(pattern, str):
            table[pattern.format(name)] = error
        else:
            table[pattern[0].format(name)] = -0.5 * error
            table[pattern[1].format(name)] = 1.5 * error
    for name, (low, high) in DECOYS.items():
        table[name] = rng.uniform(low, high, len(table))
    return stars, table[list(rng.permutation(table.colnames))]
