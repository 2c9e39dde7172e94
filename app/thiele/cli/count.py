"""A count's rounds as lines of text."""

from collections.abc import Iterator

from thiele.cli.text import named, table_lines
from thiele.wording.figures import count, tie_sentence
from thiele.wording.run import Json, Run
from thiele.wording.stages import Stages


def count_lines(run: Run) -> Iterator[str]:
    """The lines of the count's rounds or stages. A weight rule has no rounds, and so gives no lines."""
    if run.rule.family.follows_ranks:
        yield from _stages(run)
        return
    # Equal Shares' first and last rounds are left out, since the table of candidates and the account of
    # the method already say what they hold.
    if rounds := [each for each in run.rounds if not each.keys() & {"endowment", "left"}]:
        yield ""
        yield "The count, round by round:"
    for each in rounds:
        yield from _round(run, each)
        yield from _tie(run, each)


def _tie(run: Run, round_: Json) -> Iterator[str]:
    if round_["tie"]:
        yield f"    {tie_sentence(round_['tie'], run.names)}"


def _stages(run: Run) -> Iterator[str]:
    stages = Stages(run)
    for number in stages.numbers:
        yield ""
        yield stages.title(number)
        rows = [
            [
                title,
                stages.worded(entry.transfer, is_transfer=True),
                stages.worded(entry.total),
                entry.mark_in_words,
            ]
            for title, (entry,), _ in stages.lines(range(number, number + 1))
        ]
        for lines in table_lines(rows, numbers=(1, 2)):
            yield from lines
        yield from _tie(run, stages.round(number))


def _round(run: Run, round_: Json) -> Iterator[str]:
    spent = f" Spent so far: {run.money(round_['spent'])}." if "spent" in round_ else ""
    noun = "point" if run.counts_points else "vote"
    for id_ in round_["elected"]:
        votes = f", {count(round_['votes'][id_], noun)}" if id_ in round_["votes"] else ""
        yield f"  In: {run.names[id_]}{votes}. {round_['reason']}{spent}"
    if round_["out"]:
        yield f"  Out: {named(round_['out'], run.names)}. {round_['reason']}"
