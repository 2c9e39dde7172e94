"""Error cells, hidden rows and hidden columns in XLS, where every formula has a stored value."""

import io

import xlrd

from thiele.formats.tables.worksheet import Details, error_named


def xls_details(data: bytes) -> dict[str, Details]:
    # By default xlrd logs to the standard output, where this process prints its JSON.
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {sheet.name: _details(sheet) for sheet in book.sheets()}


def _details(sheet: xlrd.sheet.Sheet) -> Details:
    details = Details()
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type == xlrd.XL_CELL_ERROR:
                code = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "")
                details.faults.append((row + 1, column, error_named(code)))
    for row, about in sheet.rowinfo_map.items():
        if about.hidden:
            details.hidden_rows.append((row + 1, row + 1))
    for column, about in sheet.colinfo_map.items():
        if about.hidden or about.width == 0:
            details.hidden_columns.append((column, column))
    return details
