"""Build covariance matrices from columns of errors and correlations."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ..engine.recipes import CARTESIAN
from ..kinematics.affine import Array
from ..kinematics.derived import GROUPS
from ..notices import Notice, option, warn
from ..tabular.containers import Catalog
from ..tabular.names import listing
from ..tabular.numbers import CORRELATION
from .columns import released
from .columns.correlations import (
    UNCORRELATED,
    borrowed_notices,
    correlation_field,
    correlation_of,
)
from .columns.declared_frames import declaration_of
from .columns.errors import as_error, error_of
from .columns.fields import FieldMaker
from .columns.hints import likely_columns
from .columns.model import Error, Field, label_of
from .columns.quantities import QUANTITIES, known_distance, quantity_of
from .columns.search import Found, NoPositionError, Search, ValueSource
from .columns.survey_names import TieError
from .columns.values import Position, find_position, find_values
from .input_frame import ICRS
from .options import Options
from .prefix import made_under
from .results.components import DOUBTFUL_ERRORS
from .results.history import History
from .values import tally
from .values.block import Block, read_errors


def covariance_matrix(table: Any, names: Sequence[str]) -> Array:
    """Return each row's covariance matrix.

    Parameters
    ----------
    table : table-like
        A result of `transform_table`, or a Gaia table, whose errors and
        correlations are found as that function finds them.
    names : sequence of str
        The quantities, in the order of the matrices' rows, with any ``prefix``.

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
    search = Search.make(catalog, Options(), ICRS)
    maker = FieldMaker.make(catalog, search.options, {})
    try:
        position = find_position(search)
    except (NoPositionError, TieError):  # a covariance can do without ra and dec
        position = Position({}, is_equatorial=False)
    found = {**position.found, **find_values(search).found}
    values = [_value_of(search, found, name) for name in names]
    tolerant = [released.is_optional(ICRS, s.key, s.found, position) for s in values]

    declaration = declaration_of(catalog) if "AFFINE" in catalog.meta else None
    history = None if declaration is None else History(catalog, declaration.frame)
    if history is not None and history.has_doubtful_errors:
        warn([DOUBTFUL_ERRORS])

    block = Block(catalog.reader, slice(0, catalog.rows), 0)
    sigmas = np.empty((catalog.rows, len(names)))
    for i, name in enumerate(names):
        error = _error(search, maker, name, values[i], tolerant[i])
        if isinstance(error, Field):
            _check_belongs(history, error.label, values[i])
        (sigmas[:, i],) = read_errors(block, [error])

    matrix, absent = sigmas[:, :, None] * sigmas[:, None, :], []
    for i, j in combinations(range(len(names)), 2):
        prefix = _prefix_of(catalog, names[i], names[j])
        first, second = (name.removeprefix(prefix) for name in (names[i], names[j]))
        column = correlation_of(search, values[i], values[j])
        if prefix and not column:
            column = _prefixed_correlation(catalog, prefix, first, second)
        if column:
            _check_belongs(history, column, values[i], values[j])
            field = correlation_field(maker, column, tolerant[i] or tolerant[j])
            correlation = block.numbers(field, CORRELATION)
        else:
            if prefix or history is None or {first, second} <= history.made:
                _check_same_system(catalog, first, second)
            correlation = np.full(catalog.rows, np.nan)
        is_empty = np.isnan(correlation)
        is_expected = UNCORRELATED.isdisjoint({values[i].key, values[j].key})
        if is_expected and (is_empty & np.isfinite(matrix[:, i, j])).any():
            absent.append(f"{names[i]}_{names[j]}_corr")
        matrix[:, i, j] *= np.where(is_empty, 0.0, correlation)
        matrix[:, j, i] = matrix[:, i, j]

    notice = "These correlations are absent or empty, and count as zero: {}."
    warn([notice.format(listing(absent))] if absent else [])
    warn(borrowed_notices(search, {value.key: value.found for value in values}))
    warn(tally.messages(block.counts))
    return matrix


def _prefix_of(catalog: Catalog, *names: str) -> str:
    """Return the ``prefix=`` of two columns, or refuse those of different calls."""
    made = made_under(catalog.meta)
    prefixes = {next((p for p in made if name in made[p]), "") for name in names}
    if len(prefixes) > 1:
        raise ValueError(
            f"{listing(names)} were not computed together, so the table holds no "
            "correlation between them."
        )
    if prefix := prefixes.pop():
        return prefix
    # Without the metadata, a correlation's own name shows where the prefix ends.
    starts = (names[0][:end] for end in range(1, len(names[0])))
    for start in filter(names[1].startswith, starts):
        if _prefixed_correlation(catalog, start, *(n[len(start) :] for n in names)):
            return start
    return ""


def _prefixed_correlation(catalog: Catalog, prefix: str, a: str, b: str) -> str | None:
    return catalog.names.find([f"{prefix}{a}_{b}_corr", f"{prefix}{b}_{a}_corr"])


def _value_of(search: Search, found: Mapping[str, Found], name: str) -> ValueSource:
    """Return the value that a name means: a column, or one of Gaia's quantities."""
    column = search.names.find([name])
    for key, each in found.items():
        if each.sources == (column,):  # such as "VHELIO_AVG" or "GAIA_PMRA"
            return ValueSource(key, each)
    key = quantity_of(name) or ("distance" if known_distance(name) else "")
    if column is None and key in QUANTITIES:
        # "RV" is one survey's velocity, and "radial_velocity" any.
        is_archives = name == QUANTITIES[key].name
        if key in found and (key != "rv" or is_archives):
            return ValueSource(key, found[key])
        others = QUANTITIES[key].names if is_archives else ()
        column = released.value_named_by_its_error(search.names, [name, *others])
    return ValueSource(key, Found((column or name,), "user"))


def _error(
    search: Search, maker: FieldMaker, name: str, value: ValueSource, is_tolerant: bool
) -> Error:
    label = label_of(value.source)
    source = error_of(search, value.key, value.found, label)
    if source is None:
        problem = f"There is no '{name}_error' column that belongs to {label!r}."
        hint = likely_columns(search.names, value.key or name)
        raise ValueError(Notice(problem, closing=[hint]))
    return as_error(source, lambda column: maker.plain(str(column), is_tolerant))


def _check_belongs(history: History | None, column: str, *values: ValueSource) -> None:
    """Refuse what a result has kept for its input as that of a value which it made."""
    if history is None or history.owns(column):
        return
    for value in (label_of(each.source) for each in values):
        # Names such as v_x_error are no catalogue's, so the user has added those.
        if history.has_changed(value) and quantity_of(value) in ("parallax", "rv"):
            raise ValueError(
                f"{column!r} was not computed with this result's {value!r}, and "
                "belongs to another value. Make the result with "
                f"{option('errors', 'linear')}, and name quantities of one system."
            )


def _check_same_system(catalog: Catalog, a: str, b: str) -> None:
    """Refuse two results of different groups, such as v_x and v_phi."""
    own = catalog.meta.get("COORDS", " ".join(CARTESIAN)).split()
    groups = [set(own), *(set(g.units) for g in GROUPS.values() if g.is_cartesian)]
    if "distance" in own:
        groups = [set(own), {"parallax"}, {f"v_{own[0]}", f"v_{own[1]}", "v_tan"}]
    are_results = {a, b} <= set().union(*groups)
    if are_results and not any({a, b} <= group for group in groups):
        raise ValueError(
            f"{a!r} and {b!r} belong to different coordinate systems, and results hold "
            "no correlations between those."
        )
