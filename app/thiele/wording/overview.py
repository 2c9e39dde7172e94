"""The sentences around a result's table: the outcome in one line, and how the count went."""

from collections.abc import Iterator

from thiele.request.rule_table import Words
from thiele.wording import promises, scores
from thiele.wording.count_reasons import goes_by_votes, never_had_enough
from thiele.wording.figures import count, figure
from thiele.wording.reasons import by_the_terms
from thiele.wording.run import Json, Run
from thiele.wording.standings import outcome


def headline(run: Run) -> str:
    won, everyone = len(run.winners), count(len(run.candidates), run.noun)
    verb = outcome(run, has_won=True).lower()
    said = f"{won:,} of {everyone} {'is' if won == 1 else 'are'} {verb}"
    if not won:
        said = f"No {run.noun} is {verb}"
    if (spent := run.result.get("spent")) is None:
        return f"{said}."
    said += f", for {run.money(run.result.get('spent_exact') or spent)}"
    return f"{said}." if run.budget is None else f"{said} of a budget of {run.money(run.budget)}."


def rule_in_words(run: Run) -> Words:
    return promises.of_a_run(
        run.terms,
        run.election["kind"],
        run.election.get("unit"),
        optimal=run.result["optimal"],
        has_conditions=promises.has_conditions(run.terms),
    )


def method(run: Run) -> Iterator[str]:
    """Paragraphs for a reader who does not know the rule."""
    yield rule_in_words(run).promise
    if score := scores.sentence({**run.terms, "result": run.result}, run.election):
        has_score = run.result["score"] is not None
        yield f"The rule looks for the highest score. {score}" if has_score else score
    elif run.purses:
        yield from _of_shares(run)
    elif goes_by_votes(run):
        yield from _of_most_votes(run)
    elif run.rule.family.follows_ranks:
        yield _of_the_quota(run)


def _of_shares(run: Run) -> Iterator[str]:
    share = f"Each voter had a share of {run.means(run.rounds[0]['endowment'])}"
    if run.has_weights:
        share += ", times their weight"
    share += "."
    if run.rule.adds_money:
        share += (
            " An equal split often leaves much unspent, so the rule raises all shares alike for as "
            "long as the outcome fits"
            f"{' and leaves room for more' if run.rule.stop == 'exhaustive' else ''}."
        )
    price = "its cost" if run.funds_projects else "one seat"
    yield (
        f"{share} A {run.noun} has 100% of the needed support if its supporters' whole shares add "
        f"up to {price}."
    )
    if later := [each for each in run.rounds if each["elected"] and "effective_votes" not in each]:
        yield _of_the_completion(run, later)
    losers = [id_ for id_ in run.rounds[-1].get("left", ()) if by_the_terms(run, id_) is None]
    short = sum(never_had_enough(run, id_) for id_ in losers)
    kinds = {
        "never had the needed support": short,
        "had the needed support, but the supporters had spent too much of their shares on "
        "winners that came first": len(losers) - short,
    }
    if said := [f"{count(number, run.noun)} {what}." for what, number in kinds.items() if number]:
        yield " ".join(said)


def _of_the_completion(run: Run, rounds: list[Json]) -> str:
    left_over = "money left over" if run.funds_projects else "seats left over"
    how = "by Phragmén's rule, which tops up all shares until one more can be paid for"
    if run.rule.adds_money:
        how = "in order of votes among those that fitted"
    winners = count(len(rounds), f"more {run.noun}")
    return f"When the shares could pay for no more, the {left_over} went to {winners}, {how}."


def _of_most_votes(run: Run) -> Iterator[str]:
    sentences = []
    if run.rule.min_votes:
        least = count(float(run.rule.min_votes), run.vote_noun)
        sentences.append(f"A {run.noun} needed at least {least} to take part in the count.")
    if run.funds_projects:
        then = "was passed over, and the count went on" if run.rule.skip else "ended the count"
        sentences.append(f"A project that cost more than the money left at its turn {then}.")
    if sentences:
        yield " ".join(sentences)


def _of_the_quota(run: Run) -> str:
    quotas = [each["quota"] for each in run.rounds if "quota" in each]
    valid = figure(sum(run.rounds[0]["votes"].values()))
    said = f"A candidate is elected on reaching the quota. With {valid} valid votes, the quota"
    if len(set(quotas)) == 1:
        return f"{said} was {figure(quotas[0])}."
    return f"{said} began at {figure(quotas[0])}, and fell as ballots ran out of choices."
