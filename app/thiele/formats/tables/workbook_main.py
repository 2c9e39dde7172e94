"""Prints a workbook's sheets as JSON. It runs as a script, in a process with limited memory.

The reader sizes its arrays by a sheet's corners and aborts the process if they do not fit, which a
file of two cells can bring about.
"""

import contextlib
import datetime
import io
import json
import resource
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(cell)


def main(memory: int, most_cells: int) -> None:
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for each in workbook.sheets_metadata:
        if each.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(each.name)
            most_cells -= sheet.height * sheet.width
            if most_cells < 0:
                raise MemoryError
            rows = [[_text(cell) for cell in row] for row in sheet.to_python()]
            first_line = sheet.start[0] + 1 if sheet.start else 1
            sheets.append([each.name, each.visible == SheetVisibleEnum.Visible, first_line, rows])
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
