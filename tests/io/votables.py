"""Write VOTables as the standard says, with nothing of astropy or the package."""

import base64
import shutil
import struct
import subprocess
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_array_equal

import astropy_galext as gx

ENCODINGS = ["TABLEDATA", "BINARY", "BINARY2"]
DTYPES = {
    "unsignedByte": "u1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "float": "f4",
    "double": "f8",
    "floatComplex": "c8",
    "doubleComplex": "c16",
}
SIZES = ["", "1", "3", "11", "*", "9*", "2x3", "2x*", "3x2x*", "2x4*"]


def needs_stilts(test):
    skip = pytest.mark.skipif(not shutil.which("stilts"), reason="needs STILTS")
    return pytest.mark.thorough(skip(test))


class Field(NamedTuple):
    name: str
    datatype: str
    cells: list  # each a text, or a flat list of items
    arraysize: str = ""
    attributes: str = ""


def doubles(name, numbers, attributes=""):
    return Field(name, "double", [[n] for n in numbers], "", attributes)


def sky(attributes=""):
    return [doubles("ra", [10, 11], attributes), doubles("dec", [20, 21], attributes)]


def random_field(
    rng, name, rows, datatypes=(*DTYPES, "boolean", "bit", "char", "unicodeChar")
):
    datatype, size = str(rng.choice(datatypes)), str(rng.choice(SIZES))
    fixed = int(np.prod([int(n) for n in size.split("x") if n.isdigit()]))
    cells = []
    for _ in range(rows):
        items = rng.integers(0, 6, fixed * (rng.integers(4) if "*" in size else 1))
        if datatype in DTYPES:
            cells.append((items * 25).astype(DTYPES[datatype]).tolist())
        elif datatype in {"boolean", "bit"}:
            cells.append((items > 2).tolist())
        else:
            cells.append("".join("ab<&é?"[item] for item in items))
    return Field(name, datatype, cells, size)


def _text(field, cell):
    if isinstance(cell, str):
        return escape(cell)
    if "Complex" in field.datatype:
        cell = [part for z in cell for part in (z.real, z.imag)]
    return " ".join(str(int(v) if isinstance(v, bool) else v) for v in cell)


def _bytes(field, cell):
    count = struct.pack(">I", len(cell)) if "*" in field.arraysize else b""
    if isinstance(cell, str):
        return count + cell.encode(
            "latin-1" if field.datatype == "char" else "utf-16-be"
        )
    if field.datatype == "boolean":
        return count + bytes(b"FT"[v] for v in cell)
    if field.datatype == "bit":
        return count + np.packbits(np.array(cell, bool)).tobytes()
    return count + np.array(cell, ">" + DTYPES[field.datatype]).tobytes()


def data(fields, encoding="TABLEDATA"):
    rows = [[(f, f.cells[i]) for f in fields] for i in range(len(fields[0].cells))]
    if encoding == "TABLEDATA":
        cells = ("".join(f"<TD>{_text(*cell)}</TD>" for cell in row) for row in rows)
        body = "".join(f"<TR>{each}</TR>\n" for each in cells)
    else:
        flags = bytes(-(-len(fields) // 8) * (encoding == "BINARY2"))
        stream = b"".join(flags + b"".join(_bytes(*c) for c in row) for row in rows)
        body = (
            f'<STREAM encoding="base64">{base64.encodebytes(stream).decode()}</STREAM>'
        )
    return f"<DATA><{encoding}>{body}</{encoding}></DATA>"


def declared(fields):
    return "".join(
        f'<FIELD name="{f.name}" datatype="{f.datatype}" {f.attributes}'
        + f' arraysize="{f.arraysize}"' * bool(f.arraysize)
        + "/>"
        for f in fields
    )


def table(fields, encoding="TABLEDATA", before=""):
    return f"<TABLE>{before}{declared(fields)}{data(fields, encoding)}</TABLE>"


def document(content, version="1.4"):
    return f'<VOTABLE version="{version}"><RESOURCE>{content}</RESOURCE></VOTABLE>'


def saved(folder, text):
    (folder / "in.vot").write_text(text, "utf-8")
    return folder / "in.vot"


def streamed(path, frame="icrs", **options):
    gx.transform_file(
        path, out := path.parent / "out.ecsv", frame, overwrite=True, **options
    )
    return Table.read(out)


def held(path, frame="icrs", table=None, **options):
    return gx.transform_table(gx.read_table(path, table=table), frame, **options)


both_doors = pytest.mark.parametrize("run", [streamed, held])


def assert_holds(found, fields):
    for field in fields:
        for ours, cell in zip(found[field.name], field.cells, strict=True):
            if isinstance(cell, str):
                assert "".join(np.ravel(ours)) == cell, field
            else:
                assert_array_equal(np.ravel(ours), cell, str(field))


def stilts(*words):
    done = subprocess.run(
        ["stilts", *map(str, words)], capture_output=True, text=True, check=True
    )
    return done.stdout + done.stderr
