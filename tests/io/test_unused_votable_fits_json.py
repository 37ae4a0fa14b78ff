"""What is not used cannot matter: random additions to VOTables, FITS and JSON."""

import gzip
import json
import struct

import numpy as np
import pytest
import votables
from astropy.io import fits
from support import SIX, assert_same_table, random_stars
from votables import ENCODINGS, both_doors, held, streamed

import astropy_galext as gx

ROWS = 5
STARS = random_stars(ROWS)[SIX]
ASIDES = [
    '<!-- <TABLE><FIELD name="ra"/><TABLEDATA><STREAM href="x"> GALEXT = 1 -->',
    "<?note <TABLEDATA> ?>",
    '<PARAM name="COMMENT" datatype="char" arraysize="13x2" value="a &gt; b"/>',
    '<PARAM name="n" datatype="int" value="none"><VALUES null="?"/></PARAM>',
    '<PARAM name="ra" datatype="quaternion" arraysize="*x*" unit="]" value=""/>',
    '<INFO name="note" value="é"><![CDATA[<TABLEDATA></TABLE>]]></INFO>',
    "<DESCRIPTION><TABLE><TR><TD>HTML</TD></TR></TABLE></DESCRIPTION>",
    '<GROUP name="g"><PARAMref ref="absent"/></GROUP>',
    '<LINK href="file:///absent"/>',
]
# A column's TFORM, the bytes of a cell, and its other cards.
FITS_COLUMNS = [
    ("0D", b"", {}),
    ("13X", b"\xff\0", {}),
    ("2M", bytes(32), {"TUNIT": "per sq. deg"}),
    ("3L", b"T\0F", {}),
    ("6A", b"caf\xe9  ", {"TDIM": "(3,2)"}),
    ("3A", b"abc", {"TDISP": "F9.2"}),
    ("6J", bytes(24), {"TDIM": "(4,2)"}),
    ("3I", bytes(6), {"TSCAL": 0.5, "TNULL": 0}),
    ("B", b"\1", {"TNULL": -999}),
    ("K", bytes(8), {"TZERO": 5}),
    ("D", bytes(8), {"TUCD": 5}),
    ("PJ(2)", struct.pack(">ii", 2, 0), {"TNULL": 0}),
    ("QD(1)", struct.pack(">qq", 1, 0), {}),
]
FITS_CARDS = [
    "COMMENT é",
    "HISTORY END",
    "DATE-OBS= 2020-01-01T00",
    "OBSERVER= 'a\tb'",
    "UNDEF   =",
]
JSON_CELLS = [
    None,
    1,
    2.5,
    10**30,
    1e300,
    "n/a",
    "], [",
    True,
    [1, 2],
    [[1], []],
    {"data": [1]},
]


def some(rng, choices, most=4):
    return [choices[i] for i in rng.integers(len(choices), size=rng.integers(most))]


def among(rng, used, unused):
    """Mix two lists. The order of the first is kept."""
    mixed = list(used)
    for each in unused:
        mixed.insert(rng.integers(len(mixed) + 1), each)
    return mixed


def votable(rng):
    def fields(rows):
        names = some(rng, ["u", "u2", "a b", "", "ω"], most=12)
        return [votables.random_field(rng, name, rows) for name in ["w", *names]]

    def others():
        tables = [votables.table(fields(2), rng.choice(ENCODINGS)) for _ in range(2)]
        nested = f'<RESOURCE><COOSYS ID="c" system="eq_FK4"/>{tables[0]}</RESOURCE>'
        return "".join(some(rng, [*ASIDES, *[nested, tables[1]] * 3]))

    stars = [votables.doubles(name, STARS[name].tolist()) for name in SIX]
    table = votables.table(
        among(rng, stars, fields(ROWS)),
        rng.choice(ENCODINGS),
        before="".join(some(rng, ASIDES)),
    )
    table = table.replace("</TR>\n", "</TR>" + "".join(some(rng, ASIDES[:2], most=2)))
    version = rng.choice(["1.1", "1.2", "1.4"])
    return votables.document(others() + table + others(), version).encode()


def bintable(columns, cards=()):
    """Return an HDU of columns, each as its name, TFORM, cells and other cards."""
    rows = [b"".join(row) for row in zip(*(c[2] for c in columns), strict=True)]
    heap = bytes(8 * any(form[0] in "PQ" for _, form, _, _ in columns))
    header = fits.BinTableHDU().header
    header.update(
        NAXIS1=len(rows[0]), NAXIS2=len(rows), PCOUNT=len(heap), TFIELDS=len(columns)
    )
    for place, (name, form, _, more) in enumerate(columns, start=1):
        keys = {"TFORM": form, **more} | ({"TTYPE": name} if name else {})
        header.update({f"{key}{place}": value for key, value in keys.items()})
    text = header.tostring(endcard=False, padding=False)
    text += "".join(card.ljust(80) for card in (*cards, "END"))
    body = b"".join(rows) + heap
    return (
        (text + " " * (-len(text) % 2880)).encode("latin-1")
        + body
        + bytes(-len(body) % 2880)
    )


def fits_column(name, numbers):
    return name, "D", [struct.pack(">d", number) for number in numbers], {}


PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def fits_file(rng):
    def unused():
        return [
            (["u", "U", "u2", "a b", None][rng.integers(5)], form, [cell] * ROWS, cards)
            for form, cell, cards in some(rng, FITS_COLUMNS, most=8)
        ]

    def others():
        image = fits.ImageHDU(np.zeros(2880, "u1")).header.tostring().encode() + bytes(
            2880
        )
        table = bintable(
            [fits_column("w", range(ROWS)), *unused()], some(rng, FITS_CARDS)
        )
        return b"".join(some(rng, [image, table], most=3))

    stars = [fits_column(name, STARS[name]) for name in SIX]
    table = bintable(among(rng, stars, unused()), some(rng, FITS_CARDS))
    return PRIMARY + others() + table + others()


def archive_json(rng):
    stars = [({"name": n, "datatype": "double"}, STARS[n].tolist()) for n in SIX]
    unused = []
    for name in some(rng, ["u", "u_1", "data", "metadata", None], most=10):
        datatype = some(rng, ["long", "float", "boolean", "char", None, [1]], most=2)
        field = {"name": name, "datatype": next(iter(datatype), "double"), "unit": 1e-3}
        cells = [JSON_CELLS[i] for i in rng.integers(len(JSON_CELLS), size=2)]
        unused.append((field, [cells[i] for i in rng.integers(2, size=ROWS)]))
    fields, columns = zip(*among(rng, stars, unused), strict=True)
    parts = [("metadata", fields), ("data", list(zip(*columns, strict=True)))]
    return json.dumps(
        dict(among(rng, parts, [("info", {"data": [[1], [2]]})]))
    ).encode()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("write", [votable, fits_file, archive_json])
def test_unused_columns_tables_and_comments_change_no_result(tmp_path, write, seed):
    content = write(np.random.default_rng(seed))
    (path := tmp_path / "in").write_bytes(
        content if seed % 4 else gzip.compress(content)
    )
    expected = gx.transform_table(STARS)
    assert_same_table(streamed(path, None), expected)
    assert_same_table(held(path, None), expected)


def test_long_integers_with_an_offset_stay_exact(tmp_path):
    column = ("n", "K", [struct.pack(">q", 2**60 + 1)], {"TZERO": 5})
    (tmp_path / "in").write_bytes(PRIMARY + bintable([column]))
    assert gx.read_table(tmp_path / "in")["n"].tolist() == [2**60 + 6]


def test_tnull_within_arrays_of_varying_length(tmp_path):
    column = ("n", "PJ(2)", [struct.pack(">ii", 2, 0)], {"TNULL": 0})
    (tmp_path / "in").write_bytes(PRIMARY + bintable([column]))
    assert gx.read_table(tmp_path / "in")["n"][0].tolist() == [None, None]


@both_doors
def test_text_among_the_used_numbers_of_json_is_refused(tmp_path, run):
    fields = [
        {"name": name, "datatype": "double"} for name in ("ra", "dec", "parallax")
    ]
    content = {"metadata": fields, "data": [[1, 2, 3], [1, 2, "large"]]}
    (tmp_path / "in").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="parallax.*large"):
        run(tmp_path / "in")


def test_json_that_is_nested_too_deeply(tmp_path):
    (tmp_path / "in").write_text('{"data": ' + "[" * 1_000_000)
    with pytest.raises(ValueError, match="nested too deeply"):
        gx.read_table(tmp_path / "in")
