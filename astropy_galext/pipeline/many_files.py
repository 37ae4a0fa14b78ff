"""Transform many files into a folder, one Dask task for each."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import Any

from ..catalog.plan import Request
from ..extras import require
from ..interrupts import check_interrupt
from ..io.formats import WRITERS
from ..io.parquet.folder import Share, shares_of
from ..io.parquet.listing import Listing, list_parts
from ..io.parquet.parts import Part, read_footers
from ..notices import Notice, for_command, on_command
from ..progress import progress
from .census import merged
from .one_file import Reading, transform_one
from .records import Record
from .summary import OUTDATED, Summary

_COMPRESSED = {".gz", ".bz2", ".xz"}
_INPUT_SUFFIXES = {*WRITERS, ".tsv", ".txt", ".dat", ".json", ".hdf5", ".h5"}


@dataclass(frozen=True)
class _Task:
    source: Path
    destination: Path
    request: Request
    overwrite: bool
    reading: Reading
    share: Share | None
    #: The caller's spelling of options, which a worker would not know.
    on_command: bool = field(default_factory=on_command)

    def run(self) -> Summary:
        try:
            with for_command(self.on_command):
                return self._run()
        except Exception as error:  # one bad file must not cost the others
            return self.failure(error)

    def failure(self, error: BaseException) -> Summary:
        return Summary(failed={str(self.source): Notice.of(error)})

    def _run(self) -> Summary:
        check_interrupt()
        record = Record(self.source, self.destination, self.request, self.reading)
        skipped = Summary(skipped=[str(self.destination)])
        if record.is_stored():
            skipped.counts[OUTDATED] += record.is_outdated
            if not (record.is_outdated and self.overwrite):
                return skipped
        try:
            return transform_one(
                self.source,
                self.destination,
                self.request,
                overwrite=self.overwrite,
                reading=self.reading,
                show_progress=False,
                # The record comes first, so that no finished output is without one.
                when_complete=record.store,
                opened=self.share.open if self.share else None,
            )
        except FileExistsError:
            if record.is_stored():  # another run into this folder has been quicker
                return skipped
            raise
        finally:
            record.settle()


def _output_name(source: Path, suffix: str) -> str:
    name = Path(source.name)
    for known in (_COMPRESSED, _INPUT_SUFFIXES):
        name = Path(name.stem) if name.suffix.lower() in known else name
    return f"{name}{suffix}"


def _pairs(
    sources: list[Path], listings: Mapping[Path, Listing], folder: Path, suffix: str
) -> list[tuple[Path, Path]]:
    """Return each file and its output. A folder's parts keep their places in it."""
    pairs = []
    for source in sources:
        if source not in listings:
            pairs.append((source, folder / _output_name(source, suffix)))
            continue
        root = folder / source.name if sources[1:] else folder
        for part in listings[source].parts:
            within = part.parent.relative_to(source)
            pairs.append((part, root / within / _output_name(part, suffix)))
    return pairs


def _check_outputs(pairs: list[tuple[Path, Path]]) -> None:
    """Refuse an output that would replace another, or an input."""
    by_output = defaultdict(list)
    for source, output in pairs:
        by_output[str(output).lower()].append(str(source))
    if len(clashing := max(by_output.values(), key=len)) > 1:
        raise ValueError(
            f"{' and '.join(clashing[:2])} would be written to one output. Rename one."
        )
    statuses = (source.stat() for source, _ in pairs if source.exists())
    inputs = {(each.st_dev, each.st_ino) for each in statuses}
    for _, output in pairs:
        if output.exists() and (output.stat().st_dev, output.stat().st_ino) in inputs:
            raise ValueError(
                f"{output} is an input, and cannot also be an output. Choose another "
                "folder."
            )


def _account_of(listing: Listing, parts: Sequence[Part]) -> Summary:
    """Return what has to be said of a folder, which none of its parts can know."""
    summary = Summary(notices=list(listing.notices))
    summary.notices += listing.check_rows({part.path: part.rows for part in parts})
    if listing.supplements:
        summary.remarks.append(
            f"Left out of {listing.folder}, as they hold no further stars: "
            f"{', '.join(listing.supplements)}."
        )
    return summary


def _run_here(tasks: list[_Task], finish: Callable[[Summary], None]) -> list[Summary]:
    dask = require("dask", "dask", "Transforming files into a folder")

    # A signal reaches the main thread alone, and the others hear of it through this.
    context = copy_context()

    def run(index: int) -> Summary:
        finish(summary := context.copy().run(tasks[index].run))
        return summary

    # Threads need no socket and no guard in the caller's script, and parsing,
    # decompressing and the kernels all release the GIL.
    delayed = map(dask.delayed(run), range(len(tasks)))
    return list(dask.compute(*delayed, scheduler="threads"))


def _run_on_cluster(
    tasks: list[_Task], scheduler: Any, finish: Callable[[Summary], None]
) -> list[Summary]:
    distributed = require("distributed", "dask", "Running on a cluster")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(
                distributed.Client(scheduler, set_as_default=False)
            )
        futures = client.map(_Task.run, tasks, pure=False)
        stack.callback(client.cancel, futures)  # after Ctrl-C, no further one starts
        places = {future.key: i for i, future in enumerate(futures)}
        summaries = [Summary()] * len(tasks)
        for future in distributed.as_completed(futures, loop=client.loop):
            check_interrupt()
            place = places[future.key]
            try:
                summaries[place] = future.result()
            except Exception as error:  # such as a file that kills each worker it meets
                summaries[place] = tasks[place].failure(error)
            finish(summaries[place])
            future.release()
        return summaries


def transform_many(
    sources: Sequence[Path],
    folder: Path,
    request: Request,
    *,
    overwrite: bool,
    reading: Reading,
    output_format: str,
    scheduler: Any,
) -> Summary:
    """Transform each file into the folder, and report the failures with the rest."""
    suffix = f".{output_format.lower().lstrip('.')}"
    if suffix not in WRITERS:
        raise ValueError(
            f"Unknown output format {output_format!r}: use one of "
            f"{', '.join(s[1:] for s in WRITERS)}."
        )
    # Workers have other working directories.
    given = [source.absolute() for source in sources]
    listings = {source: list_parts(source) for source in given if source.is_dir()}
    total, shares = Summary(), dict[Path, Share]()
    for listing in listings.values():
        parts = read_footers(listing, sound_only=True)  # a task reports its own damage
        total.add(_account_of(listing, parts))
        # With either option each part is refused, as any Parquet file is.
        if reading.table is None and reading.delimiter is None:
            shares |= shares_of(listing, parts, request.options.keep)
    pairs = _pairs(given, listings, folder.absolute(), suffix)
    _check_outputs(pairs)
    for parent in {output.parent for _, output in pairs}:
        parent.mkdir(parents=True, exist_ok=True)

    tasks = [_Task(s, o, request, overwrite, reading, shares.get(s)) for s, o in pairs]
    lock = Lock()

    def finish(summary: Summary) -> None:
        # The histograms of Gaia's thousands of files would add up to a gigabyte.
        with lock:
            total.histograms = merged(total.histograms, summary.histograms)
        summary.histograms = {}
        advance(1)

    with progress(len(tasks)) as advance:
        for summary in (
            _run_here(tasks, finish)
            if scheduler is None
            else _run_on_cluster(tasks, scheduler, finish)
        ):
            total.add(summary)
    return total
