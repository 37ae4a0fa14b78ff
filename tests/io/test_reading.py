import bz2
import gzip
import json
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import (
    KM_S,
    SIX,
    assert_matches_oracle,
    assert_same_table,
    random_stars,
    values,
)

import astropy_galext as gx

CLEAN = """source_id,ra,dec,parallax,pmra,pmdec,radial_velocity,name
5929246508730155393,187.5,-0.5,0.25,-2.75,3.125,-40.5,Béta
5929246508730155521,15.25,45.75,1.5,0.5,-1.5,,007
"""
HEADER, FIRST, SECOND = CLEAN.splitlines()
EXPECTED = Table(
    rows=[
        (5929246508730155393, 187.5, -0.5, 0.25, -2.75, 3.125, -40.5, "Béta"),
        (5929246508730155521, 15.25, 45.75, 1.5, 0.5, -1.5, np.nan, "007"),
    ],
    names=HEADER.split(","),
)
SEMICOLONS = CLEAN.replace(",", ";")
VARIANTS = {
    "clean": CLEAN,
    **{
        e: CLEAN.encode(e)
        for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",nan,").replace(",", "   "),
    "commented header": "# a title\n# " + CLEAN.replace(",,", ',"",').replace(",", " "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "spaces after commas": CLEAN.replace(",", ", "),
    "spaces before quotes": CLEAN.replace(",", ", ").replace("007", '"007"'),
    "padded header": CLEAN.replace(HEADER, HEADER.replace(",", " , ")),
    "padded numbers": re.sub(r"-?\d+\.\d+", r"  \g<0> ", CLEAN),
    "title": f"My stars, by ra and dec,,,,,,\n\n{CLEAN}",
    "excel's hint": f"sep=;\n{SEMICOLONS}",
    "comments": f"# one\n{HEADER}\n{FIRST}\n#{FIRST}\n{SECOND}\n# end\n",
    "empty rows": f"\n{HEADER}\n\n{FIRST}\n,,,,,,,\n{SECOND}\n  \n",
    "empty cells only": f"{HEADER}\n{FIRST}\n,,,,,,,\n{SECOND}\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "fortran exponent": CLEAN.replace("187.5", "1.875D+02"),
    "sexagesimal": CLEAN.replace("187.5,-0.5", "12:30:00,-00:30:00").replace(
        "15.25,45.75", "01 01 00.0,+45 45 00"
    ),
    "lettered angles": CLEAN.replace("187.5,-0.5", "12h30m00s,-0°30′00″").replace(
        "15.25", "15d15m00s"
    ),
    "unit line": f"{HEADER}\n,deg,deg,mas,mas/yr,mas/yr,km/s,\n{FIRST}\n{SECOND}\n",
    "dashes for units": f"{HEADER}\n,-,-,-,-,-,-,\n{FIRST}\n{SECOND}\n",
    "units in headings": CLEAN.replace("parallax", "parallax [mas]").replace(
        "dec,p", "dec (deg),p"
    ),
    "vizier": (
        f"#\n#Title\n\n{HEADER}\n ,deg,deg,mas,mas/yr,mas/yr,km/s, \n"
        f"{'---,' * 7}---\n{FIRST} \n{SECOND}\n\n#Table\na,b\n1,2\n"
    ).replace(",", ";"),
    **{
        f"null {n}": CLEAN.replace(",,", f",{n},")
        for n in ("null", "NULL", "NaN", "N/A", "--", "None", r"\N", "  ")
    },
}


@pytest.fixture(params=["pyarrow", "csv"])
def parser(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setattr(
        "astropy_galext.io.text.parser.installed", lambda _: request.param == "pyarrow"
    )


@pytest.fixture
def save(tmp_path):
    def save(content, name="stars.dat"):
        (tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return tmp_path / name

    return save


@pytest.fixture
def small_batches(monkeypatch):
    for module in ("text.chunks", "fits.reader"):
        monkeypatch.setattr(f"astropy_galext.io.{module}.BATCH_BYTES", 2000)


def streamed(path, **options):
    gx.transform_file(path, path.with_name("out.ecsv"), overwrite=True, **options)
    return Table.read(path.with_name("out.ecsv"))


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_variants(parser, save, variant):
    found = gx.read_table(save(VARIANTS[variant]))
    assert found.colnames == EXPECTED.colnames
    for name in SIX:
        assert_allclose(values(found[name]), EXPECTED[name], rtol=1e-15)
    assert_same_table(found["source_id", "name"], EXPECTED["source_id", "name"])


def test_retyped_headers_and_declared_units(parser, save):
    header = "Source ID,RA,DEC,Parallax [arcsec],PMRA,PMDEC,Radial Velocity,name"
    expected = EXPECTED.copy()
    expected["parallax"] *= 1000
    assert_matches_oracle(streamed(save(CLEAN.replace(HEADER, header))), expected)
    mine = save("a title\n" + CLEAN.replace("ra,dec", "alpha,delta"))
    assert_matches_oracle(
        streamed(mine, columns={"ra": "alpha", "dec": "delta"}), EXPECTED
    )


def test_legacy_code_pages(parser, save):
    path = save(CLEAN.encode("cp1252"))
    assert_matches_oracle(streamed(path), EXPECTED)  # silent, as no text is carried
    with pytest.warns(AstropyUserWarning, match="Windows-1252"):
        assert gx.read_table(path)["name"][0] == "Béta"
    cyrillic = save(CLEAN.replace("Béta", "Вега").encode("cp1251"))
    assert gx.read_table(cyrillic, encoding="cp1251")["name"][0] == "Вега"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[:-20], "line 3: this row has 3 cells.*truncated"),
        (CLEAN.replace("0.25,", ""), "line 2: this row has 7 cells"),
        (CLEAN.replace("1.5,0", "1,5,0"), "line 3: this row has 9 cells.*decimal"),
        (CLEAN.replace("007", '"007'), "line 3.*quote"),
        (CLEAN.replace("Béta", '"Béta').replace("007", '"007'), "line 2.*quote"),
        (CLEAN.replace("45.75", "#DIV/0!"), "line 3: column 'dec' holds '#DIV/0!'"),
        (CLEAN.replace("45.75", "4__5"), "line 3: column 'dec'"),
        (CLEAN + HEADER, "line 4"),
        (CLEAN + "Total,1,2,3,4,5,6,", "line 4: column 'source_id'"),
        (SEMICOLONS.replace("3.125", "3,125"), "line 2.*thousands separator"),
        (
            SEMICOLONS.replace(".", ",").replace("3,125", "3.125"),
            "line 2.*thousands separator",
        ),
        (CLEAN.replace("187.5", "187:30:00"), "line 2.*hours"),
        (CLEAN.replace("pmra", "ra"), "several columns are named 'ra'"),
        ("one two\nthree 4 five\n6\n", "no line of column names"),
        (
            gzip.compress((CLEAN + (FIRST + "\n") * 999).encode())[:-30],
            r"line \d+.*truncated",
        ),
        (CLEAN.encode("utf-16")[:-1], "line 3.*truncated"),
        (b"", "empty"),
        (b"PK\x03\x04...", "zip"),
        (b"<!DOCTYPE html><html>", "web page"),
        (bytes(range(256)), "not CSV"),
        ('{"rows": []}', "not the Gaia Archive's"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_damage_and_ambiguity_are_named(parser, save, content, message):
    for read in (gx.read_table, streamed):
        with pytest.raises(ValueError, match=f"stars.dat.*{message}"):
            read(save(content))


@pytest.mark.parametrize(
    "ids",
    [
        ("5.92924650873015E+018", "5.9E+18"),
        ("5929246508730150000", "5929246508730160000"),
        ("6.87195E+11", "4295806720"),
    ],
)
def test_rounded_ids_are_not_passed_off(parser, save, ids):
    path = save(
        CLEAN.replace("5929246508730155393", ids[0]).replace(
            "5929246508730155521", ids[1]
        )
    )
    with pytest.warns(AstropyUserWarning, match="rounded"):
        assert gx.read_table(path)["source_id"].dtype.kind != "i"
    with pytest.warns(AstropyUserWarning, match="2 rows have an id that was rounded"):
        result = streamed(path)
    assert "source_id" not in result.colnames
    assert result["source_id_rounded"].tolist() == [float(i) for i in ids]


def test_columns_that_change_after_the_first_batch(parser, save, small_batches):
    rows = [f"{i},10,20,1,2,3,,{i},{i},,plain" for i in range(900)]
    rows[-1] = '899,10,20,1,2,3,4.5,0.5,007,late,"two\nlines, and a ""quote"""'
    path = save(
        "\n".join(
            ["source_id,ra,dec,parallax,pmra,pmdec,radial_velocity,a,b,c,d", *rows]
        )
    )
    gx.transform_file(path, path.with_name("out.fits"), keep=["a", "b", "c", "d"])
    for found in (gx.read_table(path), Table.read(path.with_name("out.fits"))):
        assert found["source_id"].tolist() == list(range(900))
        assert [found[name][-1] for name in "abcd"] == [
            0.5,
            "007",
            "late",
            'two\nlines, and a "quote"',
        ]
        assert [found[name][5] for name in "ab"] == [5.0, "5"]
    assert np.isfinite(values(found["v_x"])).tolist() == [False] * 899 + [True]
    with pytest.raises(ValueError, match="line 903"):
        gx.read_table(save(path.read_text() + "\n1,2"))
    with pytest.raises(ValueError, match="row 700"):
        streamed(save(path.read_text()[:-4].replace("700,10,20", "700,10,99")))


def test_ids_that_turn_bad_after_the_first_batch(parser, save, small_batches):
    rows = [f"{5929246508730155392 + 128 * i},10,20,1" for i in range(500)]
    path = save("\n".join(["source_id,ra,dec,parallax", *rows, "5.9E+18,10,20,1"]))
    with pytest.warns(AstropyUserWarning, match="rounded"):
        assert gx.read_table(path)["source_id"][0] == "5929246508730155392"
    with pytest.raises(ValueError, match="begins with exact ids"):
        streamed(path)


def test_text_that_resembles_numbers_is_unchanged(parser, save):
    path = save('ra,dec,flags,long,code\n1.5,2.5,"1,2",99999999999999999999,0x1A\n')
    assert list(gx.read_table(path)[0])[2:] == ["1,2", "99999999999999999999", "0x1A"]


def test_gaias_bulk_files(parser, save):
    kinds = ["int64", *["float64"] * 5, "float32", "string"]
    described = "".join(
        f"# -\n#   name: {n}\n#   datatype: {k}\n"
        for n, k in zip(EXPECTED.colnames, kinds, strict=True)
    )
    rows = CLEAN.replace(",,007", ",null,null")
    text = f"# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n{described}{rows}"
    found = gx.read_table(
        save(gzip.compress(text.encode()), "GaiaSource_000000-003111.csv.gz")
    )
    assert_same_table(found[found.colnames[:-1]], EXPECTED[found.colnames[:-1]])
    assert (found["name"].tolist(), found["radial_velocity"].dtype) == (
        ["Béta", None],
        np.float32,
    )


def write_json(table, path):
    kinds = {"i": "long", "f": "double"}
    fields = [
        {
            "name": c.name,
            "datatype": kinds[c.dtype.kind],
            "unit": c.unit and str(c.unit),
        }
        for c in table.itercols()
    ]
    path.write_text(
        json.dumps(
            {
                "metadata": fields,
                "data": list(zip(*(c.tolist() for c in table.itercols()), strict=True)),
            }
        )
    )


def with_another_table_first(table, path):
    fits.HDUList(
        [
            fits.PrimaryHDU(np.ones(5)),
            fits.table_to_hdu(Table({"a": [1]})),
            fits.table_to_hdu(table),
        ]
    ).writeto(path)


def with_ragged_column(table, path):
    table["spectrum"] = np.array(
        [np.arange(i % 3 + 1.0) for i in range(len(table))], dtype=object
    )
    table.write(path, format="fits")


FORMATS = {
    "ecsv": lambda t, p: t.write(p, format="ascii.ecsv"),
    "ecsv with mask": lambda t, p: t.write(
        p, format="ascii.ecsv", serialize_method="data_mask"
    ),
    "fits": lambda t, p: t.write(p, format="fits"),
    "fits with mask": lambda t, p: t.write(
        p, format="fits", serialize_method="data_mask"
    ),
    "fits of quantities": lambda t, p: QTable(t).write(p, format="fits"),
    "fits, second table": with_another_table_first,
    "fits, ragged": with_ragged_column,
    **{
        f"votable {k}": lambda t, p, k=k: t.write(
            p, format="votable", tabledata_format=k
        )
        for k in ("tabledata", "binary", "binary2")
    },
    "parquet": lambda t, p: (
        pytest.importorskip("pyarrow") and t.write(p, format="parquet")
    ),
    "hdf5": lambda t, p: (
        pytest.importorskip("h5py")
        and t.write(str(p), format="hdf5", path="a/b", serialize_meta=True)
    ),
    "json": write_json,
}


@pytest.fixture
def saved():
    """Return a table whose gap hides a zero, in units that are not the Archive's."""
    table = random_stars(300)["source_id", *SIX]
    table["radial_velocity"][5] = 0
    table["radial_velocity"] = MaskedColumn(
        table["radial_velocity"], mask=np.arange(300) == 5
    )
    other = table.copy()
    other["radial_velocity"] *= 1000
    other["radial_velocity"].unit = u.m / u.s
    return table, other


@pytest.mark.every_case
@pytest.mark.parametrize("compress", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_told_by_content(tmp_path, saved, monkeypatch, name, compress):
    monkeypatch.setattr("astropy_galext.io.fits.reader.BATCH_BYTES", 2000)
    expected, table = saved
    path = tmp_path / "misnamed.csv"
    FORMATS[name](table, path)
    path.write_bytes(compress(path.read_bytes()))
    for result in (gx.transform_table(gx.read_table(path)), streamed(path)):
        assert_matches_oracle(result, expected)
        assert result["source_id"].tolist() == expected["source_id"].tolist()
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 4 - 3])
    for read in (gx.read_table, streamed):
        with pytest.raises(ValueError, match="misnamed.csv.*truncated"):
            read(path)


@pytest.mark.parametrize("objects", [False, True])
def test_pyarrow_reads_gzipped_parquet_from_its_own_memory(
    tmp_path, table, monkeypatch, objects
):
    """Reading a Python file or Python's bytes, it can abort the process at exit."""
    parquet = pytest.importorskip("pyarrow.parquet")
    import pyarrow as pa

    path = tmp_path / "t.parquet"
    (QTable(table) if objects else table).write(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    given = set()

    def watch(module, name):
        original = getattr(module, name)

        def call(source, **options):
            given.add(type(source).__name__)
            return original(source, **options)

        monkeypatch.setattr(module, name, call)

    watch(parquet, "ParquetFile")
    watch(parquet, "read_table")
    watch(pa, "BufferReader")
    assert_same_table(gx.read_table(path), table)
    assert given == {"BufferReader", "Buffer"}


def test_astropys_parquet_through_another_library(tmp_path, saved):
    parquet = pytest.importorskip("pyarrow.parquet")
    expected, table = saved
    table.write(tmp_path / "t.parquet")
    assert_matches_oracle(
        gx.transform_table(parquet.read_table(tmp_path / "t.parquet")), expected
    )


def test_a_result_that_pandas_saved(tmp_path, table):
    pytest.importorskip("pyarrow")
    gx.transform_table(table.to_pandas()).to_parquet(tmp_path / "t")
    found = gx.read_table(tmp_path / "t")
    assert (found["v_x"].unit, found.meta["PARAMSET"]) == (KM_S, "gaia-tools")


def test_topcats_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    import pyarrow as pa

    described = (
        '<VOTABLE><RESOURCE><TABLE><FIELD name="rv" datatype="double" '
        'unit="km.s**-1"/></TABLE></RESOURCE></VOTABLE>'
    )
    parquet.write_table(
        pa.table({"rv": [1.0]}, metadata={"IVOA.VOTable-Parquet.content": described}),
        tmp_path / "t",
    )
    assert gx.read_table(tmp_path / "t")["rv"].unit == KM_S


def test_votables_in_other_encodings_and_with_sexagesimal_text(tmp_path, save):
    table = Table(
        {"RAJ2000": ["12 30 00.0"], "DEJ2000": ["-00 30 00"], "name": ["Béta"]}
    )
    table.write(tmp_path / "t.vot", format="votable")
    text = (tmp_path / "t.vot").read_text(encoding="utf-8")
    for content in (
        text.encode("utf-16"),
        f"\n{text}",
        text.replace("utf-8", "latin-1").encode("latin-1"),
    ):
        assert list(gx.read_table(save(content))[0]) == [
            pytest.approx(187.5),
            -0.5,
            "Béta",
        ]
    with pytest.raises(ValueError, match="not utf-8"):
        gx.read_table(save(text.encode("cp1252")))


def test_a_huge_file_that_must_be_held_is_refused_at_once(save, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.source.WHOLE_LIMIT", 10**6)
    content = b'{"data":' + b" " * 10**6
    for each in (content, gzip.compress(content)):
        with pytest.raises(ValueError, match="limit.*Parquet"):
            gx.read_table(save(each))


def test_missing_files(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        gx.read_table(tmp_path / "nothing.csv")
    with pytest.raises(IsADirectoryError):
        gx.read_table(tmp_path)
