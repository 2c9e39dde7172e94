"""A stored run with the facts for its table of candidates, and that table as a file."""

from thiele.analysis.tally import tallied
from thiele.api.backend import Backend
from thiele.base.effort import PYTHON_STEP, expect
from thiele.election.model import Election
from thiele.formats.exports import Exported, result_csv
from thiele.store import blob, committees
from thiele.store.tables import CommitteeRow
from thiele.wording.run import Run
from thiele.wording.standings import Standings


def counted_run(backend: Backend, row: CommitteeRow) -> tuple[Election, Run]:
    """The ballots that a finished run counted, and the run with its votes."""
    assert row.result is not None
    with backend.database.reading() as session:
        election = blob.unpack(committees.content(session, row))
    return election, tallied(election, row.to_json(), row.result)


def standings_csv(backend: Backend, row: CommitteeRow) -> Exported:
    election, run = counted_run(backend, row)
    expect(10 * PYTHON_STEP * len(election.ids))
    return result_csv(run.election["candidates"], run.result, Standings(run).further_csv_columns())
