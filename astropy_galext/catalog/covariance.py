"""Build covariance matrices from columns of errors and correlations."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ..engine.recipes import CARTESIAN
from ..kinematics.affine import Array
from ..kinematics.derived import GROUPS
from .columns import quantities as known
from .tables.containers import Catalog
from .terms import SENTINELS
from .values import tally
from .values.numbers import check_input, to_floats


def _spellings(name: str) -> list[str]:
    role = known.role_of(name)
    if role is None or (role == "radial_velocity" and name != role):  # another survey's
        return [name]
    return [name, *known.ALIASES[role]]


def _are_apart(catalog: Catalog, a: str, b: str) -> bool:
    """Tell whether two quantities are results of different groups."""
    own = catalog.meta.get("COORDS", " ".join(CARTESIAN)).split()
    groups = [set(own), *(set(g.units) for g in GROUPS.values() if g.is_cartesian)]
    if "distance" in own:
        groups = [set(own), {"parallax"}, {f"v_{own[0]}", f"v_{own[1]}", "v_tan"}]
    known_ones = {a, b} <= set().union(*groups)
    return known_ones and not any({a, b} <= group for group in groups)


def covariance_matrix(table: Any, names: Sequence[str]) -> Array:
    """Return each row's covariance matrix.

    Parameters
    ----------
    table : table-like
        A result of `transform_table`, or a Gaia table, with ``NAME_error`` and
        ``A_B_corr`` columns or VizieR's names for them.
    names : sequence of str
        The quantities, in the order of the matrices' rows.

    Returns
    -------
    `~numpy.ndarray`
        Shape (rows, len(names), len(names)), in the units of the error columns: for
        Gaia's ``ra`` that is mas, cos(dec) included. A missing error makes its own
        row and column NaN. A missing correlation counts as zero, with a warning
        unless it is with the radial velocity, for which Gaia has none.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> star = {"pmra_error": [2.0], "pmdec_error": [3.0], "pmra_pmdec_corr": [0.5]}
    >>> gx.covariance_matrix(star, ["pmra", "pmdec"])
    array([[[4., 3.],
            [3., 9.]]])
    """
    catalog = Catalog(table)
    names = [names] if isinstance(names, str) else list(names)
    if not names or len(set(names)) != len(names):
        raise ValueError(
            f"names must list one or more different quantities, got {names}."
        )

    counts: dict[str, int] = {}

    def read(candidates: list[str], kind: str) -> Array | None:
        # Exact names first: Galactic's u and U differ by case alone.
        exact = [name for name in candidates if name in catalog.names]
        column = catalog.names.find(exact or candidates)
        if column is None:
            return None
        values = to_floats(catalog.cells(column), column)
        marked = np.isin(values, SENTINELS)
        counts[f"{tally.SENTINEL}{column}"] = int(np.count_nonzero(marked))
        values = np.where(marked, np.nan, values)
        check_input(kind, values, column, 0)
        return values

    sigmas = np.empty((catalog.rows, len(names)))
    for i, name in enumerate(names):
        errors = read(
            [e for each in _spellings(name) for e in known.error_names(each)], "error"
        )
        if errors is None:
            raise ValueError(
                f"There is no '{name}_error' column. The columns are: "
                f"{known.listing_for(catalog.names, name)}."
            )
        sigmas[:, i] = errors

    matrix, absent = sigmas[:, :, None] * sigmas[:, None, :], []
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        values = read(known.correlation_names(_spellings(a), _spellings(b)), "corr")
        if values is None:
            if _are_apart(catalog, a, b):
                raise ValueError(
                    f"{a!r} and {b!r} belong to different coordinate systems, and "
                    "results hold no correlations between those."
                )
            values = np.full(catalog.rows, np.nan)
        empty = np.isnan(values)
        unpublished = "radial_velocity" in (known.role_of(a), known.role_of(b))
        if not unpublished and (empty & np.isfinite(matrix[:, i, j])).any():
            absent.append(f"{a}_{b}_corr")
        matrix[:, i, j] = matrix[:, j, i] = matrix[:, i, j] * np.where(
            empty, 0.0, values
        )
    if absent:
        tally.warn(
            [
                "These correlations are absent or empty, and count as zero: "
                f"{', '.join(absent)}."
            ]
        )
    tally.warn(tally.messages(counts))
    return matrix
