"""Save what a release stores, for ``test_promises.py`` to open in all later ones.

Run it on the release itself, never on later code, with its ``io`` and ``dask`` extras:

    git archive 581153b | tar -C RELEASE -xf -
    PYTHONPATH=RELEASE python tests/release/make.py tests/release/581153b

astropy's own pickles last only within one of its major versions. So it was run a second
time, on astropy 7.0 and with ``--pickles`` at the end. All the stars are synthetic.
"""

import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import astropy
import astropy.units as u
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table

import astropy_galext as gx
from astropy_galext import gaia_tools, plot
from astropy_galext.cli import main
from astropy_galext.cli.arguments import parser

SUFFIXES = ("ecsv", "csv", "fits", "vot", "parquet")
SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
FRAMES = {
    "galactocentric": SUN,
    "sagittarius": gx.Sagittarius(),
    "gd1": gx.GD1(),
    "circle": gx.GreatCircle.from_endpoints(*SkyCoord([10, 80], [-20, 35], unit="deg")),
}
EVERY_FORMAT = {
    "frame": SUN,
    "cylindrical": True,
    "errors": "linear",
    "keep": ["population"],
}
DRAWN = {"errors": "monte-carlo", "samples": 200, "seed": 7}
RESULTS = {
    "left": {"frame": SUN, "handedness": "left", "errors": "linear"},
    "reflex": {"frame": "icrs", "reflex": SUN, "errors": "linear"},
    "lsr": {"frame": "lsr"},
    "circle": {"frame": FRAMES["circle"], "distance": 26 * u.kpc},
    "zero_point": {"frame": "galactic", "parallax_zero_point": -0.017 * u.mas},
    "drawn": {"frame": SUN, "cylindrical": True, "solar_errors": True, **DRAWN},
    "drawn_stream": {"frame": "sagittarius", "reflex": True, **DRAWN},
}
FOLDERS = {
    "plain": "--format fits",
    "options": "--format ecsv --parameters Reid2019 --cylindrical --handedness left "
    "--errors monte-carlo --solar-errors --samples 20 --seed 3 --keep population "
    "--column ra=ra --unit ra=deg --parallax-zero-point -0.017mas",
    "stream": "--format fits --frame gd1 --reflex --distance 8kpc",
}


def default_of(parameter):
    if parameter.default is not parameter.empty:
        return getattr(parameter.default, "__name__", repr(parameter.default))


def arguments_of(member):
    if inspect.isfunction(member) or inspect.ismethod(member):
        arguments = inspect.signature(member).parameters.values()
        return [[each.name, each.kind.name, default_of(each)] for each in arguments]


def interface():
    """Return the arguments of each public callable, and the flags of each command."""
    found = {}
    for module in (gx, plot, gaia_tools):
        for name in module.__all__:
            found[f"{module.__name__}:{name}"] = member = getattr(module, name)
            for base in getattr(member, "__mro__", ()):
                if base.__module__.startswith("astropy_galext"):
                    found |= {
                        f"{module.__name__}:{name}.{part}": getattr(member, part)
                        for part in vars(base)
                        if not part.startswith("_") and hasattr(member, part)
                    }
    names = {name: arguments_of(member) for name, member in found.items()}
    (commands,) = (a.choices for a in parser()._actions if isinstance(a.choices, dict))
    flags = {
        name: {flag: a.nargs for a in command._actions for flag in a.option_strings}
        for name, command in commands.items()
    }
    return {"names": names, "flags": flags}


def numbers():
    """Return the numbers of each shipped set and stream."""
    found = {}
    for name in gx.gaia_frame_defaults.names:
        frame = gx.GaiaGalactocentric.from_parameter_set(name)
        meta = gx.transform_table({"ra": 0, "dec": 0, "parallax": 1}, frame).meta
        errors = gx.gaia_frame_defaults.get_from_registry(name)["error"]
        found[name] = json.loads(meta["AFFINE"])
        found[name] += [e for each in errors.values() for e in each.value.flat]
    for name in gx.__all__:
        if getattr(getattr(gx, name), "reference", None):
            seen = SkyCoord([30, 250], [10, -55], unit="deg").transform_to(name.lower())
            found[name] = [*seen.spherical.lon.deg, *seen.spherical.lat.deg]
    return found


def run_folder(folder, name):
    sources = [str(folder / part) for part in ("stars.fits", "more.fits")]
    output = f"{folder / 'folders' / name}/"
    return main(["transform", *sources, output, *FOLDERS[name].split()])


def coordinates(folder):
    stars = gx.to_skycoord(Table.read(folder / "stars.fits")[:4])
    return {name: stars.transform_to(frame) for name, frame in FRAMES.items()}


def pickles_path(folder):
    return folder / f"frames-astropy{astropy.__version__.partition('.')[0]}.pickle"


def make(folder):
    folder.mkdir()
    gx.mock_catalog(8).write(folder / "stars.fits")
    gx.mock_catalog(3, seed=1).write(folder / "more.fits")
    source = folder / "stars.fits"
    for suffix in SUFFIXES:
        gx.transform_file(source, folder / f"result.{suffix}", **EVERY_FORMAT)
    for name, options in RESULTS.items():
        gx.transform_file(source, folder / f"{name}.ecsv", **options)
    for suffix in ("ecsv", "fits", "parquet"):
        QTable(coordinates(folder)).write(folder / f"coordinates.{suffix}")
    assert not any(run_folder(folder, name) for name in FOLDERS)
    for content in (interface, numbers):
        (folder / f"{content.__name__}.json").write_text(json.dumps(content()) + "\n")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*negative parallax")
    folder = Path(sys.argv[1])
    if "--pickles" not in sys.argv:
        make(folder)
    pickles_path(folder).write_bytes(pickle.dumps((FRAMES, coordinates(folder)), 4))
