"""The table of candidates of a result from the library."""

from thiele.analysis.tally import tallied
from thiele.wording.standings import Standings


def run_of(result):
    return tallied(result.election, result.request.to_json(), result.to_json())


def rows_of(result):
    """By id."""
    run = run_of(result)
    return {row.id: row for row in Standings(run).rows(list(run.candidates))}
