"""Wording and small helpers for the templates, which see this module as `words`.

An `election` or a `committee` here is the JSON that the API gives.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from thiele.base.languages import catalogue, ngettext
from thiele.base.languages import gettext as _
from thiele.base.numbers import as_decimal
from thiele.election.kinds import KINDS, BallotKind
from thiele.request.rule_table import DEFAULT_RULE, FAMILY_OF, Words
from thiele.request.rules import Rule
from thiele.store import earlier_warnings
from thiele.wording import promises, verdicts
from thiele.wording.dates import date as date
from thiele.wording.dates import date_and_time as date_and_time
from thiele.wording.figures import AXIOMS as AXIOMS
from thiele.wording.figures import count as count
from thiele.wording.figures import figure
from thiele.wording.figures import money as money
from thiele.wording.figures import percent as percent
from thiele.wording.figures import service_sentence as service_sentence
from thiele.wording.figures import tie_sentence as tie_sentence
from thiele.wording.figures import with_unit as with_unit
from thiele.wording.run import currency as currency
from thiele.wording.run import distinct_names as distinct_names
from thiele.wording.standings import outcome as outcome

CHOICES = {
    "approval": "Approvals: every name or mark counts alike",
    "ranking": "Ranks: the first, or 1, is best",
    "utility": "Scores: higher is better",
    "cost": "Costs or distances: lower is better",
    "true": "It is a heading",
    "false": "It is a voter",
    "none": "None of them",
    "all": "Every row",
    "first": "Only the first",
    "last": "Only the last",
    "grid": "A column for each candidate",
    "lists": "Columns of choices",
    "checkbox": "Names listed in one cell",
    "long": "A row for each pair of voter and candidate",
    "points": "Points on a map",
    "close": "Move the later choices up",
    "stop": "End the ballot there, as Scottish STV does",
}
_SAID_BY_THE_VERDICT = ("tie", "ties-in-count")
_WORDED_OPTIONS = ("kind", "header", "weight_column", "repeats", "shape", "gaps")


def kind(election: Mapping[str, Any]) -> BallotKind:
    return KINDS[election["kind"]]


def has_costs(election: Mapping[str, Any]) -> bool:
    return all("cost" in each for each in election["candidates"])


def is_budget(election: Mapping[str, Any]) -> bool:
    return has_costs(election) and kind(election).has_votes


def picker_json(election: Mapping[str, Any]) -> str:
    """The candidates as a JSON list of pairs of id and name, for picker.js."""
    return json.dumps(list(distinct_names(election).items()), ensure_ascii=False)


def choice(option: str, value: str) -> str:
    """The label of a reading option's value. A value taken from the file is shown as it is."""
    return CHOICES.get(value, value) if option in _WORDED_OPTIONS else value


def amount(given: int | str | None) -> str:
    """An amount written exactly, for a form's field. None gives an empty text."""
    return "" if given is None else str(as_decimal(given))


def any_has(election: Mapping[str, Any], fact: str) -> bool:
    return any(fact in each for each in election["candidates"])


def seats(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str:
    """What a run fills, in a few words: its seats or sites, its budget, or its radius."""
    size, is_about_sites = committee["size"], kind(election).is_about_sites
    if size == "fewest":
        return _("Within %(radius)s", radius=with_unit(committee["radius"], election.get("unit")))
    most = size["max"] if isinstance(size, Mapping) else size
    said = ngettext("%(num)s seat", "%(num)s seats", most)
    if is_about_sites:
        said = ngettext("%(num)s site", "%(num)s sites", most)
    if committee.get("budget") is not None:
        budget = money(committee["budget"], currency(election))
        if isinstance(size, Mapping):
            return _("A budget of %(budget)s", budget=budget)
        return _("%(seats)s and a budget of %(budget)s", seats=said, budget=budget)
    if isinstance(size, Mapping):
        return _("%(least)s to %(most)s", least=figure(size["min"]), most=said)
    return said


def _of_the_rule(committee: Mapping[str, Any], election: Mapping[str, Any]) -> Words:
    # Announced terms and unfinished runs have no result yet.
    result = committee.get("result")
    return promises.of_a_run(
        committee,
        election["kind"],
        election.get("unit"),
        optimal=result["optimal"] if result else True,
        has_conditions=promises.has_conditions(committee),
    )


def rule_variant(committee: Mapping[str, Any]) -> str:
    """The rule's parameter and settings as a request writes them, which no language translates."""
    variant = Rule.parse(committee["rule"]).variant
    if not variant or committee.get("radius") is not None:
        return ""
    return variant[:60] + "…" * (len(variant) > 60)


def rule_title(
    committee: Mapping[str, Any], election: Mapping[str, Any], *, with_variant: bool = True
) -> str:
    title, variant = _of_the_rule(committee, election).title, rule_variant(committee)
    return f"{title} ({variant})" if variant and with_variant else title


def rule_promise(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str:
    return _of_the_rule(committee, election).promise


def is_harmonic(committee: Mapping[str, Any]) -> bool:
    """Whether the run's own score is the PAV score, by which a comparison measures other rules."""
    return Rule.parse(committee["rule"]).family is FAMILY_OF[DEFAULT_RULE]


def notices(result: Mapping[str, Any], election: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The texts of the cautions about the ballots, and of a result's other notices. All may be public."""
    codes = {each["code"] for each in election["notices"]}
    if earlier_warnings.CODE in codes:
        # A result of the first release does not hold the warnings from reading.
        of_reading = earlier_warnings.published(election["warnings"])
    else:
        of_reading = [each for each in result["notices"] if each["code"] in codes]
    cautions = [each["text"] for each in of_reading if each["level"] == "caution"]
    every_text = dict.fromkeys(each["text"] for each in (*result["notices"], *of_reading))
    return cautions, [text for text in every_text if text not in cautions]


def is_a_detail(note: str, result: Mapping[str, Any]) -> bool:
    """Whether a note belongs in the page's details, because it is minor or repeats the verdict."""
    return any(
        each["text"] == note and (each["level"] == "note" or each["code"] in _SAID_BY_THE_VERDICT)
        for each in result["notices"]
    )


def bounds(least: int | None, most: int | None) -> str:
    """Two bounds in English words, such as "at least 2". Empty if there is neither bound."""
    if most is None:
        return f"at least {least}" if least else ""
    if least == most:
        return f"exactly {most}"
    return f"from {least} to {most}" if least else f"at most {most}"


def quota_bounds(quota: Mapping[str, Any], terms: Mapping[str, Any]) -> str:
    """The words before a quota's names. A quota is stored with a `max` even if none was asked for."""
    size, least, most = terms["size"], quota["min"], quota["max"]
    seats = size["max"] if isinstance(size, Mapping) else size
    if seats != "fewest" and most >= seats:
        return _("At least %(least)s of:", least=least) if least else _("Any number of:")
    if least == most:
        return _("Exactly %(number)s of:", number=most)
    if least:
        return _("From %(least)s to %(most)s of:", least=least, most=most)
    return _("At most %(most)s of:", most=most)


def named(ids: Sequence[str], names: Mapping[str, str]) -> list[str]:
    return [names[id_] for id_ in ids]


def changes(ours: Sequence[str], theirs: Sequence[str]) -> tuple[list[str], list[str]]:
    """Who joins and who leaves, on the way from our committee to theirs."""
    both = set(ours).intersection(theirs)
    return [id_ for id_ in theirs if id_ not in both], [id_ for id_ in ours if id_ not in both]


def stored(text: str) -> str:
    """A text that a result holds in English, such as a round's reason, translated if it is known."""
    return catalogue().gettext(text)


def sentence(text: str) -> str:
    """A message as a sentence: with a capital letter and a full stop, and without backticks."""
    return text[:1].upper() + text[1:].replace("`", "").rstrip(".") + "."


def verdict(committee: Mapping[str, Any], election: Mapping[str, Any]) -> verdicts.Verdict:
    return verdicts.verdict(committee, committee["result"], election["kind"])
