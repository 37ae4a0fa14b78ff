"""Measure speed and memory: ``python tests/benchmarks/run.py [PART ...]``.

Each part is a module beside this one, which imports only its own peers. The exit status
is 1 if a figure falls short of its goal by more than the noise, or a part cannot run.
"""

import compileall
import platform
import sys
import warnings
from importlib import import_module, metadata

from astropy.utils import iers

import astropy_galext
from astropy_galext.engine.driver import current_engine

PARTS = (
    *("frames", "streams", "tables", "by_pygaia", "errors", "corrections", "scale"),
    *("imports", "text", "bulk", "folders", "votables"),
)


def describe_machine():
    found = {d.name.lower(): d.version for d in metadata.distributions()}
    names = (
        "astropy",
        "numpy",
        "numba",
        "pyarrow",
        "isal",
        "pybase64",
        "polars",
        "gala",
    )
    versions = ", ".join(f"{name} {found[name]}" for name in names if name in found)
    threads, python = current_engine().threads, platform.python_version()
    return f"{platform.machine()}, {threads} threads; Python {python}, {versions}"


def shortfalls_of(part):
    """Print a part's figures, and yield a line for each that falls short."""
    print(f"\n{part}")
    try:
        for figure in import_module(part).figures():
            print(f"  {figure}", flush=True)
            if figure.falls_short:
                yield f"{part}: {' '.join(str(figure).split())}"
    except ImportError as error:
        yield f"{part}: not measured ({error})"


def main(parts):
    if unknown := set(parts) - set(PARTS):
        return f"Unknown parts {sorted(unknown)}: choose among {', '.join(PARTS)}."
    # pip does this on installing. A clone would else compile anew in a timed command.
    compileall.compile_dir(astropy_galext.__path__[0], quiet=1)
    iers.conf.auto_download = False
    warnings.filterwarnings("ignore", ".*(negative parallax|fitted to)")
    warnings.filterwarnings("ignore", module="zero_point")
    print(describe_machine())
    shortfalls = [line for part in parts or PARTS for line in shortfalls_of(part)]
    if shortfalls:
        return "\n  ".join(["\nThese fall short by more than the noise:", *shortfalls])
    print("\nEvery figure meets its goal, within the noise.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
