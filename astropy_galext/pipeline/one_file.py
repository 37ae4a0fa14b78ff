"""Take one file through a transformation, batch by batch."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..catalog.columns.mapping import with_parallax_error
from ..catalog.columns.model import ColumnMap
from ..catalog.columns.search import NoPositionError
from ..catalog.options import Options, named_columns
from ..catalog.plan import Plan, Request
from ..catalog.provenance import our_keys
from ..catalog.values.block import RowSource
from ..catalog.values.checks import verdicts
from ..catalog.values.rows import Arrays, rows_in
from ..interrupts import check_interrupt
from ..io.atomic import atomic_write, check_destination
from ..io.base_reader import Reader
from ..io.base_writer import Writer
from ..io.formats import WRITERS, left_out, open_reader
from ..io.text.writer import CsvWriter
from ..notices import PROGRAM, Notice, amended, cure, for_shell, option
from ..progress import progress
from ..tabular.containers import Catalog
from ..tabular.names import fold, listing
from ..tabular.numbers import ColumnError
from ..tabular.text import read_text_columns
from .census import Census
from .summary import Summary, frame_and_sun, other_columns, what_was_not, what_was_read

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
def _pointing_to_inspect(
    source: Path, reader: Reader, kind: type[Exception]
) -> Iterator[None]:
    try:
        yield
    except kind as error:
        if str(source) == "-":
            raise
        pointer = (
            f"For all {len(reader.columns().columns)} columns and a complete command: "
            f"{for_shell([PROGRAM, 'inspect', str(source)])}"
        )
        raise amended(error, pointer) from None


def _rows_of(reader: Reader) -> RowSource:
    def batches(roles: Mapping[str, str]) -> Iterator[Catalog]:
        with closing(reader.batches(list(roles), roles)) as tables:
            yield from map(Catalog, tables)

    return RowSource(batches, lambda roles: Catalog(reader.head(roles)))


def first_of_repeats(
    reader: Reader, column_map: ColumnMap, options: Options
) -> dict[str, str]:
    """Return the ``columns=`` that confirm the first of several like-named columns."""
    named = {fold(name) for name in named_columns(options)}
    keys = {field.label: key for key, field in column_map.fields.items()}
    columns = [n for n in reader.ambiguous(column_map.roles) if fold(n) not in named]
    return {keys.get(name, name): name for name in columns}


def _plan(reader: Reader, request: Request) -> Plan:
    header = Catalog(reader.columns())
    try:
        plan = Plan(request, header, _rows_of(reader))
    except NoPositionError as error:
        if not reader.is_numbered:
            raise
        problem = "there is no line of column names, so the position has to be named."
        raise amended(error, problem=problem, file=reader.source.name) from None
    plan.column_map = with_parallax_error(header, request.options, plan.column_map)
    if first := first_of_repeats(reader, plan.column_map, request.options):
        name = next(iter(first.values()))
        problem = (
            f"several columns are named {name!r}. The second is called '{name}_1' here."
        )
        raise reader.source.error(
            Notice(problem, cure("To read the first", columns=first))
        )
    # The reader converts sexagesimal text to the column's unit, so it has to know it.
    for field in plan.column_map.fields.values():
        is_angle = field.syntax != "number" and isinstance(field.source, str)
        if is_angle and field.basis == "given":
            reader.header[field.source].unit = field.unit
    return plan


def transform_one(
    source: Path,
    destination: Path | None,
    request: Request,
    *,
    overwrite: bool,
    reading: Reading,
    show_progress: bool = True,
    when_complete: Callable[[os.stat_result], None] | None = None,
    opened: Callable[[], Reader] | None = None,
) -> Summary:
    """Transform a file. The destination `None` is CSV on standard output.

    ``opened`` gives the reader of a folder's part.
    """
    kind: type[Writer] = CsvWriter
    folder, output = None, _standard_output()
    if destination is not None:
        if destination.suffix.lower() not in WRITERS:
            raise ValueError(
                f"The output's format is told by its suffix, but {destination} has "
                f"none of {', '.join(WRITERS)}. For a folder, end the name with "
                f"{os.sep}."
            )
        kind = WRITERS[destination.suffix.lower()]
        real = Path(os.path.realpath(destination))
        check_destination(source, real, overwrite)
        folder, output = real.parent, atomic_write(real, overwrite, when_complete)

    summary = Summary(written=[] if destination is None else [str(destination)])
    if show_progress and destination is None:
        show_progress = not sys.stdout.isatty()
    with (
        output as stream,
        closing(kind(stream, folder)) as writer,
        progress(_STEPS, show_progress) as advance,
        ExitStack() as stack,
    ):
        hints = _names_given(request)
        reader = opened() if opened else open_reader(source, *reading, hints=hints)
        with _pointing_to_inspect(source, reader, ValueError):
            plan = _plan(reader, request)
        header = Catalog(reader.columns())
        prefix = request.options.prefix
        others = other_columns(header, _rows_of(reader), plan.column_map, prefix)
        roles = plan.roles
        numbers = {name: role for name, role in roles.items() if role == "number"}
        kernel, census = plan.kernel(), Census(plan.column_map.frame)
        shown, share_per_row, unfit = 0.0, 0.0, []

        def observe(inputs: Arrays, results: Arrays) -> None:
            census.observe(inputs, results)
            advance(share_per_row * rows_in(inputs))

        batches = stack.enter_context(closing(reader.batches(plan.columns, roles)))
        stack.enter_context(_pointing_to_inspect(source, reader, ColumnError))
        for number, batch in enumerate(batches):
            check_interrupt()
            read_text_columns(batch, numbers, census.counts["rows"])
            catalog = Catalog(batch)
            if number == 0:
                plan.inspect_ids(catalog)
            share = max(_STEPS * reader.source.fraction_read - shown, 0.0)
            share_per_row = share / max(catalog.rows, 1)
            result, counts = plan.run(
                catalog, kernel, first_row=census.counts["rows"], observe=observe
            )
            summary.counts += counts
            doubts = verdicts(plan.column_map, summary.counts)
            table = catalog.assemble(result)
            if number == 0 and request.options.keep == "all":
                unfit = [n for n in result.carried if not writer.can_hold(table[n])]
            table.remove_columns(unfit)
            table.meta = our_keys(table.meta)  # the input's may not fit the format
            writer.write(table)
            shown += share
        writer.finish()
    summary.counts += census.counts
    summary.histograms = census.histograms
    summary.count_skipped(reader.skipped_lines())
    summary.notices = [*reader.notices, *plan.notices(result), *doubts, *writer.notices]
    read_in = plan.column_map.frame
    is_dated = read_in.is_equatorial and not (read_in.is_icrs or "AFFINE" in table.meta)
    if is_dated and request.options.keep and request.options.input_frame is None:
        summary.notices.append(
            f"The kept positions are in {read_in.name}, as the input declares, but the "
            f"output does not say so. To read them again, give {option('input_frame')}."
        )
    if unfit:
        summary.notices.append(
            f"These columns hold arrays or objects that cannot be kept in "
            f"{writer.format_name}, and are left out: {listing(unfit)}. FITS "
            "holds arrays of one shape, and Parquet lists."
        )
    report = [
        frame_and_sun(plan.meta, read_in),
        what_was_read(plan.column_map),
        what_was_not(others),
        left_out(reader),
    ]
    summary.remarks = ["\n".join(lines) for lines in report if lines]
    return summary
