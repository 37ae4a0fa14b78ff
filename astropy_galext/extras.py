"""Other libraries: import the optional ones when first used, and silence remarks."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from astropy.utils.exceptions import AstropyWarning

# Filters are global, and two threads that overlap would leave each other's in place.
_LOCK = threading.RLock()


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra of this package provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported "
            f"({error}). Install the '{extra}' extra: astropy-galext[{extra}]."
        ) from error


def installed(package: str) -> bool:
    """Tell whether a top-level package is there, without importing it."""
    try:
        return find_spec(package) is not None
    except (ImportError, ValueError):
        return False


@contextmanager
def quiet() -> Iterator[None]:
    """Ignore astropy's warnings, such as those on units that we do not use."""
    with _LOCK, warnings.catch_warnings(action="ignore", category=AstropyWarning):
        yield
