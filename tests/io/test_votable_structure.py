"""Every kind of FIELD, the layouts of documents, and what a VOTable may not ask for."""

import os
import re
import warnings

import numpy as np
import pytest
from astropy.io import fits, votable
from astropy.table import Table
from numpy.testing import assert_allclose
from votables import (
    DTYPES,
    ENCODINGS,
    Field,
    assert_holds,
    both_doors,
    data,
    declared,
    document,
    doubles,
    needs_stilts,
    random_field,
    saved,
    sky,
    stilts,
    streamed,
    table,
)

import astropy_galext as gx
from astropy_galext.cli import main


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("astropy_galext.io.votable.reader.BLOCK_BYTES", 61)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("seed", range(3))
def test_cells_of_any_type_and_shape_are_read(tmp_path, encoding, seed):
    rng = np.random.default_rng(seed)
    fields = [random_field(rng, f"c{i}", 4) for i in range(80)]
    found = gx.read_table(saved(tmp_path, document(table(fields, encoding))))
    assert_holds(found, fields)


@needs_stilts
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("BINARY2", "tabledata"),
        ("TABLEDATA", "binary2-inline"),
        ("BINARY", "binary-inline"),
    ],
)
def test_stilts_agrees_on_generated_tables(tmp_path, ours, theirs):
    rng = np.random.default_rng(len(theirs))
    kinds = (*list(DTYPES)[:6], "boolean", "char", "unicodeChar")
    fields = [random_field(rng, f"c{i}", 5, kinds) for i in range(150)]
    path = saved(tmp_path, document(table(fields, ours)))
    stilts("tcopy", path, copy := tmp_path / "copy.vot", f"ofmt=votable-{theirs}")
    assert_holds(gx.read_table(copy), fields)


@needs_stilts
def test_stilts_copy_of_fits_with_comments_and_a_matrix(tmp_path):
    hdu = fits.table_to_hdu(Table({"ra": np.arange(20.0), "dec": np.ones(20)}))
    hdu.header.add_comment("first comment")
    hdu.header.add_comment("second")
    hdu.writeto(tmp_path / "s.fits")
    stilts(
        "tpipe",
        tmp_path / "s.fits",
        "cmd=addcol -shape 2,* m array(1.,2.,3.,4.)",
        "ofmt=votable-binary2-inline",
        f"out={tmp_path / 's.vot'}",
    )
    assert_allclose(streamed(tmp_path / "s.vot")["ra"], np.arange(20), atol=1e-12)


@pytest.mark.parametrize("is_signed", [True, False])
@pytest.mark.parametrize(
    ("datatype", "size", "cell"),
    [("double", "2x*", [[1.0, 2], [3, 4]]), ("bit", "*", [True, False, True])],
)
def test_lengths_as_astropy_counts_them(tmp_path, datatype, size, cell, is_signed):
    items = np.ravel(cell).tolist()
    path = saved(
        tmp_path, document(table([Field("m", datatype, [items] * 2, size), *sky()]))
    )
    with warnings.catch_warnings(action="ignore"):
        votable.parse(path).to_xml(str(path), tabledata_format="binary2")
    if not is_signed:
        path.write_text(re.sub("(?s)<!--.*?-->", "", path.read_text()))
    found = gx.read_table(path)
    assert (found["m"][1].tolist(), found["ra"].tolist()) == (cell, [10, 11])


@both_doors
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_arraysize_of_one_is_a_number(tmp_path, run, encoding):
    path = saved(tmp_path, document(table(sky('arraysize="1"'), encoding)))
    assert_allclose(run(path)["ra"], [10, 11])


@pytest.mark.parametrize("size", ["", "2", "2*"])
def test_text_is_not_cut_to_its_arraysize(tmp_path, size):
    path = saved(tmp_path, document(table([Field("t", "char", ["4.75"], size)])))
    assert gx.read_table(path)["t"][0] == "4.75"


def test_an_empty_integer_is_missing_with_a_prefix_in_version_1_2(tmp_path):
    text = document(table([Field("n", "int", [[], [3]])]), "1.2")
    text = re.sub("<(/?)", r"<\1v-o:", text).replace("version", 'xmlns:v-o="a" version')
    path = saved(tmp_path, f"<?xml version='1.0'?>{text}")
    assert gx.read_table(path)["n"].tolist() == [None, 3]


def test_a_null_that_another_field_declares(tmp_path):
    fields = [Field("n", "int", [[255], [3]])]
    text = (
        '<TABLE><FIELD name="n" datatype="int"><VALUES ref="v"/></FIELD>'
        f'{data(fields)}</TABLE><PARAM name="p" datatype="int" value="1">'
        '<VALUES ID="v" null="0xff"/></PARAM>'
    )
    assert gx.read_table(saved(tmp_path, document(text)))["n"].tolist() == [None, 3]


def test_a_cell_in_base64(tmp_path):
    text = table(sky()).replace("<TD>10<", '<TD encoding="base64">P/gAAAAAAAA=<')
    assert gx.read_table(saved(tmp_path, document(text)))["ra"].tolist() == [1.5, 11]


@pytest.mark.parametrize("wrap", ["<![CDATA[{}]]>", "<!-- </STREAM> -->{}<!-- a -->"])
def test_a_stream_with_cdata_or_comments(tmp_path, wrap):
    text = re.sub(
        '(?<=base64">)[^<]*', lambda m: wrap.format(m[0]), table(sky(), "BINARY")
    )
    assert gx.read_table(saved(tmp_path, document(text)))["ra"].tolist() == [10, 11]


@pytest.mark.parametrize("cells", ["", "<TD>1</TD><TD>11</TD>"])
def test_a_short_or_long_row_is_refused(tmp_path, cells):
    path = saved(tmp_path, document(table(sky()).replace("<TD>11</TD>", cells)))
    with pytest.raises(ValueError, match="has . cells for 2 columns"):
        gx.read_table(path)


def test_a_second_set_of_rows_is_not_dropped(tmp_path):
    text = table(sky()).replace("</TABLE>", f"{data(sky())}</TABLE>")
    with pytest.raises(ValueError, match="several sets of rows"):
        gx.read_table(saved(tmp_path, document(text)))


def test_blocks_may_end_anywhere(tmp_path, monkeypatch):
    monkeypatch.setattr("astropy_galext.io.votable.reader.BLOCK_BYTES", 1)
    path = saved(tmp_path, document("".join(table(sky(), e) for e in ENCODINGS)))
    assert [gx.read_table(path, table=i)["ra"][1] for i in range(3)] == [11] * 3


def test_a_repeated_name_does_not_take_another_columns(tmp_path):
    fields = [doubles(name, [i]) for i, name in enumerate(["a", "a", "a2"])]
    found = gx.read_table(saved(tmp_path, document(table(fields))))
    assert dict(found[0]) == {"a": 0, "a3": 1, "a2": 2}


@both_doors
@pytest.mark.parametrize("order", [1, -1], ids=["before", "after"])
def test_a_table_takes_the_fields_that_it_refers_to(tmp_path, run, order):
    parts = [
        f'<TABLE ID="m">{declared(sky())}</TABLE>',
        f'<TABLE ref="m">{data(sky())}</TABLE>',
    ]
    assert_allclose(
        run(saved(tmp_path, document("".join(parts[::order]))))["ra"], [10, 11]
    )


@both_doors
@pytest.mark.parametrize(("place", "dec"), [(0, 1), (1, np.degrees(1))])
def test_tables_of_nested_resources_keep_their_units(tmp_path, run, place, dec):
    inner, outer = (
        table([doubles(name, [1], f'unit="{unit}"') for name in ("ra", "dec")])
        for unit in ("deg", "rad")
    )
    path = saved(tmp_path, document(f"<RESOURCE>{inner}</RESOURCE>{outer}"))
    assert_allclose(run(path, table=place)["dec"], [dec])


def test_a_table_without_rows_does_not_get_the_next_ones(tmp_path):
    path = saved(tmp_path, document(f"<TABLE>{declared(sky())}</TABLE>{table(sky())}"))
    assert len(gx.read_table(path, table=0)) == 0


def test_viziers_tables_have_their_own_columns(real, monkeypatch):
    monkeypatch.undo()
    path = real("vizier_360_tables.xml")
    tables = re.findall(r'(?s)<TABLE [^>]*name="(.*?)"(.*?)</TABLE>', path.read_text())
    for name, text in [*tables[::24], ("II/7A/catalog", dict(tables)["II/7A/catalog"])]:
        expected = re.findall('<FIELD name="(.*?)"', text)
        assert gx.read_table(path, table=name).colnames == expected


@pytest.fixture
def elsewhere(tmp_path):
    """A local file with the rows of `sky`."""
    (path := tmp_path / "rows").write_bytes(np.array([10, 20, 11, 21], ">f8").tobytes())
    return path


def referring(address, kind="BINARY"):
    rows = f'<DATA><{kind}><STREAM href="{address}"/></{kind}></DATA>'
    return f"<TABLE>{declared(sky())}{rows}</TABLE>"


@both_doors
@pytest.mark.parametrize("kind", ["BINARY", "BINARY2", "FITS", "PARQUET"])
def test_rows_in_another_file_are_refused(tmp_path, elsewhere, run, kind):
    path = saved(tmp_path, document(referring(elsewhere.as_uri(), kind)))
    with pytest.raises(ValueError, match="STREAM href.*never opened"):
        run(path)


def test_inspect_refuses_rows_in_another_file(tmp_path, elsewhere, capsys):
    main(
        ["inspect", os.fspath(saved(tmp_path, document(referring(elsewhere.as_uri()))))]
    )
    assert "never opened" in capsys.readouterr().err


@both_doors
def test_the_reference_of_another_table_is_not_followed(tmp_path, run):
    path = saved(
        tmp_path, document(referring((tmp_path / "absent").as_uri()) + table(sky()))
    )
    assert_allclose(run(path, table=1)["ra"], [10, 11])


def test_an_external_entity_is_refused(tmp_path, elsewhere):
    head = f'<!DOCTYPE VOTABLE [<!ENTITY e SYSTEM "{elsewhere.as_uri()}">]>'
    path = saved(tmp_path, head + document(table(sky()).replace(">10<", ">&e;<")))
    with pytest.raises(ValueError, match="entity 'e'.*never opened"):
        gx.read_table(path)


def test_a_dtd_is_not_read(tmp_path):
    (dtd := tmp_path / "a.dtd").write_text('<!ATTLIST FIELD unit CDATA "rad">')
    head = f'<!DOCTYPE VOTABLE SYSTEM "{dtd.as_uri()}">'
    assert (
        gx.read_table(saved(tmp_path, head + document(table(sky()))))["ra"].unit is None
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document("<RESOURCE>" * 1000), "nested deeper than the limit"),
        (
            '<!DOCTYPE a [<!ENTITY a "x"><!ENTITY b "&a;&a;">]><VOTABLE/>',
            "entities nested",
        ),
        (document(table(sky(f'arraysize="{10**12}"'), "BINARY")), "limit of 64 MB"),
        (document(table(sky(f'arraysize="{10**12}"'))), "limit of 64 MB"),
        (document(table(sky('arraysize="?"'), "BINARY")), "'ra' has a datatype or an"),
        (
            document(table(sky(), "BINARY").replace("BINARY", "FITS")),
            "FITS within.*stilts",
        ),
        (
            document(f'<TABLE ref="absent">{data(sky())}</TABLE>'),
            "columns from 'absent'",
        ),
    ],
    ids=["depth", "entities", "binary row", "row", "size", "FITS", "ref"],
)
def test_what_is_not_read_is_refused_as_what_it_is(tmp_path, text, message):
    with pytest.raises(ValueError, match=message) as caught:
        gx.read_table(saved(tmp_path, text))
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_nan_is_masked_beside_a_declared_null(tmp_path, encoding):
    text = table([doubles("v", [-999, np.nan, 3])], encoding)
    text = text.replace("/>", '><VALUES null="-999"/></FIELD>', 1)
    assert gx.read_table(saved(tmp_path, document(text)))["v"].tolist() == [
        None,
        None,
        3,
    ]


@pytest.mark.parametrize("escape", ["&#10;", "&#x0A;", "&#x000D;"])
def test_escaped_line_endings_in_base64_are_skipped(tmp_path, escape):
    text = table([doubles("v", range(30))], "BINARY").replace("\n", escape)
    assert gx.read_table(saved(tmp_path, document(text)))["v"].tolist() == [*range(30)]
