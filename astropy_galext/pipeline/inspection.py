"""Report what the start of a file holds, and the command that would transform it."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np

from ..catalog.columns.hints import HINTS
from ..catalog.columns.model import ColumnMap
from ..catalog.options import Options
from ..catalog.plan import Plan, Request
from ..catalog.suggestions.advice import MOTIONS, absent_kinds
from ..catalog.suggestions.ranking import DEPTHS, could_serve, is_flag
from ..io.base_reader import Reader
from ..io.formats import left_out, open_reader
from ..notices import BLANKS, PROGRAM, flag, flags_of, for_shell
from ..tabular.containers import Catalog
from ..tabular.numbers import to_floats
from .census import Census, medians
from .one_file import Reading, first_of_repeats
from .proposal import complete
from .summary import aligned, other_columns, what_was_not, what_was_read
from .trial import Advice, FileStart, Trial, find_positions

_WORDS = {
    **dict.fromkeys(DEPTHS, "distance"),
    **dict.fromkeys(MOTIONS, "proper motion"),
    "radial_velocity": "radial velocity",
}
_ORDER = (
    "input_frame",
    "frame",
    "distance",
    "columns",
    "radial_velocity_frame",
    "units",
    "missing",
)


def inspect_file(path: Path, reading: Reading) -> list[str]:
    """Return the lines of the report, which ends with the command."""
    reader = open_reader(path, *reading, start_only=True)
    start = FileStart.of(reader)
    trial, advice = find_positions(start)
    names = start.header.names
    if trial.column_map is None or ("columns", "ra") in advice.blanks:
        columns = []
    else:
        columns = _columns_read(trial, trial.column_map)
    final = trial
    if trial.refusal is None:
        advice = complete(start, advice, trial, partial(_greatest, path, reading))
        final = start.attempt(advice)
        if final.column_map and (
            first := first_of_repeats(
                reader, final.column_map, Options(**advice.options)
            )
        ):
            note = "Where a name is repeated, the first is read. The second ends in _1."
            advice += Advice({"columns": first}, (note,))
        ending = _outcome(start, advice)
        ending += _command(path, [*_opening_flags(reader, reading), *_flags(advice)])
    else:
        ending = ["No command is proposed, as that has to be mended first."]

    name = path if path.is_dir() else reader.source.name
    notes = dict.fromkeys([*reader.notices, *advice.notes])
    others = other_columns(start.header, start.rows, trial.column_map)
    shown = {each.column for choice in others for each in choice}
    return [
        f"{name}: {reader.format}, {len(names)} columns.",
        *left_out(reader),
        *columns,
        *what_was_not(others, least=0.0),
        *_unread(start, final, advice, shown),
        *(f"Note: {note}" for note in notes),
        *ending,
    ]


def _outcome(start: FileStart, advice: Advice) -> list[str]:
    """Return the medians that a complete command gives for the first rows."""
    if advice.blanks:
        return []
    with suppress(ValueError):  # that is for transform to report
        plan = Plan(Request.make(Options(**advice.options)), start.header, start.rows)
        census, head = Census(plan.column_map.frame), start.rows.head(plan.roles)
        plan.run(head, plan.kernel(), observe=census.observe)
        if lines := medians(census.histograms):
            lead = (
                f"For the first {head.rows} rows, the command below gives this, in "
                f"{plan.meta['FRAME']}:"
            )
            return [lead, *(f"  {line}" for line in lines)]
    return []


def _unread(
    start: FileStart, trial: Trial, advice: Advice, shown: set[str]
) -> list[str]:
    """Return the other columns, with the ranges of those that could fill a gap."""
    header, column_map = start.header, trial.column_map
    kinds: Sequence[str] = tuple(HINTS)
    if column_map is not None and ("columns", "ra") not in advice.blanks:
        kinds, shown = absent_kinds(column_map), shown | {*column_map.roles}
    names = [name for name in dict.fromkeys(header.names) if name not in shown]
    suited = [name for name in names if could_serve(header, name, kinds)]
    rows = []
    for name, values in start.rows.numbers(suited).items():
        if (present := values[np.isfinite(values)]).size and not is_flag(present):
            extent = f"{present.min():.4g} to {present.max():.4g}"
            rows.append([name, str(header.unit(name) or "no unit"), extent])
    wanted = dict.fromkeys(_WORDS.get(kind, "position") for kind in kinds)
    lead = (
        f"No {' or '.join(wanted)} was recognised. Any of these unread numbers may be "
        "one:"
    )
    lines = [lead, *aligned(rows)] if rows else []
    listed = {name for name, *_ in rows}
    if rest := [str(name) for name in names if name not in listed]:
        lines += textwrap.wrap(
            f"Other columns: {', '.join(rest)}",
            88,
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
    return lines


def _greatest(path: Path, reading: Reading, column: str, limit: float) -> float:
    """Return a column's greatest value in the whole file, or the first over a limit."""
    greatest = -np.inf
    # Standard input cannot be read again, and damage is for transform to report.
    with suppress(ValueError):
        if str(path) != "-":
            reader = open_reader(path, *reading)
            with closing(reader.batches([column], {column: "lenient"})) as batches:
                for batch in batches:
                    values = to_floats(Catalog(batch).cells(column), column, bad=np.nan)
                    greatest = values[np.isfinite(values)].max(initial=greatest)
                    if greatest > limit:
                        break
    return float(greatest)


def _columns_read(trial: Trial, column_map: ColumnMap) -> list[str]:
    shares = {column_map.labels[key]: trial.filled(key) for key in trial.values}
    lead, *lines = what_was_read(column_map, shares)
    return [
        f"{lead.removesuffix(':')}, judged by {trial.rows} rows from the start:",
        *lines,
    ]


def _opening_flags(reader: Reader, reading: Reading) -> list[str]:
    given = reading._asdict()
    if reading.table is None and any(reader.left_out.values()):
        given["table"] = reader.table_name  # one of several with positions
    pairs = [(flag(name), str(v)) for name, v in given.items() if v is not None]
    return [word for pair in pairs for word in pair]


def _flags(advice: Advice) -> Iterator[str]:
    options = {name: advice.options[name] for name in _ORDER if name in advice.options}
    for name, *key in advice.blanks:
        options[name] = {**options[name], key[0]: ...} if key else ...
    return flags_of(options)


def _command(path: Path, flags: list[str]) -> list[str]:
    source, stem = str(path), path.resolve().name.split(".")[0].lstrip("-")
    if source == "-":
        stem = "stars"
    elif source.startswith("-"):  # it would pass for a flag
        source = f"./{source}"
    command = for_shell(
        [PROGRAM, "transform", source, f"{stem}_transformed.fits", *flags]
    )
    blanks = [blank for blank in dict.fromkeys(BLANKS.values()) if blank in command]
    lead = f"Fill in {' and '.join(blanks)}, and run" if blanks else "To transform it"
    return [f"{lead}:", f"  {command}"]
