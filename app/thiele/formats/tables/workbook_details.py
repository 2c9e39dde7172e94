"""What calamine does not tell about a sheet, and a second look at the file does."""

from dataclasses import dataclass, field

NO_VALUE = "a formula with no stored value"


def error_named(code: str) -> str:
    # The longest code that Excel or LibreOffice writes is half as long.
    return f"the error {code.strip()[:30]}" if code.strip() else "an error"


@dataclass
class Details:
    """Rows are numbered from 1 and columns from 0. A span includes its first and its last."""

    faults: list[tuple[int, int, str]] = field(default_factory=list)
    """The row, the column, and what the cell holds."""
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
