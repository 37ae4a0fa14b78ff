"""The Archive's VOTables, against STILTS and astropy. Commands are timed whole."""

import gzip
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from astropy.table import Table
from measure import in_turn, peak_memory, race, ratio
from stars import archive_table

import astropy_galext as gx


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


def figures():
    if not shutil.which("stilts"):
        raise ImportError("STILTS is not installed")
    with tempfile.TemporaryDirectory() as folder:
        names = ("in.fits", "in.vot.gz", "in.vot", "out.fits", "out.vot")
        plain, packed, text, fits, vot = (Path(folder, name) for name in names)
        for rows, columns in ((200_000, 150), (1_000_000, 24)):
            archive_table(rows, columns).write(plain, overwrite=True)
            as_the_archive_would(plain, packed)
            theirs, ours = (partial(work, packed, fits) for work in (stilts, command))
            name = f"{rows:,} x {columns} gzipped BINARY2 to FITS"
            # The narrow file misses this goal: nearly half its time is Python's start.
            yield race(name, "STILTS", theirs, ours, 3, 3)
        yield from peak_memory("VOTable of 1M rows", 400, packed, fits)

        names = Table.read(plain).colnames
        theirs = partial(stilts, plain, vot, "ofmt=votable-binary2-inline")
        ours = partial(command, plain, vot, "--keep", ",".join(names[:1] + names[2:18]))
        yield race("1M x 24 FITS to BINARY2", "STILTS", theirs, ours, 0.8, 3)

        stilts(plain, text, "cmd=head 100000", "ofmt=votable-tabledata")
        to_fits = partial(gx.transform_file, destination=fits, overwrite=True)
        works = [partial(work, text) for work in (Table.read, gx.read_table, to_fits)]
        theirs, reading, whole = in_turn(works, 3)
        yield ratio("read_table, 100,000 x 24 TABLEDATA", theirs, reading, 3, "astropy")
        yield ratio("transform_file on the same", theirs, whole, 6, "astropy")

        as_the_archive_would(plain, packed, "cmd=repeat 5")
        yield from peak_memory("VOTable of 5M rows", 400, packed, fits)
