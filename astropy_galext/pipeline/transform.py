"""Take files to another frame, at any size."""

import os
from collections.abc import Iterable
from glob import glob
from os import PathLike
from pathlib import Path
from typing import Any

from ..catalog.options import Options
from ..catalog.plan import Request
from ..interrupts import interruptible
from ..io.formats import WRITERS
from ..notices import warn
from .many_files import transform_many
from .one_file import Reading, transform_one
from .summary import Summary

PathName = str | PathLike[str]


def matches(name: PathName) -> list[Path]:
    """Expand a name's wildcards, as cmd.exe does not."""
    path = Path(name).expanduser()
    # "stars[1].csv" may be a file's very name. One with no match stays, for its error.
    found = [] if path.exists() else sorted(glob(str(path), recursive=True))
    return [*map(Path, found)] or [path]


@interruptible()
def run_files(
    source: PathName | Iterable[PathName],
    destination: PathName,
    request: Request,
    *,
    overwrite: bool,
    reading: Reading,
    output_format: str | None,
    scheduler: Any,
) -> Summary:
    """Run `transform_file`, but leave warnings and failures in the summary."""
    request.options.require_scalars("files")
    names = [source] if isinstance(source, str | PathLike) else source
    sources = [path for name in names for path in matches(name)]
    # "*.csv results" makes a folder, even if just one file matches.
    listed = not isinstance(source, str | PathLike) or sources != [
        Path(source).expanduser()
    ]
    if not sources:
        raise ValueError("There are no input files.")
    name, path = os.fspath(destination), Path(destination).expanduser()
    to_folder = name != "-" and (
        path.is_dir()
        or name.endswith(("/", os.sep))
        or (
            (listed or sources[0].is_dir())
            and path.suffix.lower() not in WRITERS
            and (len(sources) > 1 or not path.suffix)
        )
    )
    for folder in filter(Path.is_dir, sources):
        if name != "-" and path.resolve().is_relative_to(folder.resolve()):
            raise ValueError(
                f"{path} lies within the input {folder}. Choose another place."
            )
    if to_folder:
        if Path("-") in sources:
            raise ValueError("Standard input goes to one file, not to a folder.")
        return transform_many(
            sources,
            path,
            request,
            overwrite=overwrite,
            reading=reading,
            output_format=output_format or "parquet",
            scheduler=scheduler,
        )
    if len(sources) > 1:
        raise ValueError(
            f"{len(sources)} inputs need a folder as their output, not {name!r}."
        )
    if output_format is not None or scheduler is not None:
        raise ValueError(
            f"A format and a scheduler are for a folder of outputs, not for {name!r}. "
            f"End a folder's name with {os.sep}; one file's format is told by its "
            "suffix."
        )
    target = None if name == "-" else path
    return transform_one(
        sources[0], target, request, overwrite=overwrite, reading=reading
    )


def transform_file(
    source: PathName | Iterable[PathName],
    destination: PathName,
    frame: Any = None,
    *,
    overwrite: bool = False,
    encoding: str | None = None,
    table: str | int | None = None,
    delimiter: str | None = None,
    output_format: str | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Summary:
    """Transform a catalogue file, or many, without holding it in memory.

    An output appears whole or not at all, and opens with `astropy.table.Table.read`
    where this package is not installed.

    Parameters
    ----------
    source : path-like or list of path-like
        Anything that `read_table` reads, or several, or a pattern such as ``"*.csv"``.
    destination : path-like
        A file ending in ``.ecsv``, ``.csv``, ``.fits``, ``.vot`` or ``.parquet``, or
        ``"-"`` for CSV on standard output. Or a folder, which gets one output for each
        source, or for each part of a folder of Parquet; those already finished
        with the same settings are skipped.
    frame : frame, frame class or str, optional
        As for `transform_table`.
    overwrite : bool, optional
        Replace an existing output, or one that an earlier release has finished.
        An input is never replaced.
    encoding, table, delimiter : optional
        As for `read_table`.
    output_format : str, optional
        The suffix of the outputs in a folder; by default ``"parquet"``.
    scheduler : str or Dask client, optional
        The cluster that fills a folder, instead of this machine. Its workers need
        this package and the same paths.
    **options
        The other arguments of `transform_table`.

    Returns
    -------
    Summary
        The counts ``rows``, ``with_positions`` and ``with_velocities``, and the lists
        ``written`` and ``skipped``. Printed, it also gives the frame and the Sun,
        the median distance and speed, why rows lack results, and which columns were
        read in which units.

    Raises
    ------
    ValueError
        For a bad file. Among many it is raised at the end, once the others are done.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import astropy.units as u
    >>> import astropy_galext as gx
    >>> with TemporaryDirectory() as folder:
    ...     stars, result = Path(folder, "stars.fits"), Path(folder, "result.ecsv")
    ...     gx.mock_catalog(1000).write(stars)
    ...     summary = gx.transform_file(stars, result, "gd1", distance=8 * u.kpc)
    >>> summary.rows
    1000
    """
    summary = run_files(
        source,
        destination,
        Request.make(Options(frame, **options)),
        overwrite=overwrite,
        reading=Reading(encoding, table, delimiter),
        output_format=output_format,
        scheduler=scheduler,
    )
    if summary.failed:
        raise ValueError("\n".join([str(summary), *summary.failures]))
    warn(summary.warnings)
    return summary
