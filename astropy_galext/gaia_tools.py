"""The interface of gaia-tools, so that its scripts change only their import."""

from collections import Counter
from typing import Any

import astropy.units as u
import numpy as np

from .catalog.columns.fields import DEFAULT_MARKS
from .catalog.options import Options
from .catalog.reading import read_all
from .catalog.values import tally
from .engine.recipes import CARTESIAN
from .extras import require
from .frames.galactocentric import GaiaGalactocentric
from .frames.units import KM_S
from .kinematics.derived import along_cylinder
from .kinematics.geometry import Direction, K, Map, Star, to_cartesian
from .notices import warn
from .tabular.cells import is_instance, pandas_array
from .tabular.containers import Catalog
from .tabular.ids import exact_ids, kind_of_ids
from .tabular.numbers import LATITUDE, check_limits, to_floats

__all__ = ["get_transformed_data"]

_LEAST_MARK = min(map(abs, DEFAULT_MARKS))
_ORDER = ("source_id", "ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity")
_ROUNDED_IDS = "source_id came as floating-point numbers, so its last digits are lost."


def _from_table(table: Any, is_bayes: bool) -> tuple[Any, list[Any], list[str]]:
    """Return ids and six columns by name, and the warnings that they call for."""
    catalog = Catalog(table)
    stars = read_all(catalog, Options(distance="r_est" if is_bayes else None))
    frame, id_column = stars.column_map.frame, stars.column_map.id_column
    if not frame.is_icrs:
        raise ValueError(
            f"data_icrs must be plain ICRS, not {frame.name} with parameters."
        )
    depth = "distance" if is_bayes else "parallax"
    keys = ("lon", "lat", depth, "pm_lon", "pm_lat", "rv")
    names = dict(zip(keys, _ORDER[1:], strict=True))
    if missing := [name for key, name in names.items() if key not in stars.values]:
        raise ValueError(
            f"data_icrs needs the columns {missing}, but has {catalog.names}."
        )
    columns = [stars.values[key] * (1000 if key == "distance" else 1) for key in keys]
    ids = None if id_column is None else catalog.cells(id_column)
    # Parallaxes are counted later, for all kinds of array.
    return ids, columns, stars.warnings(tally.NON_POSITIVE)


def _to_numpy(array: Any) -> np.ndarray:
    return np.asarray(array.get() if is_instance(array, "cupy", "ndarray") else array)


def _without_marks(data: Any, xp: Any) -> tuple[list[Any], list[str]]:
    """Return the six columns of another library's array, with NaN for -9999."""
    columns, counts = [], Counter[str]()
    for i, name in enumerate(_ORDER[1:], start=1):
        column = data[:, i]
        if xp.any(abs(column) >= _LEAST_MARK):  # a clean one stays on its device
            values = _to_numpy(column)
            is_marked = np.isin(values, DEFAULT_MARKS)
            counts[tally.SENTINEL + name] = int(is_marked.sum())
            column = xp.asarray(np.where(is_marked, np.nan, values))
        columns.append(column)
    return columns, tally.messages(counts)


def get_transformed_data(
    data_icrs: Any,
    include_cylindrical: bool = False,
    z_0: float = 17,
    r_0: float = 8178,
    v_sun: Any = ((11.1,), (232.24,), (7.25,)),
    is_bayes: bool = False,
    is_output_frame: bool = False,
    is_source_included: bool = False,
    NUMPY_LIB: Any = np,  # noqa: N803
    dtype: Any = np.float64,
) -> Any:
    """Transform ICRS data to the Galactocentric frame, in the units of gaia-tools.

    Parameters
    ----------
    data_icrs : DataFrame or (n, 7) array
        source_id, ra and dec (deg), parallax (mas), pmra and pmdec (mas/yr) and
        radial_velocity (km/s). A DataFrame's columns are found by name.
    include_cylindrical : bool, optional
        Add r (pc), phi (rad), v_r and v_phi (km/s, negative for the disc).
    z_0, r_0 : float, optional
        The Sun's height and its distance from the centre, in pc.
    v_sun : array-like, optional
        The Sun's three velocity components, in km/s.
    is_bayes : bool, optional
        Use the distance ``r_est``, in pc, in place of the parallax.
    is_output_frame : bool, optional
        Return a pandas DataFrame.
    is_source_included : bool, optional
        Add source_id as the last column. It is exact in a DataFrame; an array of
        floats has to round it.
    NUMPY_LIB : module, optional
        The array library that does the arithmetic, such as ``jax.numpy``.
    dtype : dtype, optional
        The floating-point type to compute in.

    Returns
    -------
    (n, k) array of ``NUMPY_LIB``, or DataFrame
        x, y, z (pc) and v_x, v_y, v_z (km/s), then the optional columns. A parallax
        that is not positive gives NaN, with a warning.

    Examples
    --------
    >>> from astropy_galext.gaia_tools import get_transformed_data
    >>> get_transformed_data([[1, 30.0, 10.0, 0.5, 0.0, 0.0, 0.0]]).round(1)[0, 3:]
    array([ 11.1, 232.2,   7.2])
    """
    xp = NUMPY_LIB
    if not hasattr(data_icrs, "columns") and not hasattr(data_icrs, "shape"):
        data_icrs = np.array(data_icrs, dtype=object)
    if isinstance(dtype, str | np.dtype) or (
        isinstance(dtype, type) and issubclass(dtype, float | np.generic)
    ):
        dtype = getattr(xp, np.dtype(dtype).name)

    if hasattr(data_icrs, "columns"):
        ids, columns, notices = _from_table(data_icrs, is_bayes)
    elif data_icrs.ndim != 2 or data_icrs.shape[1] != len(_ORDER):
        raise ValueError(
            f"data_icrs must be a DataFrame or an (n, 7) array of {_ORDER}, got the "
            f"shape {data_icrs.shape}."
        )
    elif isinstance(data_icrs, np.ndarray):
        names = [*_ORDER[:3], "r_est" if is_bayes else "parallax", *_ORDER[4:]]
        table = dict(zip(names, data_icrs.T, strict=True))
        ids, columns, notices = _from_table(table, is_bayes)
    else:  # another library's array stays on its device
        columns, notices = _without_marks(data_icrs, xp)
        ids = (_to_numpy(data_icrs[:, 0]), None) if is_source_included else None
        check_limits(_to_numpy(columns[1]), LATITUDE, "dec", 0)
    if is_source_included and ids is None:
        raise ValueError(
            "is_source_included=True needs a source_id column in data_icrs."
        )

    velocity = u.Quantity(v_sun if hasattr(v_sun, "unit") else _to_numpy(v_sun), KM_S)
    frame = GaiaGalactocentric(
        galcen_distance=u.Quantity(r_0, u.pc),
        z_sun=u.Quantity(z_0, u.pc),
        galcen_v_sun=velocity.ravel(),
    )
    affine = frame._from_icrs()
    in_pc = Map.from_flat(affine._replace(offset=1000 * affine.offset).flat().tolist())

    ra, dec, depth, *motion = (xp.asarray(column, dtype=dtype) for column in columns)
    refused = depth < 0 if is_bayes else depth <= 0
    kind = tally.NEGATIVE if is_bayes else tally.NON_POSITIVE
    warn([*notices, *tally.messages({kind: int(_to_numpy(refused).sum())})])
    depth = xp.where(refused, xp.full_like(depth, np.nan), depth)
    ra, dec = ra * (np.pi / 180), dec * (np.pi / 180)
    direction = Direction(xp.sin(ra), xp.cos(ra), xp.sin(dec), xp.cos(dec))
    star = Star(direction, depth if is_bayes else 1000.0 / depth, *motion)
    position, velocity = to_cartesian(star, in_pc, K / 1000)

    results = dict(zip(CARTESIAN, (*position, *velocity), strict=True))
    if include_cylindrical:
        x, y, _ = position
        phi = (getattr(xp, "atan2", None) or xp.arctan2)(y, x)
        v_r, v_phi = along_cylinder(xp.sin(phi), xp.cos(phi), *velocity[:2])
        results |= {"r": xp.hypot(x, y), "phi": phi, "v_r": v_r, "v_phi": v_phi}
    if not is_output_frame:
        if is_source_included:
            results["source_id"] = xp.asarray(to_floats(ids, "source_id"), dtype=dtype)
        return xp.stack(list(results.values()), axis=1)

    pd = require("pandas", "pandas", "is_output_frame=True")
    output = pd.DataFrame({name: _to_numpy(values) for name, values in results.items()})
    if is_source_included:
        exact = exact_ids(ids)
        if exact is None and kind_of_ids(ids) == "rounded":
            warn([_ROUNDED_IDS])
        output["source_id"] = ids[0] if exact is None else pandas_array(exact)
    return output
