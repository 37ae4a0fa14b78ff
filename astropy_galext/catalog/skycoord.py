"""Read a catalogue as a SkyCoord, or draw from its errors."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord

from ..engine.driver import evaluate
from ..engine.monte_carlo import MonteCarlo
from ..engine.recipes import DEFINITENESS, SPHERICAL, Key, parameters, spherical_system
from ..frames.components import representation_of
from ..kinematics.affine import Array
from ..notices import warn
from ..tabular.containers import Catalog
from .options import Options
from .plan import Plan, Request, check_definite
from .reading import Measurements, catalog_of, read_all
from .values.checks import warnings_on
from .values.rows import RowReader


def _in_icrs(stars: Measurements) -> dict[str, Array]:
    """Return spherical ICRS components, some of them views of the table."""
    frame, values = stars.column_map.frame, stars.with_distances()
    if frame.is_icrs:
        return values
    back = frame.affine.inverse()
    system = spherical_system(back, stars.column_map.keys)
    if system == "spherical" and not values.keys() & {"x", "distance"}:
        raise ValueError(f"Positions in {frame.name} need distances.")
    arrays = {name: (array, 1.0) for name, array in values.items()}
    return evaluate(arrays, system, parameters(back))


def _require_memory(stars: int, samples: int) -> None:
    # Six components, and as much again for astropy's checks and a first transformation.
    needed = 2 * 6 * 8 * stars * samples
    if hasattr(os, "sysconf"):  # Windows refuses the allocation by itself
        present = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if needed > present:
            raise ValueError(
                f"{samples:,} samples of {stars:,} stars need about "
                f"{needed / 1e9:,.0f} GB of memory, and this machine has "
                f"{present / 1e9:.0f} GB. Draw fewer, or for part of the table: a "
                "star's draws do not depend on the others."
            )


def _draw(catalog: Catalog, options: Options) -> tuple[dict[str, Array], list[str]]:
    _require_memory(catalog.rows, options.samples)
    request = Request.make(replace(options, frame="icrs", errors="monte-carlo"))
    plan = Plan(request, catalog)
    column_map, kernel = plan.column_map, plan.kernel()
    reader = RowReader(catalog, column_map, is_skewed=True)
    assert isinstance(kernel, MonteCarlo)
    shape = (catalog.rows, options.samples)
    values = {name: np.empty(shape) for name in SPHERICAL if (name,) in kernel.outputs}

    def work(rows: slice) -> Counter[str]:
        inputs, counts = reader.read(rows)
        check: dict[Key, Array] = {DEFINITENESS: np.empty(rows.stop - rows.start)}
        for name, draws in kernel.draws(inputs, check).items():
            values[name][rows] = draws
        check_definite(check, rows.start)
        return counts

    counts = sum(kernel.over_blocks(catalog.rows, work), Counter[str]())
    notices = [*column_map.notices, *warnings_on(column_map, counts)]
    return values, [*notices, *column_map.suggestions]


def to_skycoord(
    table: Any,
    *,
    distance: str | u.Quantity | None = None,
    parallax_zero_point: str | u.Quantity | None = None,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, Any] | None = None,
    input_frame: Any = None,
    missing: Iterable[float] | Mapping[str, Any] | float | None = None,
    corrections: Iterable[str] | str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    radial_velocity_frame: Any = None,
) -> coord.SkyCoord:
    """Return a table's stars as ICRS coordinates, or draws from their errors.

    Parameters
    ----------
    table : table-like
        Any table in memory that `transform_table` takes, or one of its results.
    distance, parallax_zero_point, columns, units, input_frame, missing, corrections
        As for `transform_table`.
    samples : int, optional
        Draw each star this many times from its covariance.
    seed : int, optional
        With the same one, these are the draws that ``errors="monte-carlo"`` summarises.
    radial_velocity_frame : frame, frame class or str, optional
        As for `transform_table`. The coordinates' radial velocity is heliocentric.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        Of shape (stars,) or (stars, samples), in deg, kpc, mas/yr and km/s. A missing
        value is NaN, and so is the distance for a parallax that is not positive. A
        component whose column is absent is left out.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> gx.to_skycoord({"RA_ICRS": [30.0], "DE_ICRS": [10.0], "Plx": [0.5]})
    <SkyCoord (ICRS): (ra, dec, distance) in (deg, deg, kpc)
        [(30., 10., 2.)]>
    >>> gx.to_skycoord(gx.mock_catalog(4), samples=100, seed=1).shape
    (4, 100)
    """
    options = Options.among({k: v for k, v in locals().items() if v is not None})
    if samples is not None:
        values, notices = _draw(catalog_of(table), options)
    elif seed is not None:
        raise ValueError("seed is for draws: give samples too.")
    else:
        stars = read_all(catalog_of(table), options)
        values = {name: array.copy() for name, array in _in_icrs(stars).items()}
        notices = [*stars.warnings(), *stars.column_map.suggestions]
    warn(notices)
    return coord.SkyCoord(coord.ICRS(representation_of(values), copy=False), copy=False)
