"""The sentences around a result's table: the outcome in one line, and how the count went."""

from collections.abc import Iterator

from thiele.base.languages import gettext as _
from thiele.base.languages import ngettext
from thiele.request.rule_table import Words
from thiele.wording import promises, scores
from thiele.wording.count_reasons import goes_by_votes, never_had_enough
from thiele.wording.figures import figure
from thiele.wording.reasons import by_the_terms
from thiele.wording.run import Json, Run


def headline(run: Run) -> str:
    said = _how_many_won(run)
    if (spent := run.result.get("spent")) is None:
        return f"{said}."
    spent = run.money(run.result.get("spent_exact") or spent)
    if run.budget is None:
        return _("%(outcome)s, for %(spent)s.", outcome=said, spent=spent)
    return _(
        "%(outcome)s, for %(spent)s of a budget of %(budget)s.",
        outcome=said,
        spent=spent,
        budget=run.money(run.budget),
    )


def _how_many_won(run: Run) -> str:
    won, everyone = len(run.winners), figure(len(run.candidates))
    if not won:
        return {
            "candidate": _("No candidate is elected"),
            "project": _("No project is funded"),
            "site": _("No site is chosen"),
        }[run.noun]
    if len(run.candidates) == 1:
        return {
            "candidate": _("The only candidate is elected"),
            "project": _("The only project is funded"),
            "site": _("The only site is chosen"),
        }[run.noun]
    return {
        "candidate": ngettext(
            "%(num)s of %(all)s candidates is elected",
            "%(num)s of %(all)s candidates are elected",
            won,
            all=everyone,
        ),
        "project": ngettext(
            "%(num)s of %(all)s projects is funded",
            "%(num)s of %(all)s projects are funded",
            won,
            all=everyone,
        ),
        "site": ngettext(
            "%(num)s of %(all)s sites is chosen",
            "%(num)s of %(all)s sites are chosen",
            won,
            all=everyone,
        ),
    }[run.noun]


def rule_in_words(run: Run) -> Words:
    return promises.of_a_run(
        run.terms,
        run.election["kind"],
        run.election.get("unit"),
        optimal=run.result["optimal"],
        has_conditions=promises.has_conditions(run.terms),
    )


def method(run: Run) -> Iterator[str]:
    """The paragraphs that explain the count to a reader who does not know the rule."""
    yield rule_in_words(run).promise
    if score := scores.sentence({**run.terms, "result": run.result}, run.election):
        has_score = run.result["score"] is not None
        yield " ".join((_("The rule looks for the highest score."), score)) if has_score else score
    elif run.purses:
        yield from _of_shares(run)
    elif goes_by_votes(run):
        yield from _of_most_votes(run)
    elif run.rule.family.follows_ranks:
        yield _of_the_quota(run)


def _of_shares(run: Run) -> Iterator[str]:
    yield " ".join(_of_the_endowment(run))
    if later := [each for each in run.rounds if each["elected"] and "effective_votes" not in each]:
        yield _of_the_completion(run, later)
    losers = [id_ for id_ in run.rounds[-1].get("left", ()) if by_the_terms(run, id_) is None]
    short = sum(never_had_enough(run, id_) for id_ in losers)
    if losers:
        yield " ".join(_of_the_losers(run, short, len(losers) - short))


def _of_the_endowment(run: Run) -> Iterator[str]:
    share = run.means(run.rounds[0]["endowment"])
    if run.has_weights:
        yield _("Each voter had a share of %(amount)s, times their weight.", amount=share)
    else:
        yield _("Each voter had a share of %(amount)s.", amount=share)
    if run.rule.adds_money and run.rule.stop == "exhaustive":
        yield _(
            "An equal split often leaves much unspent, so the rule raises all shares alike for as "
            "long as the outcome fits and leaves room for more."
        )
    elif run.rule.adds_money:
        yield _(
            "An equal split often leaves much unspent, so the rule raises all shares alike for as "
            "long as the outcome fits."
        )
    if run.funds_projects:
        yield _(
            "A project has 100%% of the needed support if its supporters' whole shares add up to its cost."
        )
    else:
        yield _(
            "A candidate has 100%% of the needed support if its supporters' whole shares add up to one seat."
        )


def _of_the_losers(run: Run, short: int, outspent: int) -> Iterator[str]:
    """Count the losers: `short` never had enough support, and `outspent` had it until it was spent."""
    if short and run.funds_projects:
        yield ngettext(
            "%(num)s project never had the needed support.",
            "%(num)s projects never had the needed support.",
            short,
        )
    elif short:
        yield ngettext(
            "%(num)s candidate never had the needed support.",
            "%(num)s candidates never had the needed support.",
            short,
        )
    if outspent and run.funds_projects:
        yield ngettext(
            "%(num)s project had the needed support, but the supporters had spent too much of "
            "their shares on winners that came first.",
            "%(num)s projects had the needed support, but the supporters had spent too much of "
            "their shares on winners that came first.",
            outspent,
        )
    elif outspent:
        yield ngettext(
            "%(num)s candidate had the needed support, but the supporters had spent too much of "
            "their shares on winners that came first.",
            "%(num)s candidates had the needed support, but the supporters had spent too much of "
            "their shares on winners that came first.",
            outspent,
        )


def _of_the_completion(run: Run, rounds: list[Json]) -> str:
    how = _("by Phragmén's rule, which tops up all shares until one more can be paid for")
    if run.rule.adds_money:
        how = _("in order of votes among those that fitted")
    if run.funds_projects:
        return ngettext(
            "When the shares could pay for no more, the money left over went to %(num)s "
            "more project, %(how)s.",
            "When the shares could pay for no more, the money left over went to %(num)s "
            "more projects, %(how)s.",
            len(rounds),
            how=how,
        )
    return ngettext(
        "When the shares could pay for no more, the seats left over went to %(num)s more candidate, %(how)s.",
        "When the shares could pay for no more, the seats left over went to %(num)s more "
        "candidates, %(how)s.",
        len(rounds),
        how=how,
    )


def _of_most_votes(run: Run) -> Iterator[str]:
    sentences = []
    if (least := float(run.rule.min_votes)) and run.counts_points:
        sentences.append(
            ngettext(
                "It took at least %(num)s point to take part in the count.",
                "It took at least %(num)s points to take part in the count.",
                least,
                num=figure(least),
            )
        )
    elif least:
        sentences.append(
            ngettext(
                "It took at least %(num)s vote to take part in the count.",
                "It took at least %(num)s votes to take part in the count.",
                least,
                num=figure(least),
            )
        )
    if run.funds_projects and run.rule.skip:
        sentences.append(
            _(
                "A project that cost more than the money left at its turn was passed over, "
                "and the count went on."
            )
        )
    elif run.funds_projects:
        sentences.append(
            _("A project that cost more than the money left at its turn ended the count.")
        )
    if sentences:
        yield " ".join(sentences)


def _of_the_quota(run: Run) -> str:
    quotas = [each["quota"] for each in run.rounds if "quota" in each]
    facts = {"valid": figure(sum(run.rounds[0]["votes"].values())), "quota": figure(quotas[0])}
    if len(set(quotas)) == 1:
        return _(
            "A candidate is elected on reaching the quota. With %(valid)s valid votes, the "
            "quota was %(quota)s.",
            **facts,
        )
    return _(
        "A candidate is elected on reaching the quota. With %(valid)s valid votes, the quota began "
        "at %(quota)s, and fell as ballots ran out of choices.",
        **facts,
    )
