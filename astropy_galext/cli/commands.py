"""What each command does. A function's docstring is its line in the help."""

import sys
import textwrap
from argparse import Namespace
from dataclasses import replace
from glob import glob
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

from astropy.coordinates import (
    LSR,
    LSRD,
    LSRK,
    SkyCoord,
    galactocentric_frame_defaults,
)

from ..catalog.input_frame import InputFrame
from ..catalog.mock import mock_catalog
from ..catalog.options import Options
from ..catalog.plan import Request
from ..catalog.transform import transform_table
from ..extras import installed
from ..frames import named_streams
from ..frames.defaults import gaia_frame_defaults, is_galactocentric, look_up
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.great_circle import GreatCircle
from ..frames.maps import as_frame, component_names
from ..frames.solar import UNITS
from ..frames.solar_sets import DEFAULT, PECULIAR_MOTIONS
from ..frames.stream import StreamFrame
from ..frames.uvw import UVW, UVWLSR
from ..io.atomic import atomic_write, check_destination
from ..io.formats import read_table
from ..pipeline.inspection import inspect_file
from ..pipeline.one_file import Reading
from ..pipeline.transform import run_files
from ..plot import draw, page
from ..quiet import quiet

PROGRAM = "astropy-galext"


def say(kind: str, message: Any) -> None:
    """Print an error or a warning, as one line."""
    print(f"{PROGRAM}: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _great_circle(arguments: Namespace) -> GreatCircle:
    ends, axes = arguments.endpoints, [arguments.pole, arguments.origin]
    if (arguments.frame or "greatcircle").lower() != "greatcircle":
        raise ValueError(
            "--pole, --origin and --endpoints are for a great circle, not "
            f"{arguments.frame}."
        )
    if ends and not any(axes):
        return GreatCircle.from_endpoints(*(SkyCoord(*end, unit="deg") for end in ends))
    if all(axes) and not ends:
        return GreatCircle.from_pole(*(SkyCoord(*axis, unit="deg") for axis in axes))
    raise ValueError("A great circle needs either --pole and --origin, or --endpoints.")


def _with_sun(frame: Any, arguments: Namespace, values: dict[str, Any]) -> Any:
    """Return a Galactocentric frame of the same class, with the solar options."""
    if isinstance(frame, GaiaGalactocentric):
        return frame.from_parameter_set(arguments.parameters or DEFAULT, **values)
    with galactocentric_frame_defaults.set(
        arguments.parameters
    ):  # astropy's own default
        return type(frame)(**values)


def _frames(arguments: Namespace) -> dict[str, Any]:
    """Return the ``frame``, ``reflex`` and ``input_frame`` that the flags describe."""
    values = {n: value for n in UNITS if (value := getattr(arguments, n)) is not None}
    has_solar = bool(values) or arguments.parameters is not None
    sun = _with_sun(GaiaGalactocentric(), arguments, values)
    frame: Any = arguments.frame
    if (
        arguments.pole
        or arguments.origin
        or arguments.endpoints
        or str(frame).lower() == "greatcircle"
    ):
        frame = _great_circle(arguments)
    target = as_frame(GaiaGalactocentric if frame is None else frame)
    reflex, given = (
        getattr(arguments, "reflex", False),
        getattr(arguments, "input_frame", None),
    )
    source = None if given is None else as_frame(given)
    is_used = reflex or is_galactocentric(target) or is_galactocentric(source)
    if is_galactocentric(target):
        target = _with_sun(target, arguments, values) if has_solar else target
        if is_galactocentric(source) and (
            has_solar or type(source) is not type(target)
        ):
            given = replace(InputFrame.of(given), needs_declaration=True)
    elif has_solar and is_galactocentric(source):
        given = _with_sun(source, arguments, values)
    name = arguments.parameters
    if name is not None and (name in PECULIAR_MOTIONS or not is_used):
        if isinstance(target, UVWLSR):
            target, is_used = UVWLSR.from_parameter_set(name), is_used or not values
        elif isinstance(source, UVWLSR) and not is_used:
            given, is_used = UVWLSR.from_parameter_set(name), not values
    if has_solar and not is_used:
        raise ValueError(
            f"These solar options have no effect on {type(target).__name__}. They "
            "apply to Galactocentric frames, as the target or as --input-frame, and "
            "with --reflex. --parameters also applies to uvwlsr."
        )
    frame = None if frame is None and not has_solar else target
    return {"frame": frame, "reflex": sun if reflex else False, "input_frame": given}


def _expanded(names: list[str]) -> list[str]:
    """Expand wildcards, as the shells of Windows do not."""
    return [
        match
        for name in names
        for match in ([] if Path(name).exists() else sorted(glob(name))) or [name]
    ]


def transform(arguments: Namespace) -> int:
    """Transform catalogue files to another frame."""
    frames = _frames(arguments)
    if arguments.cartesian and frames["frame"] is not None:
        frames["frame"] = frames["frame"].replicate_without_data(
            representation_type="cartesian"
        )
    if arguments.cartesian and isinstance(frames["frame"], LSR | LSRK | LSRD):
        say(
            "warning",
            f"--frame {arguments.frame} --cartesian has equatorial axes, so its v_x, "
            "v_y and v_z are not U, V and W. For those, use --frame uvwlsr.",
        )
    if arguments.keep == ["all"]:
        arguments.keep = "all"
    options, inputs = (
        Options.among(vars(arguments) | frames),
        _expanded(arguments.inputs),
    )
    summary = run_files(
        inputs if inputs[1:] or inputs != arguments.inputs else inputs[0],
        arguments.output,
        Request.make(options),
        overwrite=arguments.overwrite,
        reading=Reading(arguments.encoding, arguments.table),
        output_format=arguments.format,
        scheduler=arguments.scheduler,
    )
    for kind, messages in (("warning", summary.warnings), ("error", summary.failures)):
        for message in messages:
            say(kind, message)
    print(summary, file=sys.stderr if arguments.output == "-" else sys.stdout)
    return 1 if summary.failed else 0


def inspect(arguments: Namespace) -> int:
    """Show what a file holds, and the command that transforms it."""
    path = Path(_expanded([arguments.input])[0]).expanduser()
    print(*inspect_file(path, Reading(arguments.encoding, arguments.table)), sep="\n")
    return 0


def _save_overview(
    table: Any, frame: Any, title: str, path: Path, overwrite: bool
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
    frame = _frames(arguments)["frame"]
    _save_overview(read_table(result), frame, result.name, path, arguments.overwrite)
    print(f"Wrote {path}")
    return 0


def _references(sources: Any) -> str:
    return ", ".join(
        [sources] if isinstance(sources, str) else sources or ["none given"]
    )


def parameters(arguments: Namespace) -> int:
    """List the named sets of solar parameters, with their references."""
    for name in [arguments.name] if arguments.name else gaia_frame_defaults.names:
        entry = look_up(name)
        r0, z_sun, *v_sun = entry.texts("+/-")
        print(f"{name}{' (default)' * (name == DEFAULT)}")
        print(
            textwrap.indent(textwrap.fill(entry.meta.get("description", ""), 76), "  ")
        )
        values = (f"{r0} kpc", f"{z_sun} pc", f"({', '.join(v_sun)}) km/s")
        for attribute, value in zip(UNITS, values, strict=True):
            print(
                f"  {attribute} = {value}\n      "
                f"{_references(entry.references.get(attribute))}"
            )
        print(
            "  measured by its source: "
            f"{', '.join(entry.meta.get('measured', [])) or 'none'}\n"
        )
    return 0


def frames(arguments: Namespace) -> int:
    """List the frames, with their components and references."""
    streams = [
        cls
        for cls in StreamFrame.__subclasses__()
        if cls.__module__ == named_streams.__name__
    ]
    entries = {
        GaiaGalactocentric: f"its solar parameters: see '{PROGRAM} parameters'",
        UVW: "the Galactic axes of Hipparcos and Gaia",
        UVWLSR: f"--parameters {' or '.join(PECULIAR_MOTIONS)}",
        **{cls: cls.reference for cls in streams},
        GreatCircle: "give --pole and --origin, --endpoints, or --frame "
        "galstreams:NAME",
    }
    for cls, source in entries.items():
        print(
            f"{cls.name}\n  "
            f"{(cls.__doc__ or cls.__name__).splitlines()[0].replace('`', '')}"
        )
        print(f"  {', '.join(component_names(cls()).values())}\n  {source}\n")
    print(
        "astropy's own affine frames work too, such as icrs, galactic, galactocentric "
        "and lsr."
    )
    return 0


def demo(arguments: Namespace) -> int:
    """Transform a synthetic catalogue, and leave a table and a figure."""
    numbered = (Path("galext-demo" + f"-{n}" * (n > 1)) for n in count(1))
    folder = Path(
        arguments.folder or next(path for path in numbered if not path.exists())
    )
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
    shown = result["source_id", "x", "y", "z", "v_r", "v_phi", "v_phi_error"][:8]
    for name in shown.colnames[1:]:
        shown[name].format = ".2f"
    print(
        f"{len(stars):,} synthetic stars (not Gaia data) in the GaiaGalactocentric "
        "frame:\n"
    )
    shown.pprint(max_width=-1, max_lines=-1)
    print(
        "\nnan marks what a star's data cannot give, mostly for want of a radial "
        "velocity."
    )
    with atomic_write(table, overwrite=False) as stream:
        result.write(buffer := BytesIO(), format="fits")
        stream.write(buffer.getbuffer())
    print(f"Table:  {table.resolve()}")
    if not installed("matplotlib"):
        print("Figure: none. It needs the 'plot' extra: astropy-galext[plot].")
        return 0
    _save_overview(
        result, None, "Synthetic stars (not Gaia data)", figure, overwrite=False
    )
    print(f"Figure: {figure.resolve()}")
    return 0
