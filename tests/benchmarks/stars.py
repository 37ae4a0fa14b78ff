"""Synthetic stars, and astropy's way to transform them."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import vstack

import astropy_galext as gx

SIX = ("ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity")
CARTESIAN = ("x", "y", "z", "v_x", "v_y", "v_z")
ICRS_REST = ("distance", "pm_ra_cosdec", "pm_dec", "radial_velocity")


def complete_stars(n):
    """Return the Archive's 23 columns without gaps, since the peers take none."""
    mock = gx.mock_catalog(min(n, 1_000_000) * 2)
    good = ~mock["radial_velocity"].mask & (mock["parallax"].filled(0) > 0)
    part = mock[good][mock.colnames[:23]].filled()
    return vstack([part] * -(-n // len(part)))[:n].copy()


def skycoord(table):
    ra, dec, parallax, pmra, pmdec, rv = (
        np.asarray(np.ma.filled(table[name], np.nan)) for name in SIX
    )
    return SkyCoord(
        ra=ra << u.deg,
        dec=dec << u.deg,
        distance=1 / np.abs(parallax) << u.kpc,
        pm_ra_cosdec=pmra << u.mas / u.yr,
        pm_dec=pmdec << u.mas / u.yr,
        radial_velocity=rv << u.km / u.s,
    )


def transform(coords, frame, names=CARTESIAN):
    result = coords.transform_to(frame())
    return [getattr(result, name) for name in names]


def archive_table(rows, columns):
    """Return the Archive's 23 columns and a designation, and others like its own."""
    stars = gx.mock_catalog(rows)
    table = stars[stars.colnames[:23]]
    table.add_column(
        np.char.add(b"Gaia DR3 ", stars["source_id"].astype("S")), 0, "designation"
    )
    kinds = [
        stars["population"],
        ~stars["pmra"].mask,
        stars["astrometric_params_solved"],
    ]
    kinds += [stars["radial_velocity_error"], stars["pmra_error"], stars["pmra"]] * 20
    for i in range(columns - 24):
        table[f"other_{i}"] = kinds[i % len(kinds)]
    table.meta.clear()
    return table
