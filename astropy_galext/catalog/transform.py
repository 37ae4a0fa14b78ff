"""Take a whole catalogue to another frame."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import astropy.units as u

from ..progress import progress
from .options import Options
from .partitions import transform_partitions
from .plan import Plan, Request
from .tables.cells import is_instance
from .tables.containers import Catalog
from .values import tally
from .values.checks import warnings_on

# Monte Carlo runs with more draws than this take seconds, and show their progress.
_LONG_RUN = 5_000_000


def transform_table(
    table: Any,
    frame: Any = None,
    *,
    cylindrical: bool = False,
    handedness: Literal["right", "left"] = "right",
    distance: str | u.Quantity | None = None,
    parallax_zero_point: str | u.Quantity | None = None,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, Any] | None = None,
    keep: Iterable[str] | str | None = None,
    errors: Literal["linear", "monte-carlo"] | None = None,
    solar_errors: bool = False,
    samples: int = 1000,
    seed: int | None = None,
    reflex: Any = False,
    input_frame: Any = None,
    missing: Iterable[float] | Mapping[str, Any] | float | None = None,
    add: Iterable[str] | str | None = None,
    corrections: Iterable[str] | str | None = None,
    radial_velocity_frame: Any = None,
) -> Any:
    """Transform a catalogue to another frame, optionally with its uncertainties.

    Parameters
    ----------
    table : table-like
        An astropy table, a pandas, polars or Dask DataFrame, an Arrow table, a dict
        of arrays or a structured array: from Gaia, a survey, a simulation or an earlier
        call. It is not modified.
    frame : frame, frame class or str, optional
        Any frame that is an affine map of ICRS; by default ``GaiaGalactocentric()``.
    cylindrical : bool, optional
        Add ``r``, ``phi``, ``v_r`` and ``v_phi`` to a Cartesian frame's components.
    handedness : {"right", "left"}, optional
        "left" negates ``x`` and ``v_x`` first, which puts the Sun at ``phi`` = 0 and
        makes the disc's ``v_phi`` positive.
    distance : str or `~astropy.units.Quantity` ['length'], optional
        A column's name, or values, to use instead of 1 / parallax. In mag it is a
        distance modulus.
    parallax_zero_point : str or `~astropy.units.Quantity` ['angle'], optional
        A column's name, or values, to *subtract* from the parallax.
    columns : dict, optional
        The source of a quantity, its ``NAME_error`` or an ``A_B_corr``, keyed by the
        Archive's name or the input frame's: ``{"ra": "my_ra"}``. It is a column's name,
        a Quantity, or a list of these, of which each row takes the first that it has.
        ``NAME_origin`` then says which. Asymmetric errors are ``NAME_error_lo`` and
        ``NAME_error_hi``, and bounds ``NAME_lo`` and ``NAME_hi``.
    units : dict, optional
        The units of columns that declare none: ``{"my_dist": "kpc"}``.
    keep : list of str or "all", optional
        Input columns to copy into the result. One that has a result's name gets the
        suffix ``_input``, with a warning.
    errors : {"linear", "monte-carlo"}, optional
        Propagate each star's covariance, to first order or by resampling.
    solar_errors : bool, optional
        Include the errors of the frame's solar parameters. That part is common to
        all stars and does not average down.
    samples : int, optional
        The number of Monte Carlo draws for each star, from 2 to 1,000,000.
    seed : int, optional
        Makes the draws repeatable, however the rows are ordered or split.
    reflex : bool, str or frame, optional
        Remove the Sun's motion, as `reflex_correct` does: that in this parameter set,
        in any frame that moves relative to the Sun or, for `True`, in
        ``GaiaGalactocentric()``.
    input_frame : frame, frame class or str, optional
        The frame that the columns are in; by default the one that the table declares,
        or else ICRS.
    missing : float, list of float or dict, optional
        The numbers that mean "no value", for all columns or by column, in place of
        -999, -9999 and the like.
    add : str or list of str, optional
        For a Cartesian frame: "cylindrical"; "spherical" for ``r_sph``, ``theta`` (from
        +z), ``phi``, ``v_r_sph``, ``v_theta`` and ``v_phi``; "angular_momentum" for
        ``L_x``, ``L_y``, ``L_z`` (negative for the disc) and ``L_perp``, in kpc km/s;
        "speed" for ``v_tot`` and its part ``v_tan`` across the line from the origin.
        For a spherical one: "tangential" for velocities such as ``v_l``, ``v_b`` and
        ``v_tan``; "parallax", in mas.
    corrections : str or list of str, optional
        For Gaia DR3: "Lindegren2021" subtracts the parallax zero point, and adds it as
        ``parallax_zero_point`` in mas; "CantatGaudin2021" removes the spin of bright
        stars' proper motions; "Blomme2023" mends the radial velocities of hot stars.
    radial_velocity_frame : frame, frame class or str, optional
        The standard of rest of the radial velocity alone, beside proper motions as they
        are observed: "lsrk" for radio astronomers' v_LSR, or a parameter set for v_gsr.

    Returns
    -------
    table-like
        A table or DataFrame of the input's kind, or else a `~astropy.table.QTable`,
        with the same rows in the same order. It has ``source_id``, then the frame's
        components as float64 in kpc, km/s, deg and mas/yr, with NaN for what cannot
        be computed. ``errors`` adds ``NAME_error`` and ``A_B_corr``; Monte Carlo also
        ``NAME_median``, ``NAME_lo``, ``NAME_hi`` and ``valid_fraction``.

    Warns
    -----
    AstropyUserWarning
        For non-positive parallaxes, absent correlations, rounded ids, values such as
        -9999, assumed units or frames that are in doubt, and unused columns that may
        hold what the frame needs.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> star = {"ra": [30.0], "dec": [10.0], "parallax": [0.5]}
    >>> result = gx.transform_table(star, cylindrical=True)
    >>> result.colnames
    ['x', 'y', 'z', 'r', 'phi']
    >>> print(f"{result['r'][0]:.3f}")
    9.327 kpc
    """
    request = Request.make(Options.among(locals()))
    if is_instance(table, "dask.dataframe", "DataFrame"):
        lazy, notices = transform_partitions(table, request)
        tally.warn(notices)
        return lazy
    catalog = Catalog(table)
    plan = Plan(request, catalog)
    plan.inspect_ids(catalog)
    long_run = errors == "monte-carlo" and catalog.rows * samples > _LONG_RUN
    with progress(catalog.rows, long_run) as advance:
        result, counts = plan.run(catalog, plan.kernel(), advance=advance)
    tally.warn([*plan.notices(result), *warnings_on(plan.column_map, counts)])
    return catalog.assemble(result)
