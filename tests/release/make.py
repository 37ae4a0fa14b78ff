"""Save what a release stores, for ``test_promises.py`` to open in all later ones.

Run it on the release itself, never on later code, with its ``io`` and ``dask`` extras:

    git archive 628293d | tar -C RELEASE -xf -
    PYTHONPATH=RELEASE python tests/release/make.py tests/release/628293d

The folder's name picks the calls from ``RELEASES``.

astropy's own pickles last only within one of its major versions. So it was run a second
time, on astropy 7.0 and with ``--pickles`` at the end. All the stars are synthetic.
"""

import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import astropy
import astropy.units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table

import astropy_galext as gx
from astropy_galext import gaia_tools, plot
from astropy_galext.cli import main
from astropy_galext.cli.arguments import parser

SUFFIXES = ("ecsv", "csv", "fits", "vot", "parquet")
SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
ENDS = SkyCoord([10, 80], [-20, 35], unit="deg")
EVERY_FORMAT = {
    "frame": SUN,
    "cylindrical": True,
    "errors": "linear",
    "keep": ["population"],
}
DRAWN = {"errors": "monte-carlo", "samples": 200, "seed": 7}


class Release(NamedTuple):
    frames: dict
    #: The arguments of transform_file for each result.
    results: dict
    #: The command's flags for each folder.
    folders: dict


def first_release():
    frames = {
        "galactocentric": SUN,
        "sagittarius": gx.Sagittarius(),
        "gd1": gx.GD1(),
        "circle": gx.GreatCircle.from_endpoints(*ENDS),
    }
    results = {
        "left": {"frame": SUN, "handedness": "left", "errors": "linear"},
        "reflex": {"frame": "icrs", "reflex": SUN, "errors": "linear"},
        "lsr": {"frame": "lsr"},
        "circle": {"frame": frames["circle"], "distance": 26 * u.kpc},
        "zero_point": {"frame": "galactic", "parallax_zero_point": -0.017 * u.mas},
        "drawn": {"frame": SUN, "cylindrical": True, "solar_errors": True, **DRAWN},
        "drawn_stream": {"frame": "sagittarius", "reflex": True, **DRAWN},
    }
    folders = {
        "plain": "--format fits",
        "options": "--format ecsv --parameters Reid2019 --cylindrical "
        "--handedness left --errors monte-carlo --solar-errors --samples 20 --seed 3 "
        "--keep population --column ra=ra --unit ra=deg "
        "--parallax-zero-point -0.017mas",
        "stream": "--format fits --frame gd1 --reflex --distance 8kpc",
    }
    return Release(frames, results, folders)


def second_release():
    members = SkyCoord([10, 30, 55, 80], [-20, -2, 19, 35], unit="deg")
    frames = first_release().frames | {
        "uvw": gx.UVW(),
        "uvwlsr": gx.UVWLSR.from_parameter_set("DB1998"),
        "pole": gx.GreatCircle.from_pole(ENDS[1], ra0=200 * u.deg),
        "ends": gx.GreatCircle.from_endpoints(*ENDS, ra0=30 * u.deg),
        "matrix": gx.GreatCircle.from_matrix(
            [[0, 0.6, 0.8], [0, -0.8, 0.6], [1, 0, 0]]
        ),
        "fitted": gx.GreatCircle.fit(members),
    }
    results = {
        "uvw": {"frame": "uvw", "errors": "linear"},
        "uvwlsr": {"frame": frames["uvwlsr"], "errors": "linear", "solar_errors": True},
        "pole": {"frame": frames["pole"], "add": ["tangential", "parallax"]},
        "added": {"frame": SUN, "add": ["spherical", "angular_momentum"]},
        "corrected": {
            "frame": "icrs",
            "corrections": ["Lindegren2021", "CantatGaudin2021"],
        },
        "simulation": {"frame": "icrs", "table": "SIM", "input_frame": SUN},
        "from_stream": {"frame": "galactic", "table": 2, "input_frame": "gd1"},
        "survey": {
            "frame": SUN,
            "table": "SURVEY",
            "columns": {
                "radial_velocity": ["v_first", "v_second", 0 * u.km / u.s],
                "distance_error": 0.1 * u.kpc,
            },
            "distance": "modulus",
            "missing": {"v_first": [0]},
        },
        "drawn": {"frame": "uvw", "add": "cylindrical", **DRAWN},
    }
    folders = {
        "corrected": "--format csv --corrections Lindegren2021,CantatGaudin2021 "
        "--add spherical,angular_momentum --keep all",
        "uvwlsr": "--format parquet --frame uvwlsr --parameters DB1998",
        "stream": "--format ecsv --frame gd1 --reflex --parameters Reid2019 "
        "--errors linear --solar-errors --add tangential",
        "circle": "--format ecsv --endpoints 10,-20 80,35",
        "from_stream": "--format vot --table STREAM --input-frame gd1 --frame icrs",
        "simulation": "--format ecsv --table 1 --input-frame gaiagalactocentric "
        "--parameters GRAVITY2021 --frame galactic",
        "survey": "--format fits --table SURVEY --distance modulus --missing v_first=0 "
        "--missing -9999 --column radial_velocity=v_first,v_second,0km/s",
    }
    return Release(frames, results, folders)


def third_release():
    hunt = gx.GaiaGalactocentric.from_parameter_set("Hunt2022")
    frames = second_release().frames | {"hunt": hunt}
    survey = {"table": "SURVEY", "distance": "modulus"}
    errors = {"distance_error_lo": 0.1 * u.kpc, "distance_error_hi": 0.3 * u.kpc}
    results = {
        "speed": {"frame": hunt, "add": "speed", "errors": "linear"},
        "kept": {"frame": "gd1", "keep": "all", "errors": "linear"},
        "kept_reflex": {"frame": "galactic", "keep": "all", "reflex": "GRAVITY2021"},
        "in_lsr": {"frame": "icrs", "reflex": "uvwlsr"},
        "v_lsr": {"frame": SUN, "radial_velocity_frame": "lsrk"},
        "v_gsr": {"frame": "uvw", "radial_velocity_frame": "Reid2019"},
        "hot": {"frame": "icrs", "table": "HOT", "corrections": "Blomme2023"},
        "mixed": {"frame": SUN, "table": "CLUSTERS", "input_frame": "galactic"},
        "asymmetric": {"frame": "icrs", "columns": errors, **survey},
    }
    folders = {
        "speed": "--format parquet --parameters Hunt2022 --add speed --keep all",
        "v_lsr": "--format fits --radial-velocity-frame lsrk --errors linear",
        "in_lsr": "--format vot --frame gd1 --reflex-frame uvwlsr --parameters DB1998",
        "hot": "--format csv --table HOT --corrections Blomme2023",
        "mixed": "--format ecsv --table CLUSTERS --input-frame galactic "
        "--errors monte-carlo --samples 20 --seed 3",
        "survey": "--format ecsv --table SURVEY --distance modulus --missing v_first=0 "
        "--column radial_velocity=v_first,0km/s --unit v_first=km/s",
    }
    return Release(frames, results, folders)


RELEASES = {
    "581153b": first_release,
    "628293d": second_release,
    "f373754": third_release,
}


def release_in(folder):
    return RELEASES[folder.name]()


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


def source_of(folder, options):
    return folder / ("tables.fits" if "table" in options else "stars.fits")


def folder_command(folder, name):
    flags = release_in(folder).folders[name].split()
    first = "tables.fits" if "--table" in flags else "stars.fits"
    second = "more_tables.fits" if "--table" in flags else "more.fits"
    paths = [folder / first, folder / second, f"{folder / 'folders' / name}/"]
    return ["transform", *map(str, paths), *flags]


def coordinates(folder):
    stars = gx.to_skycoord(Table.read(folder / "stars.fits")[:4])
    frames = release_in(folder).frames
    return {name: stars.transform_to(frame) for name, frame in frames.items()}


def write_tables(path, seed):
    """Write three stars as simulations, surveys and other studies have them."""
    stars = gx.mock_catalog(300, seed=seed)
    stars = stars[~stars["radial_velocity"].mask & (stars["parallax"] > 0.1)][:3]
    survey = stars["ra", "dec", "pmra", "pmdec"]
    survey["modulus"] = [9.5, 11.25, 14.0] * u.mag
    survey["v_first"] = [12.5, 0, 0] * u.km / u.s
    survey["v_second"] = [13.0, -48.0, -9999] * u.km / u.s
    hot, clusters = stars.copy(), stars.copy()
    hot["rv_template_teff"], hot["grvs_mag"] = [5000, 9000, 12000] * u.K, 10 * u.mag
    galactic = gx.transform_table(stars, "galactic")
    clusters["GLON"], clusters["GLAT"] = galactic["l"], galactic["b"]
    clusters.remove_columns([n for n in stars.colnames if n.startswith(("ra_", "dec"))])
    del clusters["ra"]
    tables = {
        "SIM": gx.transform_table(stars, SUN),
        "STREAM": gx.transform_table(stars, "gd1"),
        "SURVEY": survey,
        "HOT": hot,
        "CLUSTERS": clusters,
    }
    hdus = [fits.PrimaryHDU()]
    for name, table in tables.items():
        table.meta = {"EXTNAME": name}  # so that none declares its frame
        hdus.append(fits.table_to_hdu(table))
    fits.HDUList(hdus).writeto(path)


def pickles_path(folder):
    return folder / f"frames-astropy{astropy.__version__.partition('.')[0]}.pickle"


def make(folder):
    release = release_in(folder)
    folder.mkdir()
    gx.mock_catalog(8).write(folder / "stars.fits")
    gx.mock_catalog(3, seed=1).write(folder / "more.fits")
    if any("table" in options for options in release.results.values()):
        write_tables(folder / "tables.fits", seed=2)
        write_tables(folder / "more_tables.fits", seed=3)
    source = folder / "stars.fits"
    for suffix in SUFFIXES:
        gx.transform_file(source, folder / f"result.{suffix}", **EVERY_FORMAT)
    for name, options in release.results.items():
        gx.transform_file(
            source_of(folder, options), folder / f"{name}.ecsv", **options
        )
    for suffix in ("ecsv", "fits", "parquet"):
        QTable(coordinates(folder)).write(folder / f"coordinates.{suffix}")
    assert not any(main(folder_command(folder, name)) for name in release.folders)
    for content in (interface, numbers):
        (folder / f"{content.__name__}.json").write_text(json.dumps(content()) + "\n")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*negative parallax")
    folder = Path(sys.argv[1])
    if "--pickles" not in sys.argv:
        make(folder)
    content = (release_in(folder).frames, coordinates(folder))
    pickles_path(folder).write_bytes(pickle.dumps(content, 4))
