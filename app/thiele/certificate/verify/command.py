"""The verdict in words, and the command."""

import json
import math
import sys
from typing import Any

from thiele.certificate.verify.check import check
from thiele.certificate.verify.equal_shares import QUICK_WORK
from thiele.certificate.verify.parsing import Invalid, load

NOT_COMPARED = "not compared; check the hashes against those that the organiser published"


def optimum_in_words(facts: dict[str, Any]) -> list[str]:
    terms = [
        term for term in ("include", "exclude", "quotas", "budget", "capacities") if facts[term]
    ]
    others = "no committee"
    if facts["size"]["min"] < facts["size"]["max"]:
        others += f" of {facts['size']['min']} to {facts['size']['max']} members"
    if terms:
        others += f" under the stated {' and '.join(terms)}"
    if facts["unsupported"]:
        others += " without the barred candidates"
    opening = " with its opening costs" if facts["opening_costs"] else ""
    costs = f"it costs {facts['cost_exact']}{opening}, and {others} costs less"
    if facts["optimal"]:
        parts = [f"the committee is optimal: {costs}"]
    else:
        parts = [f"the committee is not proved optimal: {costs} than {facts['lower_bound_exact']}"]
    if facts["unsupported"]:
        parts.append(f"barred because nobody supports them: {json.dumps(facts['unsupported'])}")
    if facts["fewest"]:
        parts.append(
            f"the cost is the number of members, who cover everyone within {facts['radius']}"
        )
    elif facts["radius"] is not None:
        parts.append(f"a voter approves the candidates within the radius {facts['radius']}")
    elif facts["rule"] == "k-center":
        parts.append("the cost is that of the worst-served voter")
    if facts["ties"] is not None:
        parts.append(
            f"it comes before the {len(facts['ties'])} equally good committees that are listed, "
            "and it is not proved that there are no others"
        )
    return parts


def count_in_words(facts: dict[str, Any]) -> list[str]:
    count, rule = facts["count"], facts["rule"]
    seats = f" for {facts['size']['max']} seats" if facts["budget"] is None else ""
    parts = [f"a recount under {rule}{seats} elects these members"]
    if not count["every_step"]:
        parts = [
            f"it is not proved that {rule} elects these members",
            f"they are its outcome at the endowment {count['endowment']}, where add1 could end, but "
            "it may end sooner with others: --every-step recounts the lower endowments",
        ]
    elif count["endowment"] is not None:
        parts.append(
            f"add1 ends at the endowment {count['endowment']}: "
            "every endowment up to it and the next were recounted"
        )
    if corrected := count["corrected"]:
        if corrected["same_members"]:
            parts.append("the rule has been corrected since format 2, and still elects them")
        else:
            parts[0] += " by the rule's earlier definition"
            parts.append(
                f"today's rule counts otherwise, and elects {json.dumps(corrected['order'])}"
            )
    for tie in count["ties"]:
        parts.append(f"in a tie of {tie['tied']}, the order of priority picked {tie['picked']!a}")
    return parts


def in_words(facts: dict[str, Any]) -> str:
    """One line of ASCII. Users' text is quoted and escaped, so it cannot pass for the verdict."""
    parts = count_in_words(facts) if facts["count"] else optimum_in_words(facts)
    if facts["budget"] is not None:
        parts.append(f"it spends {facts['spent_exact']} of the budget {facts['budget']}")
    if facts["priority"]:
        parts.append(f"ties go first to {json.dumps(facts['priority'])}")
    if facts["tie_seed"] is not None:
        parts.append(f"ties go by lot with the seed {facts['tie_seed']!a}")
    if facts["include"]:
        parts.append(f"included whatever the votes: {json.dumps(facts['include'])}")
    if facts["exclude"]:
        parts.append(f"excluded whatever the votes: {json.dumps(facts['exclude'])}")
    for quota in facts["quotas"]:
        group = json.dumps(quota["candidates"])
        spending = "".join(f", {key} {quota[key]}" for key in quota if key.endswith("_spend"))
        parts.append(f"quota: from {quota['min']} to {quota['max']} of {group}{spending}")
    if lottery := facts["lottery"]:
        seed, value = lottery["seed"], lottery["lp_value"]
        parts.append(f"the seed {seed!a} draws it from marginals that cost {value}")
        if lottery["lp_optimal"]:
            parts.append("the marginals are an LP optimum, to one part in 10^9")
        else:
            parts.append("the marginals are not proved an LP optimum, and may have been chosen")
    return "; ".join(parts)


def verdict(
    document: Any, every_step: bool = False, *, most_work: int = QUICK_WORK
) -> dict[str, Any]:
    """All that the certificate proves, as JSON. Raises `Invalid` with the reason if it fails.

    add1 is recounted at every endowment if that is within `most_work`, and else at a sample.
    `every_step` lifts that limit, and can take hours.
    """
    try:
        facts = check(document, math.inf if every_step else most_work)
        return {"proves": in_words(facts), **facts}
    except KeyError as error:
        raise Invalid(f"{error} is missing or unknown") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Invalid(f"the document is malformed: {error}") from None


def verify(document: Any, every_step: bool = False) -> str:
    """Return what the certificate proves, or raise `Invalid` with the reason.

    It is proved of the ballots and the rule in the document. `verdict` gives their hashes too.
    """
    return str(verdict(document, every_step)["proves"])


def main(arguments: list[str]) -> int:
    paths = [each for each in arguments if each != "--every-step"]
    if len(paths) != 1:
        print("usage: python verify.py [--every-step] certificate.json", file=sys.stderr)
        return 2
    try:
        with open(paths[0], "rb") as file:
            facts = verdict(load(file.read()), "--every-step" in arguments)
    except (Invalid, OSError) as error:
        print(f"invalid: {ascii(str(error))[1:-1]}")
        return 1
    print(f"valid: {facts['proves']}")
    print(f"members: {json.dumps(facts['members'])}")
    print(f"rule: {json.dumps(facts['rule'])}")
    print(f"election sha256: {facts['election_sha256']}")
    print(f"question sha256: {facts['question_sha256']}")
    print(f"ballots: {NOT_COMPARED}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
