"""What a reader is told, and what it tells."""

import csv
from dataclasses import dataclass, field, replace
from typing import Any

from thiele.election.model import Election


def split_list(text: str) -> list[str]:
    """Items between commas. One that holds a comma goes in double quotes, as in CSV."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]


def option(description: str) -> Any:
    return field(default=None, metadata={"description": description})


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file cannot. The API's query and the command's flags are made from these."""

    format: str | None = option("The file's format, if its content does not show it.")
    encoding: str | None = option("The text encoding, such as cp1250, if it is not Unicode.")
    kind: str | None = option("What the numbers mean: approval, ranking, utility or cost.")


@dataclass(frozen=True, eq=False)
class Reading:
    """An election, and how its file was read."""

    election: Election
    format: str = ""
    encoding: str | None = None
    columns_used: tuple[str, ...] = ()
    columns_ignored: tuple[str, ...] = ()

    def warn(self, *warnings: str) -> "Reading":
        election = replace(self.election, warnings=(*self.election.warnings, *warnings))
        return replace(self, election=election)

    def to_json(self) -> dict[str, Any]:
        election = self.election
        return {
            "format": self.format,
            "encoding": self.encoding,
            "kind": election.kind,
            "voter_count": election.voter_count,
            "candidate_count": len(election.candidates),
            "columns_used": list(self.columns_used),
            "columns_ignored": list(self.columns_ignored),
            "warnings": list(election.warnings),
        }
