"""Take one file through a transformation, batch by batch."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from threading import Event
from typing import IO

from ..catalog.containers import Catalog
from ..catalog.plan import Plan, Request
from ..engine.recipes import Key
from ..io.atomic import atomic_write, check_destination
from ..io.base_writer import Writer
from ..io.formats import WRITERS, open_reader
from ..io.text.cells import read_text_columns
from ..io.text.writer import CsvWriter
from ..progress import progress
from .summary import Summary

_STEPS = 1000


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
    else:  # a notebook's
        yield (stream := BytesIO())
        sys.stdout.write(stream.getvalue().decode())
    sys.stdout.flush()


def _names_given(request: Request) -> list[str]:
    mapped = request.options.columns or {}
    return [mapped[role] for role in ("ra", "dec") if isinstance(mapped.get(role), str)]


def _scaled(advance: Callable[[float], None], each: float, rows: int) -> None:
    advance(each * rows)


def transform_one(
    source: Path,
    destination: Path | None,
    request: Request,
    *,
    overwrite: bool,
    encoding: str | None,
    show_progress: bool = True,
    when_complete: Callable[[os.stat_result], None] | None = None,
    stop: Event | None = None,
) -> Summary:
    """Transform a file. The destination `None` is CSV on standard output.

    ``stop`` passes on a Ctrl-C, which reaches the main thread alone.
    """
    kind: type[Writer]
    kind, folder, output = CsvWriter, None, _standard_output()
    if destination is not None:
        if destination.suffix.lower() not in WRITERS:
            raise ValueError(
                f"The output's format is told by its suffix, but {destination} has "
                f"none of {', '.join(WRITERS)}. For a folder, end the name with "
                f"{os.sep}."
            )
        kind, real = (
            WRITERS[destination.suffix.lower()],
            Path(os.path.realpath(destination)),
        )
        check_destination(source, real, overwrite)
        folder, output = real.parent, atomic_write(real, overwrite, when_complete)

    summary = Summary(written=[] if destination is None else [str(destination)])
    show_progress = show_progress and (
        destination is not None or not sys.stdout.isatty()
    )
    with (
        output as stream,
        closing(kind(stream, folder)) as writer,
        progress(_STEPS, show_progress) as advance,
    ):
        reader = open_reader(source, encoding, _names_given(request))
        plan = Plan(request, Catalog(reader.columns()))
        angles: dict[Key, str] = {("lon",): "ra", ("lat",): "dec"}
        roles = {
            name: angles.get(key, "number") for name, key in plan.layout.columns.items()
        }
        if plan.layout.id_column is not None:
            roles[plan.layout.id_column] = "id"
        kernel, shown = plan.kernel(), 0.0
        for number, batch in enumerate(reader.batches(plan.columns, roles)):
            if stop is not None and stop.is_set():
                raise InterruptedError
            read_text_columns(batch, roles, summary.rows)
            catalog = Catalog(batch)
            if number == 0:
                plan.inspect_ids(catalog)
            share = max(_STEPS * reader.source.fraction_read - shown, 0.0)
            result, counts = plan.run(
                catalog,
                kernel,
                first_row=summary.rows,
                census=True,
                advance=partial(_scaled, advance, share / max(catalog.rows, 1)),
            )
            writer.write(catalog.assemble(result))
            summary.counts += counts
            shown += share
        writer.finish()
    summary.notices = [*reader.notices, *plan.notices(result)]
    return summary
