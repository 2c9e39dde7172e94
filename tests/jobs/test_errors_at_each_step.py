"""Whatever goes wrong in one job, no run may get another's answer. The solver is a real process."""

import gzip
import json
import random

import pytest
from sqlalchemy import event, exc

import thiele
from tests.support.elections import graph_election, hard_request
from thiele.api.backend import Backend
from thiele.api.runs import start_run
from thiele.base.settings import Settings
from thiele.jobs import scheduler
from thiele.jobs.queue import migrate
from thiele.jobs.runner import Runner
from thiele.jobs.solvers import Solver, SolverDied, SolverPool
from thiele.jobs.tasks import ANALYSIS, EXPLANATION
from thiele.store import blob, committees, tasks
from thiele.store.database import Database
from thiele.store.idempotency import Attempt
from thiele.store.tables import AnalysisRow, ExplanationRow


@pytest.fixture(scope="module")
def pool():
    pool = SolverPool(2, 4096)
    yield pool
    pool.close()


@pytest.fixture
def backend(database_url):
    database = Database(database_url)
    migrate(database)
    yield Backend(Settings(), database)
    database.close()


def submit(backend, owner, request):
    return start_run(backend, Attempt(owner), json.dumps(request).encode())["id"]


def stored(backend, owner, id_):
    """The run, and its certificate if it has one."""
    with backend.database.reading() as session:
        row = committees.get(session, owner, id_)
        if row.status != "succeeded":
            return row, None
        return row, json.loads(gzip.decompress(committees.gzipped_certificate(session, owner, id_)))


def do_next_job(runner, pool, workflow_id="a slot"):
    """As a slot does. An error leaves the job to recovery, which puts it back."""
    try:
        with pool.solver() as solver:
            while (job := runner.take(workflow_id)) is None:
                pass
            runner.see_through(job, solver, workflow_id)
    except RuntimeError:
        runner.put_back(workflow_id)
        do_next_job(runner, pool, workflow_id)


class Saboteur:
    """Counts a job's statements and commits, and raises at one of them."""

    def __init__(self, engine):
        self.steps, self.fails_at, self.error = 0, None, None
        for name in ("before_cursor_execute", "commit"):
            event.listen(engine, name, self._step)

    def arm(self, step, error):
        self.steps, self.fails_at, self.error = 0, step, error

    def _step(self, *_):
        self.steps += 1
        if self.steps == self.fails_at:
            raise self.error


@pytest.mark.thorough
def test_an_error_at_each_step_of_a_job_in_turn(backend, pool, monkeypatch):
    monkeypatch.setattr("thiele.jobs.runner._RETRY_SECONDS", 0)
    rng, database = random.Random(0), Database(backend.database.url.render_as_string(False))
    runner, saboteur = Runner(backend.settings, database, pool.closing), Saboteur(database.engine)
    outcomes, step = set(), 0
    while saboteur.steps >= step:
        step += 1
        away = exc.OperationalError("", None, Exception("away"))
        error = rng.choice([RuntimeError("a fault"), away]) if step > 1 else away
        # Long enough to be at work when its first progress is written.
        victim = submit(backend, "north", hard_request(time_limit=0.3, size=rng.randint(25, 35)))
        saboteur.arm(step, error)
        do_next_job(runner, pool)
        steps = saboteur.steps
        saboteur.arm(None, None)

        row, certificate = stored(backend, "north", victim)
        outcomes.add(row.status)
        assert row.status == "succeeded" if error is away else row.status in ("succeeded", "failed")
        assert certificate is None or certificate["size"] == row.request["size"]
        for _ in range(2):
            election = graph_election(rng, 6, 12)
            witness = submit(backend, "south", {"election": election, "size": 2})
            do_next_job(runner, pool)
            row, certificate = stored(backend, "south", witness)
            assert certificate == thiele.elect(election, 2).certificate
            assert row.result["members"] == certificate["members"]
        saboteur.steps = steps
    database.close()
    assert (step > 10, outcomes) == (True, {"succeeded", "failed"})


@pytest.mark.mainly_on("sqlite")
@pytest.mark.parametrize(
    ("ballots", "asked", "answered"),
    [
        pytest.param(2, {}, {}, id="ballots"),
        pytest.param(1, {}, {"size": 3}, id="size"),
        pytest.param(1, {}, {"rule": "cc"}, id="rule"),
        pytest.param(1, {}, {"exclude": ["c5"]}, id="exclude"),
        pytest.param(1, {}, {"tie_seed": "lot"}, id="a term too many"),
        pytest.param(1, {"tie_seed": "lot"}, {}, id="a term too few"),
    ],
)
def test_an_answer_to_another_question_is_never_stored(
    backend, pool, monkeypatch, ballots, asked, answered
):
    election = graph_election(random.Random(1))
    id_ = submit(backend, "north", {"election": election, "size": 2} | asked)
    other = thiele.elect(graph_election(random.Random(ballots)), **{"size": 2} | answered)
    really_run = Solver.run

    def answer(*arguments):
        return really_run(*arguments)._replace(
            document=other.to_json(), gzipped_certificate=gzip.compress(other.certificate_json)
        )

    monkeypatch.setattr(Solver, "run", answer)
    do_next_job(Runner(backend.settings, backend.database, pool.closing), pool)
    row, _ = stored(backend, "north", id_)
    assert (row.status, row.result, "not about this run" in row.error) == ("failed", None, True)


def documents_asked_of(backend, run):
    audit = {"members": run.result["members"], "size": 2, "axioms": ["ejr"]}
    question = {"task": "audit", "request": audit, "election_sha256": run.election_sha256}
    rows = {
        EXPLANATION: ExplanationRow(committee_id=run.id, compare=False),
        ANALYSIS: AnalysisRow(
            election_id=run.election_id, digest="", question=question, seconds=60
        ),
    }
    with backend.database.writing() as session:
        return {task: tasks.add(session, row).id for task, row in rows.items()}


@pytest.mark.mainly_on("sqlite")
@pytest.mark.parametrize("is_foreign", [False, True], ids=["its own", "another's"])
def test_a_document_is_made_once_and_only_from_its_own_answer(
    backend, pool, monkeypatch, is_foreign
):
    runner = Runner(backend.settings, backend.database, pool.closing)
    run = submit(backend, "north", {"election": graph_election(random.Random(1), 6, 12), "size": 2})
    do_next_job(runner, pool)
    really_run = Solver.run

    def foreign_answer(*arguments):
        answer = really_run(*arguments)
        return answer._replace(question=answer.question | {"election_sha256": "0" * 64})

    if is_foreign:
        monkeypatch.setattr(Solver, "run", foreign_answer)
    for task, id_ in documents_asked_of(backend, stored(backend, "north", run)[0]).items():
        with backend.database.writing() as session:
            scheduler.submit(session, task.name, id_, "north")
        do_next_job(runner, pool)
        with backend.database.writing() as session:
            scheduler.submit(session, task.name, id_, "north")
        assert runner.take("another slot") is None
        with backend.database.reading() as session:
            row = session.get_one(task.table, id_)
            assert row.attempts == 1
            assert (row.document is None, "not stored" in (row.error or "")) == (is_foreign,) * 2


def test_a_solver_that_answers_for_another_task_is_ended(pool):
    election = thiele.parse_election(graph_election(random.Random(0)))
    arguments = blob.pack(election), election.sha256, {"size": 2}, []
    with pool.solver() as solver:
        solver._connection.send(("an earlier task", "run", arguments))
        with pytest.raises(SolverDied, match="another task"):
            solver.run("run", arguments, 60, lambda progress: True)
        assert not solver.is_reusable
