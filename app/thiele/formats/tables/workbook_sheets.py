"""Every sheet of a workbook as plain data. Only the process with limited memory runs this."""

import datetime
import io
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from thiele.formats.tables.workbook_ods import ods_details
from thiele.formats.tables.workbook_xlsx import xlsx_details
from thiele.formats.tables.worksheet import Details


def read_sheets(data: bytes, most_cells: int) -> list[dict[str, Any]]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    details_of = _details(data, most_cells)
    sheets = []
    for each in workbook.sheets_metadata:
        if each.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(each.name)
        most_cells -= sheet.height * sheet.width
        if most_cells < 0:
            raise MemoryError
        try:
            details, checked = details_of[each.name], True
        except KeyError:
            details, checked = Details(), False
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            details.merged.append((top + 1, left, bottom + 1, right))
        top, left = sheet.start or (0, 0)
        sheets.append(
            {
                "name": each.name,
                "visible": each.visible == SheetVisibleEnum.Visible,
                "first_row": top + 1,
                "first_column": left,
                "rows": [[_text(cell) for cell in row] for row in sheet.to_python()],
                "details": vars(details),
                "checked": checked,
            }
        )
    return sheets


def _details(data: bytes, most_cells: int) -> dict[str, Details]:
    """The details of each sheet, by its name. A sheet that cannot be checked is missing."""
    try:
        if not data.startswith(b"PK"):
            # Imported here, as it would slow the start for the other formats.
            from thiele.formats.tables.workbook_xls import xls_details

            return xls_details(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "content.xml" in archive.namelist():
            return ods_details(archive, most_cells)
        return xlsx_details(archive)
    except MemoryError:
        raise
    except Exception:
        # calamine forgives more than these parsers do, and also reads XLSB. Its values are used unchecked.
        return {}


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(cell)
