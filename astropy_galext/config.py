"""The package's astropy configuration items."""

import os

from astropy import config

from .engine.driver import Engine


class _Item(config.ConfigItem):
    rootname = "astropy_galext"


class Conf(config.ConfigNamespace):
    """Configuration of `astropy_galext`. Neither item changes a result."""

    rootname = "astropy_galext"

    backend = _Item(
        ["auto", "numpy", "numba"],
        "What runs the arithmetic. 'auto' starts with NumPy and moves to Numba, if it "
        "is installed, once repeated calls have taken longer than loading it does.",
    )
    threads = _Item(
        0,
        "The most threads that one call uses; 0 is one for each available core.",
        cfgtype="integer(min=0)",
    )


conf = Conf()


def current_engine() -> Engine:
    """Return the backend and the thread count that `conf` asks for now."""
    return Engine(conf.backend, conf.threads or _available_cores())


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
