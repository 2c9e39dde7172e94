"""What a sheet holds besides its values: faults, hidden rows and columns, and merged cells."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlwt

from thiele.base.errors import TooLarge
from thiele.formats.tables.workbook import open_worksheet
from thiele.formats.tables.worksheet import FAULT, Worksheet

DIVISION = FAULT + "the error #DIV/0!"
NO_VALUE = FAULT + "a formula with no stored value"
ONE = '<table:table-cell office:value-type="float" office:value="1"/>'


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, prefix=""):
    """A workbook whose sheet has this XML for its rows."""
    archive = zipfile.ZipFile(io.BytesIO(saved(openpyxl.Workbook())))
    parts = {name: archive.read(name) for name in archive.namelist()}
    namespace = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    xml = f"<worksheet {namespace}><sheetData>{rows}</sheetData></worksheet>"
    if prefix:
        xml = re.sub("(</?)", rf"\1{prefix}:", xml).replace("xmlns", f"xmlns:{prefix}")
    return zipped(parts | {"xl/worksheets/sheet1.xml": xml})


def ods(rows):
    namespaces = " ".join(f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<office:document-content {namespaces} xmlns:calcext="urn:calcext">'
            f'<office:body><office:spreadsheet><table:table table:name="Votes">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        }
    )


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('<c r="B1" t="e"><f>1/0</f><v>#DIV/0!</v></c>', DIVISION),
        ("<c t='e'><v>#N/A</v></c>", FAULT + "the error #N/A"),
        ('<c t="e"><v>#SPILL!</v></c>', FAULT + "the error #SPILL!"),
        ('<c r="B1"><f>A1</f></c>', NO_VALUE),
        ("<c><f>A1</f><v/></c>", NO_VALUE),
        ("<c><f>A1</f><v></v></c>", NO_VALUE),
        ('<c><f t="shared" si="0"/></c>', NO_VALUE),
        ('<c t="str"><f>A1</f></c>', NO_VALUE),
        ('<c t="str"><f>""</f><v></v></c>', ""),
        ('<c t="str"><f>""</f><v/></c>', ""),
        ("<c><f>A1-1</f><v>0</v></c>", "0"),
        ('<c t="inlineStr"><is><t>#N/A</t></is></c>', "#N/A"),
    ],
)
def test_an_xlsx_cell(cell, text, prefix):
    data = xlsx(f'<row r="1"><c r="A1"><v>1</v></c>{cell}<c r="C1"><v>2</v></c></row>', prefix)
    sheet = open_worksheet(data, None)
    assert (sheet.rows, sheet.notices) == ([(1, ["1", text, "2"])], ())


@pytest.mark.parametrize(
    ("attributes", "content", "text"),
    [
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error"',
            "<text:p>#DIV/0!</text:p>",
            DIVISION,
        ),
        ('office:value-type="float" office:value="0"', "<text:p>#DIV/0!</text:p>", DIVISION),
        ("", "", NO_VALUE),
        ("", "<office:annotation><text:p/></office:annotation>", NO_VALUE),
        ("", "<text:p/>", ""),
        ('office:value-type="string" office:string-value=""', "", ""),
        ('office:value-type="float" office:value="0"', "<text:p>0</text:p>", "0"),
    ],
)
def test_an_ods_formula(attributes, content, text):
    cell = f'<table:table-cell table:formula="of:=X" {attributes}>{content}</table:table-cell>'
    sheet = open_worksheet(ods(f"<table:table-row>{ONE}{cell}{ONE}</table:table-row>"), None)
    assert (sheet.rows, sheet.notices) == ([(1, ["1", text, "1"])], ())


def test_xlsx_with_faults_outside_the_values():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet["C3"], sheet["D3"], sheet["C4"], sheet["B1"], sheet["E6"] = "a", "b", 1, "=1", "=2"
    sheet.merge_cells("C4:D4")
    sheet.row_dimensions[4].hidden = True
    sheet.column_dimensions.group("D", "XFD", hidden=True)
    book.create_sheet("Sums")["A1"] = "=Sheet!C4"
    rows = [
        (1, [NO_VALUE, "", "", ""]),
        (3, ["", "a", "b", ""]),
        (4, ["", "1", "", ""]),
        (6, ["", "", "", NO_VALUE]),
    ]
    expected = Worksheet("Sheet", rows, 1, {4}, {3, 4}, ((4, 2, 4, 3),), ())
    assert open_worksheet(saved(book), None) == expected
    assert open_worksheet(saved(book), "sums").rows == [(1, [NO_VALUE])]


def test_ods_with_repeated_rows_and_columns():
    data = ods(
        '<table:table-column table:number-columns-repeated="2"/>'
        '<table:table-column table:visibility="collapse" table:number-columns-repeated="999"/>'
        '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell/><table:table-cell table:number-columns-spanned="2" '
        'office:value-type="float" office:value="1"/><table:covered-table-cell/></table:table-row>'
        '<table:table-row table:visibility="filter" table:number-rows-repeated="2">'
        '<table:table-cell table:number-columns-repeated="2"/>'
        '<table:table-cell table:formula="of:=1" table:number-columns-repeated="2"/>'
        "</table:table-row>"
    )
    rows = [(3, ["1", "", ""]), (4, ["", NO_VALUE, NO_VALUE]), (5, ["", NO_VALUE, NO_VALUE])]
    expected = Worksheet("Votes", rows, 1, {4, 5}, {2, 3}, ((3, 1, 3, 2),), ())
    assert open_worksheet(data, None) == expected


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Votes")
    sheet.write_merge(1, 1, 1, 2, "a")
    sheet.write(2, 1, 1)
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    sheet.row(2).hidden = True
    sheet.col(1).hidden = True
    rows = [(2, ["a", ""]), (3, ["1", DIVISION])]
    expected = Worksheet("Votes", rows, 1, {3}, {1}, ((2, 1, 2, 2),), ())
    assert open_worksheet(saved(book), None) == expected


def test_a_sheet_that_cannot_be_checked_is_read_and_says_so():
    sheet = open_worksheet(xlsx('<row r="1" hidden="1" x="<"><c r="A1"><v>1</v></c></row>'), None)
    assert sheet.rows == [(1, ["1"])]
    assert [each.code for each in sheet.notices] == ["workbook-unchecked"]


def test_faults_count_towards_the_limit_on_cells():
    repeated = ods(
        '<table:table-row table:number-rows-repeated="10001"><table:table-cell '
        'table:formula="of:=1" table:number-columns-repeated="1000"/></table:table-row>'
    )
    far = xlsx('<row><c r="XFD1"><f>1</f></c></row>' + "<row><c><v>1</v></c></row>" * 1000)
    for data in (repeated, far):
        with pytest.raises(TooLarge):
            open_worksheet(data, None)
