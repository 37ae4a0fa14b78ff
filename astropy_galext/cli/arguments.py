"""The command line's options and its help."""

import argparse
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import astropy.units as u

from ..catalog.columns.quantities import CORRECTIONS
from ..catalog.options import Options
from ..kinematics.derived import GROUPS
from ..spelling import flag
from ..version import __version__
from . import commands
from .commands import PROGRAM, say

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
        return super().parse_args(
            [re.sub(r"^(-\.?\d)", r" \1", str(w)) for w in words], namespace
        )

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


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _pair(text: str) -> dict[str, Any]:
    key, equals, value = text.partition("=")
    if not (key and equals and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return {key: value}


def _sources(text: str) -> dict[str, Any]:
    ((key, value),) = _pair(text).items()
    items: list[Any] = re.split(r",(?![^(\[]*[)\]])", value)
    for i, item in enumerate(items):
        with suppress(argparse.ArgumentTypeError):  # a column may be called 2MASS
            items[i] = _quantity(item)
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


def _add_frame_options(command: argparse.ArgumentParser, frame_help: str) -> Any:
    group = command.add_argument_group("frame")
    add = group.add_argument
    add("--frame", metavar="NAME", help=frame_help)
    add(
        "--parameters",
        metavar="NAME",
        help="a set of solar parameters; see the command 'parameters'",
    )
    add("--galcen-distance", type=_quantity, metavar="R0", help="such as 8.2kpc")
    add("--z-sun", type=_quantity, metavar="Z", help="such as 20.8pc")
    add(
        "--galcen-v-sun",
        type=_quantity,
        metavar="U,V,W",
        help="such as 11.1,245,7.25km/s",
    )
    add(
        "--pole",
        type=_position,
        metavar="RA,DEC",
        help="a great circle's pole, in ICRS degrees",
    )
    add("--origin", type=_position, metavar="RA,DEC", help="its zero of longitude")
    add(
        "--endpoints",
        type=_position,
        nargs=2,
        metavar="RA,DEC",
        help="or two points on it",
    )
    return group


def _add_reading_options(group: Any) -> None:
    group.add_argument(
        "--encoding", help="the code page of text that is not UTF-8 or UTF-16"
    )
    group.add_argument(
        "--table",
        metavar="NAME",
        help="the HDF5 group, FITS HDU or VOTable table, by name or number",
    )
    group.add_argument(
        "--delimiter",
        metavar="CHARACTER",
        help="what separates the cells of text, such as ';', tab or space",
    )


def _adder(group: Any) -> Callable[..., None]:
    """Return what adds the flag for one of `Options`, with its name and default."""

    def add(name: str, help: str, **settings: Any) -> None:
        default = getattr(Options, name)
        if default is False:
            settings["action"] = "store_true"
        group.add_argument(
            flag(name), dest=name, default=default, help=help, **settings
        )

    return add


def _add_transform(command: argparse.ArgumentParser) -> None:
    add: Any = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="IN",
        help="text, FITS, VOTable, Parquet, HDF5 or JSON, a folder of Parquet, or - "
        "for standard input",
    )
    add(
        "output",
        metavar="OUT",
        help="a .ecsv, .csv, .fits, .vot or .parquet file, a folder/, or - for CSV on "
        "standard output",
    )
    add("--overwrite", action="store_true", help="replace an existing output")

    group = _add_frame_options(
        command, "see the command 'frames' (default: gaiagalactocentric)"
    )
    group.add_argument(
        "--cartesian",
        action="store_true",
        help="give a sky frame's Cartesian components",
    )
    add = _adder(group)
    add("cylindrical", "add r, phi, v_r and v_phi")
    add(
        "add",
        f"further quantities: {', '.join(GROUPS)}",
        type=_names,
        action=_Gather,
        metavar="A,B",
    )
    add(
        "input_frame",
        "the frame of the input's columns (default: as it declares, or icrs)",
        metavar="NAME",
    )
    add("handedness", "left negates x and v_x", choices=["right", "left"])
    add("reflex", "remove the Sun's motion, as set by the solar options")
    group.add_argument(
        "--reflex-frame",
        metavar="NAME",
        help="remove the Sun's motion relative to this frame instead, such as uvwlsr",
    )
    add(
        "radial_velocity_frame",
        "the standard of rest of that one column: lsrk for v_LSR, or for v_gsr a "
        "parameter set, or gaiagalactocentric with the solar options",
        metavar="NAME",
    )

    group = command.add_argument_group("columns")
    add = _adder(group)
    value = {"type": _column_or_quantity, "metavar": "COLUMN"}
    add(
        "distance", "a column, or a value such as 26kpc, instead of 1/parallax", **value
    )
    add(
        "parallax_zero_point",
        "a column, or a value such as -0.017mas, to subtract",
        **value,
    )
    add(
        "columns",
        "such as ra=my_ra, distance_error=0.5kpc or, for the first that a row has, "
        "radial_velocity=VHELIO_AVG,radial_velocity,0km/s; may be repeated",
        type=_sources,
        action=_Gather,
        metavar="NAME=COLUMN",
    )
    add(
        "units",
        "such as my_dist=kpc; may be repeated",
        type=_pair,
        action=_Gather,
        metavar="COLUMN=UNIT",
    )
    add(
        "missing",
        "numbers that mean no value, in all columns or in one, or none (default: "
        "-999, -9999 and the like)",
        type=_missing,
        action=_Gather,
        metavar="[COLUMN=]A,B",
    )
    names = {"type": _names, "action": _Gather, "metavar": "A,B"}
    add("corrections", f"for Gaia DR3: {', '.join(CORRECTIONS)}", **names)
    add("keep", "columns to copy into the result, or all", **names)
    _add_reading_options(group)

    add = _adder(command.add_argument_group("uncertainties"))
    add("errors", "propagate each star's covariance", choices=["linear", "monte-carlo"])
    add("solar_errors", "include those of the solar parameters")
    add("samples", "Monte Carlo draws (default: %(default)s)", type=int, metavar="N")
    add("seed", "make the draws repeatable", type=int, metavar="N")

    add = command.add_argument_group("many files, into a folder").add_argument
    add("--format", metavar="SUFFIX", help="the outputs' format (default: parquet)")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask cluster to run on (default: this machine)",
    )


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
    _add_reading_options(command)

    command = add(commands.plot, "\n  astropy-galext plot out.parquet out.png")
    command.add_argument(
        "result", metavar="RESULT", help="a result of 'transform', or a Gaia table"
    )
    command.add_argument("output", metavar="OUT", help="a .png, .pdf or .svg file")
    command.add_argument(
        "--overwrite", action="store_true", help="replace an existing output"
    )
    _add_frame_options(
        command, "the stream to show, or the frame of a CSV result, which records none"
    )

    command = add(
        commands.parameters,
        "\n  astropy-galext parameters\n  astropy-galext parameters Reid2019",
    )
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
