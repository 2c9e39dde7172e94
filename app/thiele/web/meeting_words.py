"""What voters and the public are told of a meeting's terms. `paper` is a ballot paper as JSON."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

from thiele.base.languages import gettext as _
from thiele.base.languages import in_digits, localised, ngettext
from thiele.request.rules import Rule
from thiele.web import words

Json = Mapping[str, Any]

_PLAINEST_DENOMINATOR = 10
"""The largest denominator for which a share stays a fraction: 2/3 does, but 11/20 is plainer as 55%."""
_MOST_WEIGHTS_SHOWN = 5


class Amendment(NamedTuple):
    at: str
    question: str | None
    """The title of the amended question. None if there is only one, or if the voters were amended."""
    text: str


def exactly(number: Fraction | int | str) -> str:
    """A weight or a sum of weights, unrounded. Rounding could make a motion's outcome look wrong."""
    exact = Fraction(number)
    return in_digits(int(exact)) if exact.denominator == 1 else localised(words.amount(str(exact)))


def share(given: int | str) -> str:
    """A share as a percentage, or as a fraction if that is plainer or the percentage is not exact."""
    exact = Fraction(given)
    if 1 < exact.denominator <= _PLAINEST_DENOMINATOR or (exact * 10_000).denominator > 1:
        return str(exact)
    return _("%(number)s%%", number=exactly(100 * exact))


def choice(name: str) -> str:
    return {"yes": _("Yes"), "no": _("No"), "abstain": _("Abstain")}[name]


def threshold(motion: Json) -> str:
    needed = Fraction(motion["threshold"] or 0)
    if needed <= Fraction(1, 2):
        return _("To be carried, the motion needs more yes than no. Abstentions count for neither.")
    return _(
        "To be carried, the motion needs at least %(share)s of the yes and no votes to be yes. "
        "Abstentions count for neither.",
        share=share(motion["threshold"]),
    )


def quorum(paper: Json) -> str:
    return _(
        "A motion is decided only if at least %(share)s of all the votes that could be cast are "
        "cast. Abstentions count towards this.",
        share=share(paper["quorum"]),
    )


def instruction(question: Json) -> str:
    """How to mark a question of approvals."""
    least, most = question["min_approvals"], question["max_approvals"]
    if most is None:
        return (
            _("Tick at least %(least)s", least=least) if least else _("Tick all that you support")
        )
    if least == most:
        return _("Tick exactly %(number)s", number=most)
    if least:
        return _("Tick from %(least)s to %(most)s", least=least, most=most)
    return _("Tick at most %(most)s", most=most)


def counting(question: Json) -> Iterator[str]:
    """How the announced rule counts, with its settings in words and without its name."""
    terms = question["terms"]
    rule = Rule.parse(terms["rule"])
    yield words.rule_promise(terms, question)
    if rule.family.weights is not None and rule.parameter is not None:
        weights = islice(chain(rule.family.weights(rule.parameter), repeat(0)), _MOST_WEIGHTS_SHOWN)
        yield _(
            "A voter's best winner, second best and so on count in turn for: %(weights)s, …",
            weights=", ".join(map(str, weights)),
        )
    if least := rule.fields.get("min_votes"):
        yield _("The fewest votes with which one can win: %(votes)s.", votes=exactly(least))
    if rule.fields.get("skip") is False:
        yield _("The count stops at the first that does not fit.")
    if terms["method"] != "exact":
        yield _("A quick method is used, which may not find the rule's best result.")


def amendments(paper: Json) -> Iterator[Amendment]:
    """The amendments in words, oldest first. Each uses the name that a candidate had at that time."""
    if not paper["amendments"]:
        return
    announced = paper["announcement"]["questions"]
    names = [
        {each["id"]: each["name"] for each in question.get("candidates", ())}
        for question in announced
    ]
    for amendment in paper["amendments"]:
        if (number := amendment.get("question")) is None:
            yield Amendment(amendment["at"], None, _of_the_voters(amendment))
            continue
        if "withdraw" in amendment:
            name = names[number][amendment["withdraw"]]
            text = _("%(name)s is withdrawn, and cannot win.", name=name)
        else:
            id_, name = amendment["rename"]["id"], amendment["rename"]["name"]
            text = _("“%(old)s” was corrected to “%(new)s”.", old=names[number][id_], new=name)
            names[number][id_] = name
        title = announced[number]["title"] if len(announced) > 1 else None
        yield Amendment(amendment["at"], title, text)


def _of_the_voters(amendment: Json) -> str:
    if "remove_voter" in amendment:
        count, weight = 1, amendment["remove_voter"]["weight"]
        text = _("A voter who had not voted was taken off the list.")
    else:
        count, weight = amendment["add_voters"]["count"], amendment["add_voters"]["weight"]
        text = ngettext(
            "%(num)s more voter was invited.", "%(num)s more voters were invited.", count
        )
    if weight == count:
        return text
    return f"{text} {_('Their weight: %(weight)s.', weight=exactly(weight))}"
