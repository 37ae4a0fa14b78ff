"""In a table in text, what is not used cannot matter."""

import csv
import io
import random
from typing import NamedTuple

import pytest
from astropy.table import Table
from numpy.testing import assert_allclose
from support import SIX, random_stars, values

import astropy_galext as gx

RULE = "-" * 80
STARS = random_stars(6)[SIX]
NAMES = ["note", "2020", "flag", "RV", "Plx", "q1", "q2", "mass"]
CELLS = {
    "int": ["1", "-7", "", "99999999999999999999", "007"],
    "float": ["1.5", "nan", "1e400", "", "<0.1", "***", "1.5D3"],
    "text": ["L", "B", "a b", "1,2", "x;y", "ra", "é", "5'", "--", "*", "#3", "a|b"],
    "array": ["[1,2]", "[3]", "[]"],
}
COMMENTS = [
    "a remark",
    "ra and dec are of J2000",
    'one,"two',
    'one "two',
    "1 2 3",
    "w, " * 15,
    "w " * 15,
    "w\t" * 15,
]


class Col(NamedTuple):
    name: str
    kind: str
    cells: list[str]

    @property
    def width(self):
        return max(8, *map(len, [self.name, *self.cells]))


USED = [Col(c.name, "float", [repr(v) for v in c.tolist()]) for c in STARS.itercols()]


def rows_of(columns):
    return list(zip(*(column.cells for column in columns), strict=True))


def aligned(columns):
    return [
        " ".join(cell.rjust(c.width) for cell, c in zip(row, columns, strict=True))
        for row in rows_of(columns)
    ]


def sprinkled(lines, remarks, mark, rng):
    lines = list(lines)
    for remark in remarks:
        lines.insert(rng.randint(0, len(lines)), f"{mark} {remark}")
    return lines


def delimited(columns, remarks, rng, delimiter):
    writer = csv.writer(stream := io.StringIO(), delimiter=delimiter)
    writer.writerows([[column.name for column in columns], *rows_of(columns)])
    return sprinkled(stream.getvalue().splitlines(), remarks, "#", rng)


def ecsv(columns, remarks, rng):
    lines = ["# %ECSV 1.0", "# ---", "# delimiter: ','", "# datatype:"]
    for column in columns:
        kind = "float64" if column in USED else "string"
        subtype = ", subtype: 'int64[null]'" * (column.kind == "array")
        lines.append(f"# - {{name: '{column.name}', datatype: {kind}{subtype}}}")
    names, *rows = delimited(columns, [], rng, ",")
    return [*lines, names, *sprinkled(rows, remarks, "#", rng)]


def description(columns, remarks, name="stars.dat"):
    lines, start = [f"Byte-by-byte Description of file: {name}", RULE, "Bytes", RULE], 1
    for column in columns:
        form = {"int": "I", "float": "F", "text": "A", "array": "2I"}[column.kind]
        end = start + column.width - 1
        lines.append(f"{start:4}-{end:3} {form}{column.width} --- {column.name} ? A")
        lines += [" " * 30 + remark for remark in remarks[:1] if column not in USED]
        start = end + 2
    notes = [f"Note ({n}): {remark}" for n, remark in enumerate(remarks, start=1)]
    return [*lines, RULE, *notes, *[RULE] * bool(notes)]


def ipac(columns, remarks, rng):
    kinds = {"int": "long", "float": "doub", "text": "char", "array": "array"}
    headings = [
        "|" + "|".join(text(c).rjust(c.width) for c in columns) + "|"
        for text in (lambda c: c.name, lambda c: kinds[c.kind])
    ]
    rows = sprinkled([f" {row}" for row in aligned(columns)], remarks, "\\", rng)
    return [*(f"\\ {remark}" for remark in remarks), *headings, *rows]


WRITERS = {
    "csv": lambda *parts: delimited(*parts, ","),
    "tsv": lambda *parts: delimited(*parts, "\t"),
    "ecsv": ecsv,
    "ipac": ipac,
    "mrt": lambda columns, remarks, _: description(columns, remarks) + aligned(columns),
    "cds": lambda columns, remarks, rng: sprinkled(aligned(columns), remarks, "#", rng),
}


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", WRITERS)
def test_unused_columns_tables_and_comments_change_nothing(tmp_path, kind, seed):
    rng, columns = random.Random(seed), list(USED)
    for name in rng.sample(NAMES, rng.randint(1, len(NAMES))):
        holds = rng.choice(list(CELLS))
        unused = Col(name, holds, rng.choices(CELLS[holds], k=len(STARS)))
        columns.insert(rng.randint(0, len(columns)), unused)
    remarks = rng.sample(COMMENTS, rng.randint(0, 4))
    readme = description(columns[::-1], remarks, "other.dat")
    readme += description(columns, remarks) * (kind == "cds")
    (tmp_path / "ReadMe").write_text("\n".join(readme))
    path, output = tmp_path / "stars.dat", tmp_path / "out.ecsv"
    lines = WRITERS[kind](columns, remarks, rng)
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")

    gx.transform_file(path, output)
    expected = gx.transform_table(STARS)
    for found in (Table.read(output), gx.transform_table(gx.read_table(path))):
        for name in expected.colnames:
            assert_allclose(values(found[name]), values(expected[name]), rtol=1e-9)
