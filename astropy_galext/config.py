"""The package's astropy configuration items."""

from astropy import config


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
