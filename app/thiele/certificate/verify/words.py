"""The verdict in words."""

import json
from typing import Any

DOUBTS = {
    "not-counted": "a question has no count",
    "tie-order-broken": "an equally good committee comes earlier in the tie order",
    "corrected": "today's definition of the rule elects other members",
    "not-optimal": "a better committee may exist",
    "method": "the proof does not show that the announced method could give no other members",
    "tie-break": "an equally good committee may come earlier in the tie order",
    "endowments": "add1 may end sooner with other members, which --every-step checks",
}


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
    if facts["comes_earlier"] is not None:
        rival = json.dumps(facts["comes_earlier"])
        parts.insert(0, f"the tie order is broken: {rival} is equally good, and comes earlier")
    elif facts["ties"] is not None and facts["first_among_equals"]:
        parts.append("no equally good committee comes before it in the tie order")
    elif facts["ties"] is not None:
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
    """The verdict as one line of ASCII.

    Users' text is quoted and escaped, so it cannot pass for the verdict.
    """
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


def record_in_words(questions: list[dict[str, Any]], amendments: int) -> str:
    """A record's verdict as one line: its doubts, or that the announced terms give this result."""
    doubts = [text for code, text in DOUBTS.items() if any(code in q["doubts"] for q in questions)]
    if doubts:
        return f"the record does not prove the whole result: {'; '.join(doubts)}"
    amended = ", with the amendments that are listed," if amendments else ""
    return f"the announced terms{amended} give this result on the ballots in the record"
