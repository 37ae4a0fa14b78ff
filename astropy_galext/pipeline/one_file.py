"""Take one file through a transformation, batch by batch."""

import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from threading import Event
from typing import IO, Any, NamedTuple

from ..catalog.columns.search import NoPositionError
from ..catalog.plan import Plan, Request
from ..catalog.tables.containers import Catalog
from ..catalog.values.checks import verdicts
from ..catalog.values.numbers import ColumnError
from ..catalog.values.sample import Rows
from ..io.atomic import atomic_write, check_destination
from ..io.base_reader import Reader
from ..io.base_writer import Writer
from ..io.formats import WRITERS, left_out, open_reader
from ..io.text.cells import read_text_columns
from ..io.text.writer import CsvWriter
from ..progress import progress
from .report import candidates, what_was_not, what_was_read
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


class Reading(NamedTuple):
    """The options that say how a file is opened."""

    encoding: str | None = None
    table: Any = None
    delimiter: str | None = None


def _names_given(request: Request) -> list[str]:
    mapped = request.options.columns or {}
    keys = ("ra", "dec", "l", "b", "x", "y", "z")
    return [name for key in keys if isinstance(name := mapped.get(key), str)]


@contextmanager
def _pointing_to_inspect(source: Path, kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        if str(source) != "-":
            error.args = (
                f"{error} See also: astropy-galext inspect {shlex.quote(str(source))}",
            )
        raise


def _rows_of(reader: Reader) -> Rows:
    def batches(roles: Mapping[str, str]) -> Iterator[Catalog]:
        with closing(reader.batches(list(roles), roles)) as tables:
            yield from map(Catalog, tables)

    return Rows(batches, lambda roles: Catalog(reader.head(roles)))


def _plan(reader: Reader, request: Request) -> Plan:
    try:
        plan = Plan(request, Catalog(reader.columns()), _rows_of(reader))
    except NoPositionError as error:
        if not reader.is_numbered:
            raise
        raise reader.source.error(
            f"there is no line of column names. {error}"
        ) from None
    # The reader converts sexagesimal text to the column's unit, so it has to know it.
    for field in plan.column_map.fields.values():
        is_angle = field.syntax != "number" and isinstance(field.source, str)
        if is_angle and field.basis == "given":
            reader.header[field.source].unit = field.unit
    return plan


def _scaled(advance: Callable[[float], None], each: float, rows: int) -> None:
    advance(each * rows)


def transform_one(
    source: Path,
    destination: Path | None,
    request: Request,
    *,
    overwrite: bool,
    reading: Reading,
    show_progress: bool = True,
    when_complete: Callable[[os.stat_result], None] | None = None,
    stop: Event | None = None,
    opened: Callable[[], Reader] | None = None,
) -> Summary:
    """Transform a file. The destination `None` is CSV on standard output.

    ``stop`` passes on a Ctrl-C, which reaches the main thread alone. ``opened``
    gives the reader of a folder's part.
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
        ExitStack() as stack,
    ):
        hints = _names_given(request)
        reader = opened() if opened else open_reader(source, *reading, hints=hints)
        with _pointing_to_inspect(source, ValueError):
            plan = _plan(reader, request)
        others = candidates(
            Catalog(reader.columns()), _rows_of(reader), plan.column_map
        )
        roles = plan.roles
        numbers = {name: role for name, role in roles.items() if role == "number"}
        kernel, shown = plan.kernel(), 0.0
        batches = stack.enter_context(closing(reader.batches(plan.columns, roles)))
        stack.enter_context(_pointing_to_inspect(source, ColumnError))
        for number, batch in enumerate(batches):
            if stop is not None and stop.is_set():
                raise InterruptedError
            read_text_columns(batch, numbers, summary.rows)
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
            summary.counts += counts
            doubts = verdicts(plan.column_map, summary.counts)
            writer.write(catalog.assemble(result))
            shown += share
        writer.finish()
    summary.count_skipped(reader.skipped_lines())
    summary.notices = [*reader.notices, *plan.notices(result), *doubts, *writer.notices]
    report = [what_was_read(plan.column_map), what_was_not(others), left_out(reader)]
    summary.remarks = ["\n".join(lines) for lines in report if lines]
    return summary
