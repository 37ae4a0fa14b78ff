"""The command line's options and its help."""

import argparse
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import astropy.units as u

from ..catalog.columns.quantities import CORRECTIONS
from ..catalog.options import Options
from ..kinematics.derived import GROUPS
from ..notices import PROGRAM, flag, say
from ..version import __version__
from . import commands

_TRANSFORM_EXAMPLES = """
  astropy-galext transform result.vot.gz out.parquet --cylindrical --errors linear
  astropy-galext transform stars.csv out.fits --parameters GRAVITY2021 --keep ruwe
  astropy-galext transform stars.csv - --galcen-distance 8.2kpc --z-sun 20pc \\
      --galcen-v-sun "11.1,245,7.25 km/s"
  astropy-galext transform stars.fits gd1.ecsv --frame gd1 --reflex --distance r_est
  astropy-galext transform GaiaSource_*.csv.gz results/"""
_EXAMPLES = """
  astropy-galext demo
  astropy-galext inspect table3.dat
  astropy-galext transform result.vot.gz out.parquet --cylindrical --errors linear
  astropy-galext plot out.parquet out.png
  astropy-galext parameters GRAVITY2021"""


class _ArgumentParser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **kwargs)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        # A leading space keeps "-0.017mas" from being taken for an option.
        words = sys.argv[1:] if args is None else args
        spaced = [re.sub(r"^(-\.?\d)", r" \1", str(word)) for word in words]
        return super().parse_args(spaced, namespace)

    def error(self, message: str) -> NoReturn:
        say("error", f"{message} (see {self.prog} --help)")
        self.exit(2)


class _Gather(argparse.Action):
    """Merge the dicts, or join the lists, of a flag that is repeated."""

    def __call__(self, parser: Any, namespace: Any, values: Any, *_: Any) -> None:
        earlier = getattr(namespace, self.dest, None) or type(values)()
        if self.dest == "missing":
            values = {key: earlier.get(key, []) + more for key, more in values.items()}
        merged = earlier | values if isinstance(values, dict) else earlier + values
        setattr(namespace, self.dest, merged)


def _quantity(text: str) -> u.Quantity:
    """Read "8.2kpc", "8.2 kpc" or "11.1,245,7.25 km/s"."""
    number = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
    match = re.fullmatch(
        rf"[\[(]?({number}(?:[,\s]+{number})*)[\])]?\s*([A-Za-zµ].*)", text.strip()
    )
    try:
        if match is None:
            raise ValueError(text)
        values = [float(part) for part in re.split(r"[,\s]+", match[1])]
        return u.Quantity(values[0] if len(values) == 1 else values, match[2])
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text.strip()!r} is not a value with a unit, such as 8.2kpc or "
            "'11.1,245,7.25 km/s'"
        ) from None


def _column_or_quantity(text: str) -> str | u.Quantity:
    try:
        return _quantity(text)
    except argparse.ArgumentTypeError:
        if re.fullmatch(r"\s*[+-]?[\d.]+\s*", text):
            raise
        return text


def _items(text: str) -> list[str]:
    """Split at the commas that stand outside brackets and double quotes."""
    return re.findall(r'(?:"[^"]*"|\([^)]*\)|\[[^]]*\]|[^,])+', text)


def _unquoted(name: str) -> str:
    return name[1:-1] if re.fullmatch('".+"', name) else name


def _names(text: str) -> list[str]:
    return [_unquoted(name.strip()) for name in _items(text) if name.strip()]


def _pair(text: str, split: Callable[..., Any] = str.rpartition) -> dict[str, Any]:
    key, equals, value = split(text, "=")  # a column's name may hold one too
    if not (key and equals and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return {key: value}


def _sources(text: str) -> dict[str, Any]:
    ((key, value),) = _pair(text, str.partition).items()
    items: list[str | u.Quantity] = []
    for item in _items(value) or [value]:
        try:
            items.append(_quantity(item))
        except argparse.ArgumentTypeError:  # a column may be called 2MASS
            items.append(_unquoted(item))
    return {key: items if items[1:] else items[0]}


def _missing(text: str) -> dict[str | None, list[float]]:
    column, _, numbers = text.rpartition("=")
    try:
        listed = [] if numbers.lower() == "none" else list(map(float, _names(numbers)))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected numbers such as 0,-1 or COLUMN=0, or none, got {text.strip()!r}"
        ) from None
    return {column or None: listed}


def _position(text: str) -> list[float]:
    try:
        ra, dec = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected RA,DEC in degrees, got {text.strip()!r}"
        ) from None
    return [ra, dec]


def _adder(group: Any) -> Callable[..., None]:
    """Return what adds a flag, with its default from `Options` if it is one of those.

    A flag with neither ``metavar`` nor ``choices`` is a switch.
    """

    def add(name: str, help: str, metavar: str | None = None, **settings: Any) -> None:
        if metavar or "choices" in settings:
            settings |= {"metavar": metavar, "default": getattr(Options, name, None)}
        else:
            settings["action"] = "store_true"
        group.add_argument(flag(name), dest=name, help=help, **settings)

    return add


def _add_frame_options(add: Callable[..., None], frame_help: str) -> None:
    add("frame", frame_help, "NAME")
    add("parameters", "a set of solar parameters; see the command 'parameters'", "NAME")
    add("galcen_distance", "such as 8.2kpc", "R0", type=_quantity)
    add("z_sun", "such as 20.8pc", "Z", type=_quantity)
    add("galcen_v_sun", "such as 11.1,245,7.25km/s", "U,V,W", type=_quantity)
    add("pole", "a great circle's pole, in ICRS degrees", "RA,DEC", type=_position)
    add("origin", "its zero of longitude", "RA,DEC", type=_position)
    add("endpoints", "or two points on it", "RA,DEC", type=_position, nargs=2)


def _add_reading_options(add: Callable[..., None]) -> None:
    add("encoding", "the code page of text that is not UTF-8 or UTF-16", "ENCODING")
    add("table", "the HDF5 group, FITS HDU or VOTable table, by name or number", "NAME")
    add(
        "delimiter",
        "what separates the cells of text, such as ';', tab or space",
        "CHARACTER",
    )


def _add_transform(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="text, FITS, VOTable, Parquet, HDF5 or JSON, a folder of Parquet, or - "
        "for standard input",
    )
    command.add_argument(
        "output",
        metavar="OUT",
        help="a .ecsv, .csv, .fits, .vot or .parquet file, a folder/, or - for CSV on "
        "standard output",
    )
    _adder(command)("overwrite", "replace an existing output")
    names = {"metavar": "A,B", "type": _names, "action": _Gather}
    value = {"metavar": "COLUMN", "type": _column_or_quantity}

    add = _adder(command.add_argument_group("frame"))
    _add_frame_options(
        add, "a frame's or a parameter set's name (default: gaiagalactocentric)"
    )
    add("cartesian", "give a sky frame's Cartesian components")
    add("cylindrical", "add r, phi, v_r and v_phi")
    add("add", f"further quantities: {', '.join(GROUPS)}", **names)
    add(
        "input_frame",
        "the frame of the input's columns (default: as it declares, or icrs)",
        "NAME",
    )
    add("handedness", "left negates x and v_x", choices=["right", "left"])
    add("reflex", "remove the Sun's motion, as set by the solar options")
    add(
        "reflex_frame",
        "remove the Sun's motion relative to this frame instead, such as uvwlsr",
        "NAME",
    )
    add(
        "radial_velocity_frame",
        "the standard of rest of that one column: lsrk for v_LSR, or for v_gsr a "
        "parameter set, or gaiagalactocentric with the solar options",
        "NAME",
    )

    add = _adder(command.add_argument_group("columns"))
    gather = partial(add, action=_Gather)
    add(
        "distance", "a column, or a value such as 26kpc, instead of 1/parallax", **value
    )
    add(
        "parallax_zero_point",
        "a column, or a value such as -0.017mas, to subtract",
        **value,
    )
    gather(
        "columns",
        "such as ra=my_ra, distance_error=0.5kpc or, for the first that a row has, "
        "radial_velocity=VHELIO_AVG,radial_velocity,0km/s; may be repeated",
        "NAME=COLUMN",
        type=_sources,
    )
    gather("units", "such as my_dist=kpc; may be repeated", "COLUMN=UNIT", type=_pair)
    gather(
        "missing",
        "numbers that mean no value, in all columns or in one, or none (default: "
        "-999, -9999 and the like)",
        "[COLUMN=]A,B",
        type=_missing,
    )
    add("corrections", f"for Gaia DR3: {', '.join(CORRECTIONS)}", **names)
    add("keep", "columns to copy into the result, or all", **names)
    add("prefix", "put this before the name of each computed column", "TEXT")
    _add_reading_options(add)

    add = _adder(command.add_argument_group("uncertainties"))
    add("errors", "propagate each star's covariance", choices=["linear", "monte-carlo"])
    add("solar_errors", "include those of the solar parameters")
    add("samples", "Monte Carlo draws (default: %(default)s)", "N", type=int)
    add("seed", "make the draws repeatable", "N", type=int)

    add = _adder(command.add_argument_group("many files, into a folder"))
    add("format", "the outputs' format (default: parquet)", "SUFFIX")
    add("scheduler", "a Dask cluster to run on (default: this machine)", "ADDRESS")


def parser() -> argparse.ArgumentParser:
    """Return the parser. Its result's ``run`` carries out the command."""
    root = _ArgumentParser(
        prog=PROGRAM,
        description="Take Gaia catalogues to Galactocentric and stream frames.",
        epilog=f"examples:{_EXAMPLES}",
    )
    root.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    subparsers = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(run: Any, examples: str) -> argparse.ArgumentParser:
        command = subparsers.add_parser(
            run.__name__,
            help=run.__doc__,
            description=run.__doc__,
            epilog=f"examples:{examples}",
        )
        command.set_defaults(run=run)
        return command

    _add_transform(add(commands.transform, _TRANSFORM_EXAMPLES))

    command = add(commands.inspect, "\n  astropy-galext inspect table3.dat")
    command.add_argument(
        "input", metavar="FILE", help="anything that 'transform' reads"
    )
    _add_reading_options(_adder(command))

    command = add(commands.plot, "\n  astropy-galext plot out.parquet out.png")
    command.add_argument(
        "result", metavar="RESULT", help="a result of 'transform', or a Gaia table"
    )
    command.add_argument("output", metavar="OUT", help="a .png, .pdf or .svg file")
    _adder(command)("overwrite", "replace an existing output")
    _add_frame_options(
        _adder(command.add_argument_group("frame")),
        "the stream to show, or the frame of a CSV result, which records none",
    )

    examples = "\n  astropy-galext parameters\n  astropy-galext parameters Reid2019"
    command = add(commands.parameters, examples)
    command.add_argument("name", nargs="?", metavar="NAME", help="the one set to show")

    add(commands.frames, "\n  astropy-galext frames")

    command = add(commands.demo, "\n  astropy-galext demo")
    command.add_argument(
        "folder",
        nargs="?",
        metavar="FOLDER",
        help="where to leave its files (default: a new galext-demo)",
    )
    return root
