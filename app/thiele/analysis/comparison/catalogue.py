"""The rules that a comparison knows, and their names."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_DIGITS
from thiele.request.families import COUNTED_FAMILIES, FAMILIES
from thiele.request.rules import Rule, RuleLike
from thiele.rules.consensus import consensus
from thiele.rules.contest import Contest
from thiele.rules.e_pluribus_hugo import e_pluribus_hugo
from thiele.rules.maximin_support import maximin_support
from thiele.rules.minimax_av import minimax_av
from thiele.rules.minimax_phragmen import minimax_phragmen
from thiele.rules.outcome import Outcome
from thiele.rules.phragmen_enestroem import phragmen_enestroem
from thiele.rules.reverse_seq_pav import reverse_sequential_pav
from thiele.rules.sav import satisfaction_approval_voting
from thiele.rules.seq_pav import sequential_thiele
from thiele.rules.trace import Trace

Count = Callable[[Contest], list[int]]


@dataclass(frozen=True)
class ComparedRule:
    """A rule that `elect` does not know."""

    title: str
    run: Callable[[Contest], Outcome]


def _counted(title: str, count: Count) -> ComparedRule:
    return ComparedRule(title, lambda contest: Outcome(count(contest), "exact"))


def sequential(weight_rule: str) -> Count:
    return lambda contest: sequential_thiele(Trace(contest), weight_rule).members


COMPARED_RULES = {
    "sav": _counted("Satisfaction approval voting", satisfaction_approval_voting),
    "seq-slav": _counted("Sequential Sainte-Laguë approval voting", sequential("slav")),
    "seq-cc": _counted("Sequential Chamberlin-Courant", sequential("cc")),
    "reverse-seq-pav": _counted("Reverse sequential PAV", reverse_sequential_pav),
    "maximin-support": _counted("Maximin support method", maximin_support),
    "phragmen-enestroem": _counted("Phragmén-Eneström", phragmen_enestroem),
    "consensus": _counted("Consensus rule", consensus),
    "e-pluribus-hugo": ComparedRule("E Pluribus Hugo", e_pluribus_hugo),
    "eph": ComparedRule(
        "E Pluribus Hugo, abcvoting's variant", partial(e_pluribus_hugo, points_break_ties=False)
    ),
    "minimax-av": ComparedRule("Minimax approval voting", minimax_av),
    "minimax-phragmen": ComparedRule("Phragmén's minimax rule", minimax_phragmen),
}
ALIASES = {
    "seqpav": "seq-pav",
    "seqslav": "seq-slav",
    "seqcc": "seq-cc",
    "revseqpav": "reverse-seq-pav",
    "seqphragmen": "seq-phragmen",
    "consensus-rule": "consensus",
    "minimaxav": "minimax-av",
    "minimaxphragmen": "minimax-phragmen",
    "lexcc": "lex-cc",
    "rule-x": "equal-shares:phragmen",
    "equal-shares-with-seqphragmen-completion": "equal-shares:phragmen",
    "rule-x-without-phragmen-phase": "equal-shares:none",
    "equal-shares-without-completion": "equal-shares:none",
}
"""abcvoting's ids. Its `geom2`, `geom3` and so on are matched by pattern."""
_GEOMETRIC = re.compile(rf"geom([1-9][0-9]{{0,{MAX_DIGITS}}})")
_ELECTING = [name for family in (*FAMILIES, *COUNTED_FAMILIES) for name in family.names]


def look_up(given: RuleLike) -> Rule | ComparedRule:
    """From a name, `name:parameter` text or an object. Errors start with `rule`, as in a run."""
    if not isinstance(given, str | Mapping):
        return Rule.parse(given)
    if isinstance(given, str):
        name, colon, _ = given.partition(":")
        has_parameters = bool(colon)
    else:
        name, has_parameters = given.get("name", ""), len(given) > 1
    if name in _ELECTING:
        return Rule.parse(given)
    own_name = _own_name(name)
    if has_parameters:
        raise InvalidInput(f"rule: {name} takes no parameters")
    return COMPARED_RULES.get(own_name) or Rule.parse(own_name)


def _own_name(name: object) -> str:
    if name == "greedy-monroe":
        raise InvalidInput(
            "rule: greedy-monroe depends on the order of the ballots, which Thiele does not keep. "
            "monroe does not depend on it."
        )
    if isinstance(name, str):
        if name in COMPARED_RULES or name in ALIASES:
            return ALIASES.get(name, name)
        if geometric := _GEOMETRIC.fullmatch(name):
            return f"geometric:1/{geometric[1]}"
    known = ", ".join([*_ELECTING, *COMPARED_RULES])
    raise InvalidInput(f"rule: {quoted(name)} is not one of {known}")


def title(rule: Rule | ComparedRule) -> str:
    """With the parameters, so that two variants of a rule can be told apart."""
    if isinstance(rule, ComparedRule):
        return rule.title
    _, _, parameters = str(rule).partition(":")
    return f"{rule.family.title}: {parameters}" if parameters else rule.family.title
