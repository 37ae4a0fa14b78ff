"""Take a whole catalogue to another frame: at once, or lazily for Dask."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import astropy.units as u

from ..engine.driver import Engine
from ..notices import Notice, cure, warn
from ..progress import progress
from ..tabular.cells import is_instance
from ..tabular.containers import Catalog
from .options import Options
from .plan import Plan, Request
from .reading import catalog_of, map_columns
from .values.angles import examine_angles
from .values.block import RowSource
from .values.checks import warnings_on
from .values.rows import rows_in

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
    prefix: str | None = None,
) -> Any:
    """Transform a catalogue to another frame, optionally with its uncertainties.

    Parameters
    ----------
    table : table-like
        An astropy table, a pandas, polars or Dask DataFrame, an Arrow table, a dict
        of arrays, a structured array, one row of any of these, or a SkyCoord: from
        Gaia, a survey, a simulation or an earlier call. It is not modified.
    frame : frame, frame class or str, optional
        Any frame that is an affine map of ICRS; by default ``GaiaGalactocentric()``.
        The name of a parameter set stands for that frame with that Sun.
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
        The units of columns: ``{"my_dist": "kpc"}``. One that replaces a declared unit
        draws a warning.
    keep : list of str or "all", optional
        Input columns to copy into the result. One that has a result's name gets the
        suffix ``_input``, with a warning.
    errors : {"linear", "monte-carlo"}, optional
        Propagate each star's covariance, to first order or by resampling. An error
        that needs one which the table lacks is NaN, with a warning.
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
    prefix : str, optional
        Put this before the name of each computed column. With ``keep="all"`` that adds
        them to the table, in place of any from an earlier call with the same prefix.
        The table declares no new frame, so the next call reads its measurements again.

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
    GalextWarning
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
        warn(notices)
        return lazy
    catalog = catalog_of(table)
    plan = Plan(request, catalog)
    plan.inspect_ids(catalog)
    long_run = errors == "monte-carlo" and catalog.rows * samples > _LONG_RUN
    with progress(catalog.rows, long_run) as advance:
        result, counts = plan.run(
            catalog, plan.kernel(), observe=lambda inputs, _: advance(rows_in(inputs))
        )
    warn([*plan.notices(result), *warnings_on(plan.column_map, counts)])
    return catalog.assemble(result)


def _judge_again(catalog: Catalog, plan: Plan) -> list[str]:
    """Compare a result with its kept columns, which the plan had to take on trust."""
    meta = catalog.meta
    if "AFFINE" not in meta:
        return []
    judged = map_columns(catalog, plan.request.options)
    if plan.column_map.reads_kept_columns and not judged.reads_kept_columns:
        raise ValueError(
            Notice(
                f"This result's {', '.join(meta['COORDS'].split())} no longer match "
                "the input columns that it has kept, as after an edit.",
                cure("To read the first", input_frame=str(meta["FRAME"]).lower()),
                cure("To read the kept columns", input_frame="icrs"),
            )
        )
    if judged.reads_kept_columns:
        return []
    return [text for text in judged.notices if text not in plan.column_map.notices]


def _transform_partition(partition: Any, plan: Plan, attrs: dict[Any, Any]) -> Any:
    if attrs and not partition.attrs:  # some of Dask's steps keep them in meta alone
        partition = partition.copy(deep=False)
        partition.attrs = attrs
    catalog = Catalog(partition)
    warn(_judge_again(catalog, plan))
    warn(examine_angles(catalog, RowSource.of(catalog), plan.column_map).doubts)
    result, counts = plan.run(catalog, plan.kernel())
    warn(warnings_on(plan.column_map, counts))
    return catalog.assemble(result)


def transform_partitions(frame: Any, request: Request) -> tuple[Any, list[str]]:
    """Return the lazy result, and the warnings that need no data."""
    from dask.dataframe.utils import make_meta

    request.options.require_scalars("a Dask DataFrame")
    empty = Catalog(make_meta(frame))
    # Workers get the finished plan, as they know neither our default nor our streams.
    plan = Plan(request, empty)
    result, _ = plan.run(empty, plan.kernel(Engine("numpy", 1)))
    lazy = frame.map_partitions(
        _transform_partition,
        plan,
        dict(empty.meta),
        meta=empty.assemble(result),
        enforce_metadata=False,
    )
    return lazy, plan.notices(result)
