"""Our VOTable reader against astropy's, its refusals, and STILTS as a third party."""

import base64
import gzip
import re
import warnings

import numpy as np
import pytest
from astropy.io import votable
from astropy.table import MaskedColumn, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_array_equal
from support import DATA, SIX, assert_same_table, random_stars, values
from votables import needs_stilts, stilts

import astropy_galext as gx

ENCODINGS = ["tabledata", "binary", "binary2"]
WORDS = ["", "Gaia DR3 1", "a<b&c>", "]]>", "TR>", "x" * 70, "null", "two\nlines"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("astropy_galext.io.votable.reader.BLOCK_BYTES", 4099)


def by_astropy(path):
    with warnings.catch_warnings(action="ignore"):
        return votable.parse_single_table(path).to_table(use_names_over_ids=True)


def save(table, path, encoding, nulls=()):
    with warnings.catch_warnings(action="ignore"):
        document = votable.from_table(table)
        for field in document.get_first_table().fields:
            field.datatype = (
                "boolean"
                if field.datatype == "bit" and field.name[0] == "b"
                else field.datatype
            )
            field.values.null = 77 if field.name in nulls else None
            field._setup({}, None)  # makes the converter anew
        document.to_xml(str(path), tabledata_format=encoding)
    return path


def generated(seed, unusual=False):
    rng = np.random.default_rng(seed)
    rows, table = int(rng.choice([1, 7, 300])), Table()
    makers = {
        "b": lambda: rng.random(rows) < 0.5,
        "var": lambda: rng.choice(WORDS, rows).astype(object),
        "fixed": lambda: rng.choice(WORDS, rows).astype("S"),
        "wide": lambda: rng.choice(["ω Cen", "é", ""], rows),
        **{
            t: lambda t=t: rng.integers(70, 90, rows).astype(t)
            for t in ("u1", "i2", "i4")
        },
        "i8": lambda: rng.integers(-(2**63), 2**63, rows),
        **{
            t: lambda t=t: np.append(rng.normal(size=rows) * 1e5, [np.nan, np.inf])[
                2:
            ].astype(t)
            for t in ("f4", "f8")
        },
    }
    if unusual:
        makers |= {
            "array": lambda: rng.random((rows, 2)),
            "z": lambda: rng.random(rows) * 1j,
            "flag": makers["b"],
        }
    for i, kind in enumerate(rng.choice(list(makers), rng.integers(1, 25))):
        data = makers[kind]()
        mask = rng.random(data.shape) < (0 if kind == "var" else 0.2)
        table[f"{kind}_{i}"] = MaskedColumn(data, mask=mask)
    return table


def assert_same_cells(found, expected):
    assert found.colnames == expected.colnames
    for ours, theirs in zip(found.itercols(), expected.itercols(), strict=True):
        assert (ours.dtype, ours.unit, ours.description) == (
            theirs.dtype,
            theirs.unit,
            theirs.description,
        )
        assert_array_equal(ours.mask, theirs.mask, ours.name)
        assert_array_equal(
            np.asarray(ours)[~ours.mask], np.asarray(theirs)[~ours.mask], ours.name
        )


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("seed", range(16))
def test_generated_tables_are_read_as_astropy_reads_them(tmp_path, encoding, seed):
    table = generated(seed, unusual=seed % 4 == 3)
    nulls = (
        [name for name in table.colnames if name[0] in "iu"]
        if seed % 2 or encoding == "binary"
        else []
    )
    path = save(table, tmp_path / "t.vot", encoding, nulls)
    assert_same_cells(gx.read_table(path), by_astropy(path))


@pytest.mark.parametrize(
    "name", sorted(p.name for p in DATA.glob("catalogs/*.vot*")) or ["absent"]
)
@pytest.mark.filterwarnings("ignore:.*cut short")
def test_real_files_are_read_as_astropy_reads_them(real, tmp_path, name):
    content = real(name).read_bytes()
    content = gzip.decompress(content) if name.endswith("gz") else content
    # astropy 7.0 misreads a bounded length.
    (tmp_path / "t").write_bytes(re.sub(rb'arraysize="\d+\*', b'arraysize="*', content))
    found, expected = gx.read_table(real(name)), by_astropy(tmp_path / "t")
    for column in expected.itercols():
        column.unit = (
            found[column.name].unit
            if "Unrecognized" in repr(column.unit)
            else column.unit
        )
    assert_same_cells(found, expected)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.replace("<TD>a</TD>", "<TD><![CDATA[</TR></TABLEDATA>]]></TD>"),
        lambda t: t.replace("<TR>", "<!-- <TR><TD>1</TD></TR> --><TR>"),
        lambda t: t.replace("<TR>", '<TR ID="r">', 1).replace("<TD>8<", "<TD> 8 <"),
        lambda t: t.replace("<RESOURCE", "<!-- <TABLEDATA> --><RESOURCE"),
        lambda t: t.replace("<TD>a<", "<TD> &#233;&amp;\r\n.<").replace("\n", "\r\n"),
        lambda t: re.sub(r"<(/?)(?=[A-Z])", r"<\1v:", t).replace("xmlns=", "xmlns:v="),
        lambda t: t.replace(
            "<TABLE>", '<TABLE><FIELD name="q" datatype="int"/></TABLE><TABLE>'
        ),
    ],
)
def test_unusual_tabledata(tmp_path, change):
    table = Table(
        {
            "ra": np.arange(200.0),
            "dec": np.arange(200) % 90,
            "t": np.full(200, "a", object),
        }
    )
    path = save(table, tmp_path / "t.vot", "tabledata")
    path.write_bytes(change(path.read_text()).encode())
    with warnings.catch_warnings(action="ignore"):
        *_, last = votable.parse(path).iter_tables()
    assert_same_cells(gx.read_table(path), last.to_table(use_names_over_ids=True))


@pytest.fixture
def stars_file(tmp_path):
    def make(encoding):
        table = random_stars(100)["source_id", *SIX]
        table["designation"] = np.array([f"Gaia DR3 {i}" for i in range(100)], object)
        return save(table, tmp_path / "in.vot", encoding)

    return make


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_table_without_rows(stars_file, encoding):
    path = stars_file(encoding)
    path.write_text(re.sub(r'(?s)(?<=base64">)[^<]*|<TR>.*</TR>', "", path.read_text()))
    assert_same_cells(gx.read_table(path), by_astropy(path))
    assert gx.transform_file(path, path.with_name("out.vot")).rows == 0
    assert len(Table.read(path.with_name("out.vot"))) == 0


def assert_refused(path, message):
    with pytest.raises(ValueError, match=f"in.vot.*({message})"):
        gx.transform_file(path, path.with_name("out.fits"))
    assert [each.name for each in path.parent.iterdir()] == ["in.vot"]


@pytest.mark.parametrize("compress", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_file_cut_anywhere(stars_file, encoding, compress):
    path = stars_file(encoding)
    content = compress(path.read_bytes().rstrip())
    cuts = np.random.default_rng(0).integers(20, len(content), 25)
    for cut in (*cuts, len(content) - 1, len(content) - 30):
        path.write_bytes(content[:cut])
        assert_refused(path, "truncated")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda rows: base64.b64encode(rows[:-3]), "incomplete"),
        (lambda rows: base64.b64encode(rows)[:-1], "base64"),
        (lambda rows: base64.b64encode(rows).replace(b"A", b"!", 1), "base64"),
        (lambda rows: b"AA==" + base64.b64encode(rows), "base64"),
        (lambda rows: base64.b64encode(rows[:57] + b"\xff" * 4 + rows[61:]), "length"),
    ],
)
def test_damage_within_the_stream(stars_file, damage, message):
    path = stars_file("binary2")
    head, text, tail = re.split(rb'(?<=base64">)|(?=</STREAM)', path.read_bytes())
    path.write_bytes(head + damage(base64.b64decode(text)) + tail)
    assert_refused(path, message)


def test_an_absurd_count_of_rows_and_odd_line_ends(stars_file):
    path = stars_file("binary2")
    expected, text = by_astropy(path), path.read_text()
    head, rows, tail = re.split(r'(?<=base64">)|(?=</STREAM)', text)
    rows = re.sub(".{60}", "\\g<0>&#13;\n  ", rows)
    path.write_text(head.replace("<TABLE>", f'<TABLE nrows="{10**15}">') + rows + tail)
    assert_same_cells(gx.read_table(path), expected)


@pytest.mark.parametrize("place", ["<TABLE>", "</RESOURCE>"])
def test_the_querys_status(stars_file, place):
    path = stars_file("binary2")
    text = path.read_text().replace(
        place, f'<INFO name="QUERY_STATUS" value="STATUS_">why</INFO>{place}'
    )
    path.write_text(text.replace('"STATUS_"', '"ERROR"'))
    assert_refused(path, r"failed \(why")
    path.write_text(text.replace('"STATUS_"', '"OVERFLOW"'))
    for read in (
        gx.read_table,
        lambda p: gx.transform_file(p, p.with_name("out.fits")),
    ):
        with pytest.warns(AstropyUserWarning, match="cut short") as caught:
            read(path)
        assert len(caught) == 1


@pytest.mark.parametrize("row", ["<TR>", '<TR ID="a">'], ids=["usual", "unusual"])
def test_a_cell_that_is_no_number(tmp_path, row):
    path = save(
        Table({"ra": [1.5], "dec": [2.5], "parallax": [3.5], "n": [7]}),
        tmp_path / "in.vot",
        "tabledata",
    )
    text = path.read_text().replace("<TR>", row)
    path.write_text(text.replace("3.5", "1,5"))
    assert_refused(path, "'1,5'")
    path.write_text(
        text.replace("3.5", "null")
        .replace(">7<", "><")
        .replace('version="1.4"', 'version="1.2"')
    )
    found = gx.read_table(path)
    assert found["parallax"].mask.all()
    assert found["n"].mask.all()


def test_one_of_several_tables(tmp_path):
    document = votable.from_table(Table({"a": [1]}))
    for name, ra in (("north", 1.0), ("south", 2.0)):
        table = Table({"ra": [ra], "dec": [0.0]}, meta={"name": name})
        document.resources[0].tables.append(
            votable.tree.TableElement.from_table(document, table)
        )
    document.to_xml(str(path := tmp_path / "t.vot"), tabledata_format="binary2")
    assert [gx.read_table(path, table=t).columns[0][0] for t in (0, "north", "2")] == [
        1,
        1,
        2,
    ]
    with pytest.warns(
        AstropyUserWarning, match="'north' was read. Left out: 0, 'south'"
    ):
        gx.read_table(path)
    with pytest.raises(ValueError, match="no table 'east'.*'south'"):
        gx.read_table(path, table="east")


@pytest.fixture
def kept(tmp_path):
    table = random_stars(50)["source_id", *SIX]
    table["radial_velocity"][3] = np.nan
    table["name"] = ["ω Cen", "a<&>b", *["x"] * 48]
    table["flag"] = np.arange(50) % 2 == 0
    table["count"] = MaskedColumn(np.arange(50, dtype="i2"), mask=np.arange(50) == 7)
    table.write(tmp_path / "in.ecsv")
    return table


def test_control_characters_stay_as_they_are(tmp_path):
    Table({"ra": [1.0], "dec": [2.0], "t": ["a\x01\x1b🙂"]}).write(tmp_path / "in.csv")
    gx.transform_file(tmp_path / "in.csv", tmp_path / "out.vot", "icrs", keep="t")
    assert Table.read(tmp_path / "out.vot")["t"][0] == "a\x01\x1b🙂"
    (tmp_path / "in.csv").write_text("ra,dec,t\x01\n1,2,3\n")
    with pytest.raises(ValueError, match="cannot hold the name"):
        gx.transform_file(
            tmp_path / "in.csv", tmp_path / "new.vot", "icrs", keep="t\x01"
        )


@needs_stilts
@pytest.mark.parametrize(
    ("suffix", "kind"), [("vot", "votable"), ("fits", "fits"), ("csv", "csv")]
)
def test_stilts_reads_our_output(tmp_path, kept, suffix, kind):
    options = {
        "errors": "linear",
        "keep": ["flag", "count", *["name"] * (kind == "votable")],
    }
    for name in SIX:
        kept[f"{name}_error"] = 0.001
    kept.write(tmp_path / "in.ecsv", overwrite=True)
    with pytest.warns(AstropyUserWarning, match="correlation columns are absent"):
        gx.transform_file(
            tmp_path / "in.ecsv", ours := tmp_path / f"out.{suffix}", **options
        )
    stilts(
        "tcopy",
        f"in={ours}",
        f"ifmt={kind}",
        f"out={tmp_path / 'copy.vot'}",
        "ofmt=votable-binary2-inline",
    )
    found, expected = gx.read_table(tmp_path / "copy.vot"), gx.read_table(ours)
    assert_same_table(found, expected)
    assert_same_table(
        found["source_id", "flag", "count"], kept["source_id", "flag", "count"]
    )
    assert_array_equal(values(found["v_x"]), values(gx.transform_table(kept)["v_x"]))
    if kind == "votable":
        assert stilts("votlint", ours) == ""
