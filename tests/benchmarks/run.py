"""Measure speed and memory: ``python tests/benchmarks/run.py [PART ...]``.

The parts are frames, routes, errors, corrections, scale, imports, files and votables.
Each time is the median of several runs, taken in turn with the peer's. This needs the
``benchmark`` extra, and the last part needs STILTS.
"""

import gzip
import platform
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from time import perf_counter

import astropy
import astropy.units as u
import gala.coordinates
import numba
import numpy as np
import pyarrow.csv
import pyarrow.parquet
from astropy.coordinates import ICRS, Galactocentric, SkyCoord
from astropy.table import Table, vstack
from astropy.utils import iers
from astropy.utils.masked import Masked
from pygaia.astrometry.coordinates import CoordinateTransformation, Transformations
from pygaia.astrometry.vectorastrometry import astrometry_to_phase_space
from zero_point import zpt

import astropy_galext as gx
from astropy_galext.engine.driver import current_engine

SIX = ("ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity")
CARTESIAN = ("x", "y", "z", "v_x", "v_y", "v_z")
STREAM = (
    "Lambda",
    "Beta",
    "distance",
    "pm_Lambda_cosBeta",
    "pm_Beta",
    "radial_velocity",
)
ICRS_REST = ("distance", "pm_ra_cosdec", "pm_dec", "radial_velocity")
BACKENDS = ("numpy", "numba")


def complete_stars(n):
    """Return the Archive's 23 columns without gaps, since the peers take none."""
    mock = gx.mock_catalog(min(n, 1_000_000) * 2)
    good = ~mock["radial_velocity"].mask & (mock["parallax"].filled(0) > 0)
    part = mock[good][mock.colnames[:23]].filled()
    return vstack([part] * -(-n // len(part)))[:n].copy()


def skycoord(table):
    ra, dec, parallax, pmra, pmdec, rv = (
        np.asarray(np.ma.filled(table[name], np.nan)) for name in SIX
    )
    return SkyCoord(
        ra=ra << u.deg,
        dec=dec << u.deg,
        distance=1 / np.abs(parallax) << u.kpc,
        pm_ra_cosdec=pmra << u.mas / u.yr,
        pm_dec=pmdec << u.mas / u.yr,
        radial_velocity=rv << u.km / u.s,
    )


def transform(coords, frame, names=CARTESIAN):
    result = coords.transform_to(frame())
    return [getattr(result, name) for name in names]


def pygaia(table):
    ra, dec, *rest = (np.asarray(table[name]) for name in SIX)
    state = astrometry_to_phase_space(np.radians(ra), np.radians(dec), *rest)
    turn = CoordinateTransformation(
        Transformations.ICRS2GAL
    ).transform_cartesian_coordinates
    return turn(*state[:3]), turn(*state[3:])


def on(backend, work):
    def run():
        with gx.conf.set_temp("backend", backend):
            return work()

    return run


def in_turn(works, repeats=7):
    """Return each function's median time, after a first run that is not counted."""
    times = np.empty((repeats + 1, len(works)))
    for row in times:
        for i, work in enumerate(works):
            start = perf_counter()
            result = work()
            row[i] = perf_counter() - start
            del result
    return np.median(times[1:], axis=0)


def compare(work, peer_name, peer, ours, targets, repeats=7):
    theirs, *times = in_turn([peer, *(on(b, ours) for b in BACKENDS)], repeats)
    cells = [
        f"{theirs / t:5.2f}x ({goal:>4})"
        for t, goal in zip(times, targets, strict=True)
    ]
    print(f"{work:30}{peer_name:26}{1000 * theirs:9.1f} ms  {'  '.join(cells)}")


def heading():
    print(
        f"\n{'Work':30}{'Peer':26}{'its time':>12}  {'NumPy (goal)':13}  Numba (goal)"
    )


def frames():
    heading()
    table = complete_stars(2_000_000)["source_id", *SIX]
    coords = skycoord(table)
    for name, part, goals, repeats in (
        ("2M stars", coords, ("5x", "15x"), 7),
        ("2M, bare frames", coords.frame, ("5x", "20x"), 7),
        ("1000 stars", coords[:1000], ("2.5x", "-"), 200),
        ("1 star", coords[0], ("2.5x", "-"), 200),
    ):
        ours, theirs = (
            partial(transform, part, f) for f in (gx.GaiaGalactocentric, Galactocentric)
        )
        compare(
            f"transform_to, {name}",
            "astropy's Galactocentric",
            theirs,
            ours,
            goals,
            repeats,
        )
    theirs = partial(transform, coords, gala.coordinates.SagittariusLaw10, STREAM)
    ours = partial(transform, coords, gx.Sagittarius, STREAM)
    compare(
        "Sagittarius, 2M stars",
        "gala's SagittariusLaw10",
        theirs,
        ours,
        ("8x", "20x"),
        3,
    )
    for name, peer, goals in (
        (
            "SkyCoord and transform",
            lambda: transform(skycoord(table), Galactocentric),
            ("6x", "25x"),
        ),
        ("PyGaia", lambda: pygaia(table), ("-", "-")),
        (
            "copying six columns",
            lambda: [np.array(table[n]) for n in SIX],
            ("-", "0.67"),
        ),
    ):
        compare(
            "transform_table, 2M stars",
            name,
            peer,
            partial(gx.transform_table, table),
            goals,
            15,
        )
    arrays = {name: np.asarray(table[name]) for name in SIX}
    compare(
        "the same on a dict",
        "SkyCoord and transform",
        lambda: transform(skycoord(arrays), Galactocentric),
        partial(gx.transform_table, arrays),
        ("6x", "25x"),
    )


def routes():
    heading()
    table = complete_stars(2_000_000)[SIX]
    coords, peer = skycoord(table), "astropy's Galactocentric"
    parts = {n: getattr(coords, n) for n in ("ra", "dec", *ICRS_REST)}
    gaps = np.arange(len(table)) % 3 == 0
    masked = SkyCoord(**parts | {name: Masked(parts[name], gaps) for name in ICRS_REST})
    for name, stars in (("masked", masked), ("from Galactic", coords.galactic)):
        theirs, ours = (
            partial(transform, stars, f)
            for f in (Galactocentric, gx.GaiaGalactocentric)
        )
        compare(f"transform_to, {name}", peer, theirs, ours, ("4x", "-"), 5)
    compare(
        "transform_to, UVWLSR",
        peer,
        partial(transform, coords, Galactocentric),
        partial(transform, coords, gx.UVWLSR, "XYZUVW"),
        ("5x", "15x"),
    )
    built_in, seen = coords.galactocentric, coords.gaiagalactocentric
    for name, names, frames in (
        ("ICRS", ("ra", "dec", *ICRS_REST), (ICRS, ICRS)),
        ("Sagittarius", STREAM, (gala.coordinates.SagittariusLaw10, gx.Sagittarius)),
    ):
        theirs, ours = (
            partial(transform, c, f, names)
            for c, f in zip((built_in, seen), frames, strict=True)
        )
        compare(f"back to {name}", "from astropy's frame", theirs, ours, ("4x", "-"), 5)

    def v_phi():
        seen.frame.cache.clear()
        return seen.v_phi

    cells = []
    for backend in BACKENDS:
        works = (v_phi, partial(transform, coords, gx.GaiaGalactocentric))
        reading, moving = in_turn([on(backend, work) for work in works])
        cells.append(f"{reading / moving:.2f} ({backend})")
    print(f"reading v_phi costs {' and '.join(cells)} of the transform (goal 0.5)")


def by_numpy_draws(table, samples=1000):
    """Return the percentiles of draws from each covariance, through a SkyCoord."""
    roots = np.linalg.cholesky(gx.covariance_matrix(table, SIX))
    steps = roots @ np.random.default_rng(0).standard_normal((len(table), 6, samples))
    steps[:, :2] /= 3.6e6
    steps[:, 0] /= np.cos(np.radians(np.asarray(table["dec"])))[:, None]
    drawn = {n: np.asarray(table[n])[:, None] + steps[:, i] for i, n in enumerate(SIX)}
    results = transform(skycoord(drawn), Galactocentric)
    return [np.percentile(each.value, [16, 50, 84], axis=1) for each in results]


def corrections():
    mock = gx.mock_catalog(1_000_000)
    table = mock[mock["astrometric_params_solved"] > 3]
    table["ecl_lat"] = SkyCoord(table["ra"], table["dec"]).barycentricmeanecliptic.lat
    names = ("phot_g_mean_mag", "nu_eff_used_in_astrometry", "pseudocolour", "ecl_lat")
    columns = [np.array(table[name], dtype=float) for name in names]
    zpt.load_tables()
    theirs = partial(
        zpt.get_zpt, *columns, np.array(table["astrometric_params_solved"])
    )
    print()
    for backend in BACKENDS:
        works = [
            partial(gx.transform_table, table, corrections=c)
            for c in (None, "Lindegren2021")
        ]
        peer, without, whole = in_turn([theirs, *(on(backend, w) for w in works)], 15)
        print(
            f"{backend}: the zero point of 1M stars adds "
            f"{1000 * (whole - without):.0f} ms to a table, "
            f"{peer / (whole - without):.1f}x gaiadr3-zeropoint's {1000 * peer:.0f} "
            f"ms (goal 5x); the whole call is {peer / whole:.1f}x"
        )


def errors():
    heading()
    table = complete_stars(1_000_000)
    theirs = partial(transform, skycoord(table), Galactocentric)
    ours = partial(gx.transform_table, table, errors="linear")
    compare(
        "linear errors, 1M stars", "astropy, values alone", theirs, ours, ("0.5x", "2x")
    )
    few = table[:3000]
    ours = partial(gx.transform_table, few, errors="monte-carlo", seed=0)
    theirs = partial(by_numpy_draws, few)
    compare(
        "Monte Carlo, 3000 x 1000", "NumPy and a SkyCoord", theirs, ours, ("4x", "6x")
    )


def scale():
    print()
    short = complete_stars(2_000_000)["source_id", *SIX]
    long = vstack([short] * 10)
    gappy = gx.mock_catalog(2_000_000)
    for backend in BACKENDS:
        works = [
            on(backend, partial(gx.transform_table, table)) for table in (short, long)
        ]
        times = in_turn(works, 5)
        print(
            f"{backend}: time a star at 20M over 2M rows "
            f"{times[1] / times[0] / 10:.2f} (goal 1.3)"
        )
        with_errors = on(backend, partial(gx.transform_table, gappy, errors="linear"))
        with_errors()
        extras = []
        for work in (*works, with_errors):
            tracemalloc.start()
            size = sum(column.nbytes for column in work().itercols())
            extras.append(f"{(tracemalloc.get_traced_memory()[1] - size) / 1e6:.1f}")
            tracemalloc.stop()
        print(
            f"{backend}: MB beyond the result at 2M, 20M, 2M with gaps and errors: "
            f"{', '.join(extras)} (goal 20)"
        )


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    return float(done.stdout.split()[-1])


def imports():
    code = (
        "from time import perf_counter as t; a = t(); import astropy.coordinates, "
        "astropy.table\nb = t(); import astropy_galext; print((t() - b) / (b - a))"
    )
    print(
        f"\nimport adds {np.median([python(code) for _ in range(9)]):.0%} to astropy's "
        "(goal 15%)"
    )


def with_astropy(source, destination):
    table = Table.read(source)
    columns = transform(skycoord(table), Galactocentric)
    Table([table["source_id"], *columns], names=["source_id", *CARTESIAN]).write(
        destination, overwrite=True
    )


def peak_megabytes(*arguments):
    # Unlike getrusage, this does not count the parent's memory.
    return python(
        f"from astropy_galext.cli import main; main({list(map(str, arguments))})\n"
        "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / "
        "1000)"
    )


def write_csv(stars, path):
    """Write 22 of the Archive's columns as it does, with gaps as empty cells."""
    columns = [stars[n] for n in stars.colnames[:23] if n != "radial_velocity_error"]
    arrays = {
        c.name: pyarrow.array(np.asarray(c), mask=np.ma.getmaskarray(c))
        for c in columns
    }
    pyarrow.csv.write_csv(pyarrow.table(arrays), path)


def with_pyarrow(source, destination):
    wanted = pyarrow.csv.ConvertOptions(include_columns=["source_id", *SIX])
    pyarrow.parquet.write_table(
        pyarrow.csv.read_csv(source, convert_options=wanted), destination
    )


def files():
    print()
    with tempfile.TemporaryDirectory() as folder:
        short, long, output = (
            Path(folder, name) for name in ("1.csv", "10.csv", "out.parquet")
        )
        for kind, make in (("without", complete_stars), ("with", gx.mock_catalog)):
            write_csv(make(1_000_000), short)
            works = (
                with_astropy,
                with_pyarrow,
                partial(gx.transform_file, overwrite=True),
            )
            theirs, bare, ours = in_turn(
                [on("numpy", partial(w, short, output)) for w in works], 5
            )
            print(
                f"1M x 22 CSV {kind} gaps to Parquet: {theirs / ours:.1f}x (goal 8x); "
                f"{ours:.2f} s, astropy {theirs:.1f} s, pyarrow's reading and writing "
                f"alone {bare:.2f} s"
            )
        if sys.platform != "linux":
            return
        header, rows = short.read_bytes().split(b"\n", 1)
        with long.open("wb") as stream:
            stream.writelines([header, b"\n", *[rows] * 10])
        peaks = [
            f"{peak_megabytes('transform', p, output, '--overwrite'):.0f}"
            for p in (short, long)
        ]
        print(
            f"peak MB of the command at 1M and 10M rows: {', '.join(peaks)} (goal 600, "
            "level)"
        )


def archive_table(rows, columns):
    """Return the Archive's 23 columns and a designation, and others like its own."""
    stars = gx.mock_catalog(rows)
    table = stars[stars.colnames[:23]]
    table.add_column(
        np.char.add(b"Gaia DR3 ", stars["source_id"].astype("S")), 0, "designation"
    )
    kinds = [
        stars["population"],
        ~stars["pmra"].mask,
        stars["astrometric_params_solved"],
    ]
    kinds += [stars["radial_velocity_error"], stars["pmra_error"], stars["pmra"]] * 20
    for i in range(columns - 24):
        table[f"other_{i}"] = kinds[i % len(kinds)]
    table.meta.clear()
    return table


def stilts(source, destination, *options):
    command = ["stilts", "tpipe", f"in={source}", f"out={destination}", *options]
    subprocess.run(command, check=True, capture_output=True)


def command(*words):
    whole = [
        sys.executable,
        "-m",
        "astropy_galext",
        "transform",
        "--overwrite",
        *map(str, words),
    ]
    subprocess.run(whole, check=True, capture_output=True)


def as_the_archive_would(plain, path, *filters):
    """Write gzipped BINARY2, with text of varying length, by STILTS."""
    texts = [
        f"cmd=replacecol {c.name} '{c.name}+\"\"'"
        for c in Table.read(plain).itercols()
        if c.dtype.kind == "S"
    ]
    stilts(
        plain,
        bare := path.with_suffix(""),
        *texts,
        *filters,
        "ofmt=votable-binary2-inline",
    )
    with bare.open("rb") as source, gzip.open(path, "wb", 6) as packed:
        head = source.read(1 << 16)
        assert b'arraysize="*"' in head
        packed.write(head)
        shutil.copyfileobj(source, packed, 1 << 24)
    bare.unlink()


def votables():
    if not shutil.which("stilts"):
        print("\nvotables: skipped, as it needs STILTS")
        return
    print()
    with tempfile.TemporaryDirectory() as folder:
        plain, packed, text, fits, vot = (
            Path(folder, name)
            for name in ("in.fits", "in.vot.gz", "in.vot", "out.fits", "out.vot")
        )
        for rows, columns in ((200_000, 150), (1_000_000, 24)):
            archive_table(rows, columns).write(plain, overwrite=True)
            as_the_archive_would(plain, packed)
            works = [partial(w, packed, fits) for w in (stilts, command)]
            works.append(partial(command, packed, fits, "--errors", "linear"))
            theirs, ours, with_errors, reading = in_turn(
                [*works, partial(gx.read_table, packed)], 3
            )
            print(
                f"{rows:,} x {columns} gzipped BINARY2 to FITS, whole process: "
                f"{theirs / ours:.1f}x (goal 1.5x); {ours:.1f} s, with errors "
                f"{with_errors:.1f} s, STILTS {theirs:.1f} s; read_table "
                f"{reading:.1f} s"
            )
        kept = ",".join(
            Table.read(plain).colnames[:1] + Table.read(plain).colnames[2:18]
        )
        theirs, ours = in_turn(
            [
                partial(stilts, plain, vot, "ofmt=votable-binary2-inline"),
                partial(command, plain, vot, "--keep", kept),
            ],
            3,
        )
        print(
            f"1M x 24 FITS to BINARY2, whole process: {theirs / ours:.1f}x (goal 1x); "
            f"{ours:.1f} s, STILTS {theirs:.1f} s"
        )

        stilts(plain, text, "cmd=head 100000", "ofmt=votable-tabledata")
        works = (
            Table.read,
            gx.read_table,
            partial(gx.transform_file, destination=fits, overwrite=True),
        )
        theirs, reading, whole = in_turn([partial(work, text) for work in works], 3)
        print(
            f"100,000 x 24 TABLEDATA against astropy's reading, {theirs:.1f} s: "
            f"read_table {theirs / reading:.1f}x, transform_file "
            f"{theirs / whole:.1f}x (goal 3x)"
        )
        if sys.platform == "linux":
            peaks = [peak_megabytes("transform", packed, fits, "--overwrite")]
            as_the_archive_would(plain, packed, "cmd=repeat 10")
            peaks.append(peak_megabytes("transform", packed, fits, "--overwrite"))
            print(
                f"peak MB at 1M and 10M rows: {peaks[0]:.0f}, {peaks[1]:.0f} (goal 400)"
            )


if __name__ == "__main__":
    iers.conf.auto_download = False
    warnings.filterwarnings("ignore", ".*(negative parallax|fitted to)")
    warnings.filterwarnings("ignore", module="zero_point")
    every = (frames, routes, errors, corrections, scale, imports, files, votables)
    parts = {part.__name__: part for part in every}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown parts {sorted(unknown)}: choose among {list(parts)}.")
    print(
        f"{platform.machine()}, {current_engine().threads} threads; Python "
        f"{platform.python_version()}, astropy {astropy.__version__}, NumPy "
        f"{np.__version__}, Numba {numba.__version__}"
    )
    for name in sys.argv[1:] or parts:
        parts[name]()
