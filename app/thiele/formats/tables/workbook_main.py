"""Prints a workbook's sheets as JSON. It runs as a script, in a process with limited memory.

The workbook library, calamine, sizes its arrays by a sheet's corners and aborts the process if they do not
fit in memory. A file of two cells can bring that about.
"""

import contextlib
import json
import resource
import sys
from pathlib import Path
from types import ModuleType


def main(memory: int, most_cells: int) -> None:
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    # An empty package stands in for `thiele`, whose own imports take longer than most workbooks.
    package = sys.modules["thiele"] = ModuleType("thiele")
    package.__path__ = [str(Path(__file__).parents[2])]
    from thiele.formats.tables.workbook_sheets import read_sheets

    sys.stdout.write(json.dumps(read_sheets(sys.stdin.buffer.read(), most_cells)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
