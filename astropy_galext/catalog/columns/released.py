"""Rules that exist only to keep a released call working.

A new design would have none of these. Each says which call it is for.
"""

from collections.abc import Iterable

from ...tabular.names import Names
from ..input_frame import InputFrame
from .model import ColumnMap
from .quantities import ERROR_PATTERNS
from .search import Found, Search
from .values import Position


def is_optional(frame: InputFrame, key: str, found: Found, position: Position) -> bool:
    """Tell whether a fault in a value or in its error must not stop the run.

    0.1 knew only Gaia's names, and transformed a table with ``ra``, ``dec`` and a
    ``VHEL`` that holds text or has no error. So a column that a survey's name finds
    beside such a position may add results, but no refusal. Nor may a pmra beside l and
    b, which 0.2 did not read.
    """
    if frame.angles_map is not None and key in ("pm_lon", "pm_lat"):
        return found.by != "user"
    angles = position.found.values()
    if found.by != "survey name" or any(found is each for each in angles):
        return False
    return position.is_stand_in or all(each.by != "survey name" for each in angles)


def coordinates_that_seed_draws(column_map: ColumnMap) -> int:
    """Return how many of a star's coordinates pick its Monte Carlo draws.

    These are the position and the parallax, but not a ``GAIA_PARALLAX`` that 0.1 did
    not read: with the same seed, the proper motions' draws have to stay as they were.
    """
    parallax = column_map.inputs.get("parallax")
    return 2 if parallax is not None and parallax.is_optional else 3


def has_no_origin_column(search: Search, key: str) -> bool:
    """Tell whether a constant goes without the column that says it was assumed.

    ``distance=26 * u.kpc`` is older than ``NAME_origin``, and keeps its columns.
    """
    return key == "distance" and search.options.distance is not None


def keeps_gaias_error(key: str) -> bool:
    """Tell whether a column that the user names may take the error of Gaia's.

    ``columns={"parallax": "corrected_parallax"}`` has always been given
    ``parallax_error``. A velocity is not: another one is another survey's.
    """
    return key not in ("rv", "distance")


def value_named_by_its_error(names: Names, spellings: Iterable[str]) -> str | None:
    """Return the first name that has an error, in a table without the value.

    `covariance_matrix` takes a table of nothing but ``e_RV`` and the like.
    """
    for name in spellings:
        if names.find(pattern.format(name) for pattern in ERROR_PATTERNS):
            return name
    return None
