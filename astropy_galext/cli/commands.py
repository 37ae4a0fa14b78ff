"""What each command does. A function's docstring is its line in the help."""

import sys
import textwrap
from argparse import Namespace
from io import BytesIO
from pathlib import Path
from typing import Any

from astropy.coordinates import LSR, LSRD, LSRK
from astropy.table import Table

from ..catalog.mock import mock_catalog
from ..catalog.options import Options
from ..catalog.plan import Request
from ..catalog.transform import transform_table
from ..extras import installed, quiet
from ..frames.base import is_shipped
from ..frames.defaults import gaia_frame_defaults, look_up
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.great_circle import GreatCircle
from ..frames.maps import component_names
from ..frames.solar import UNITS
from ..frames.solar_sets import DEFAULT, PECULIAR_MOTIONS
from ..frames.stream import StreamFrame
from ..frames.uvw import UVW, UVWLSR
from ..io.atomic import atomic_write, check_destination
from ..io.formats import read_table
from ..notices import PROGRAM, say
from ..pipeline.inspection import inspect_file
from ..pipeline.one_file import Reading
from ..pipeline.transform import matches, run_files
from ..plot import draw, page
from .frame_flags import resolve_frames


def _reading(arguments: Namespace) -> Reading:
    return Reading(arguments.encoding, arguments.table, arguments.delimiter)


def transform(arguments: Namespace) -> int:
    """Transform catalogue files to another frame."""
    chosen, second_sun = resolve_frames(arguments)
    if arguments.cartesian and (target := chosen["frame"]) is not None:
        chosen["frame"] = target.replicate_without_data(representation_type="cartesian")
        if isinstance(target, LSR | LSRK | LSRD):
            say(
                "warning",
                f"--frame {arguments.frame} --cartesian has equatorial axes, so its "
                "v_x, v_y and v_z are not U, V and W. For those, use --frame uvwlsr.",
            )
    keep = "all" if arguments.keep == ["all"] else arguments.keep
    summary = run_files(
        arguments.inputs if arguments.inputs[1:] else arguments.inputs[0],
        arguments.output,
        Request.make(Options.among(vars(arguments) | chosen | {"keep": keep})),
        overwrite=arguments.overwrite,
        reading=_reading(arguments),
        output_format=arguments.format,
        scheduler=arguments.scheduler,
    )
    if second_sun is not None:  # only now, so that a refusal stands alone
        say("warning", second_sun)
    for warning in summary.warnings:
        say("warning", warning)
    for failure in summary.failures:
        say("error", failure)
    # With the output "-", standard output holds the table.
    print(summary, file=sys.stderr if arguments.output == "-" else sys.stdout)
    return 1 if summary.failed else 0


def inspect(arguments: Namespace) -> int:
    """Show what a file holds, and the command that transforms it."""
    path = matches(arguments.input)[0]
    print(*inspect_file(path, _reading(arguments)), sep="\n")
    return 0


def _save_overview(
    table: Table, frame: Any, title: str, path: Path, overwrite: bool = False
) -> None:
    figure = draw.matplotlib("figure").Figure(figsize=page.SIZE, layout="constrained")
    page.overview(table, frame, title=title, ax=figure.add_subplot())
    with atomic_write(path, overwrite) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=110)


def plot(arguments: Namespace) -> int:
    """Draw one page of plots of a result."""
    result, path = Path(arguments.result), Path(arguments.output)
    if path.suffix.lower() not in {".png", ".pdf", ".svg", ".jpg"}:
        raise ValueError(
            f"The picture's name must end in .png, .pdf, .svg or .jpg, got {path}."
        )
    check_destination(result, path, arguments.overwrite)
    frame = resolve_frames(arguments)[0]["frame"]
    _save_overview(read_table(result), frame, result.name, path, arguments.overwrite)
    print(f"Wrote {path}")
    return 0


def parameters(arguments: Namespace) -> int:
    """List the named sets of solar parameters, with their references."""
    for name in [arguments.name] if arguments.name else gaia_frame_defaults.names:
        entry = look_up(name)
        print(f"{name} (default)" if name == DEFAULT else name)
        description = textwrap.fill(entry.meta.get("description", ""), 76)
        print(textwrap.indent(description, "  "))
        r0, z_sun, *v_sun = entry.texts("+/-")
        values = (f"{r0} kpc", f"{z_sun} pc", f"({', '.join(v_sun)}) km/s")
        for attribute, value in zip(UNITS, values, strict=True):
            print(f"  {attribute} = {value}")
            sources = entry.references.get(attribute)
            if not isinstance(sources, str):
                sources = ", ".join(sources or ["none given"])
            print(f"      {sources}")
        measured = ", ".join(entry.meta.get("measured", []))
        print(f"  measured by its source: {measured or 'none'}\n")
    return 0


def frames(arguments: Namespace) -> int:
    """List the frames, with their components and references."""
    streams = filter(is_shipped, StreamFrame.__subclasses__())
    entries = {
        GaiaGalactocentric: f"its solar parameters: see '{PROGRAM} parameters'",
        UVW: "the Galactic axes of Hipparcos and Gaia",
        UVWLSR: f"--parameters {' or '.join(PECULIAR_MOTIONS)}",
        **{cls: cls.reference for cls in streams},
        GreatCircle: "give --pole and --origin, --endpoints, or --frame "
        "galstreams:NAME",
    }
    for cls, source in entries.items():
        first_line = (cls.__doc__ or cls.__name__).splitlines()[0]
        print(f"{cls.name}\n  {first_line.replace('`', '')}")
        print(f"  {', '.join(component_names(cls()).values())}\n  {source}\n")
    print(
        "astropy's own affine frames work too, such as icrs, galactic, galactocentric "
        "and lsr."
    )
    return 0


def _print_first_stars(result: Table) -> None:
    shown = result["source_id", "x", "y", "z", "v_r", "v_phi", "v_phi_error"][:8]
    for name in shown.colnames[1:]:
        shown[name].format = ".2f"
    print(
        f"{len(result):,} synthetic stars (not Gaia data) in the GaiaGalactocentric "
        "frame:\n"
    )
    shown.pprint(max_width=-1, max_lines=-1)
    print(
        "\nnan marks what a star's data cannot give, mostly for want of a radial "
        "velocity."
    )


def demo(arguments: Namespace) -> int:
    """Transform a synthetic catalogue, and leave a table and a figure."""
    folder, number = Path(arguments.folder or "galext-demo"), 1
    while not arguments.folder and folder.exists():
        number += 1
        folder = Path(f"galext-demo-{number}")
    folder.mkdir(parents=True, exist_ok=True)
    table, figure = folder / "synthetic.fits", folder / "synthetic.png"
    for path in (table, figure):
        if path.exists():
            raise FileExistsError(f"{path} exists, and is kept. Name another folder.")

    stars = mock_catalog(50_000)
    with quiet():  # the table shows the gaps
        result = transform_table(
            stars, cylindrical=True, errors="linear", keep=["population"]
        )
    result.meta["ORIGIN"] = stars.meta["ORIGIN"]
    _print_first_stars(result)
    with atomic_write(table, overwrite=False) as stream:
        result.write(buffer := BytesIO(), format="fits")
        stream.write(buffer.getbuffer())
    print(f"Table:  {table.resolve()}")
    if not installed("matplotlib"):
        print("Figure: none. It needs the 'plot' extra: astropy-galext[plot].")
        return 0
    _save_overview(result, None, "Synthetic stars (not Gaia data)", figure)
    print(f"Figure: {figure.resolve()}")
    return 0
