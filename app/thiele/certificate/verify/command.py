"""The verdict in words, and the command."""

import json
import sys
from typing import Any

from thiele.certificate.verify.check import check
from thiele.certificate.verify.parsing import Invalid, load

NOT_COMPARED = "not compared; check the hashes against those that the organiser published"


def in_words(facts: dict[str, Any]) -> str:
    """One line of ASCII. Users' text is quoted and escaped, so it cannot pass for the verdict."""
    terms = [term for term in ("include", "exclude", "quotas") if facts[term]]
    others = "no committee"
    if facts["size"]["min"] < facts["size"]["max"]:
        others += f" of {facts['size']['min']} to {facts['size']['max']} members"
    if terms:
        others += f" under the stated {' and '.join(terms)}"
    opening = " with its opening costs" if facts["opening_costs"] else ""
    costs = f"it costs {facts['cost_exact']}{opening}, and {others} costs less"
    if facts["optimal"]:
        parts = [f"the committee is optimal: {costs}"]
    else:
        parts = [f"the committee is not proved optimal: {costs} than {facts['lower_bound_exact']}"]
    if facts["include"]:
        parts.append(f"included whatever the votes: {json.dumps(facts['include'])}")
    if facts["exclude"]:
        parts.append(f"excluded whatever the votes: {json.dumps(facts['exclude'])}")
    for quota in facts["quotas"]:
        group = json.dumps(quota["candidates"])
        parts.append(f"quota: from {quota['min']} to {quota['max']} of {group}")
    if lottery := facts["lottery"]:
        seed, value = lottery["seed"], lottery["lp_value"]
        parts.append(f"the seed {seed!a} draws it from marginals that cost {value}")
        if lottery["lp_optimal"]:
            parts.append("the marginals are an LP optimum, to one part in 10^9")
        else:
            parts.append("the marginals are not proved an LP optimum, and may have been chosen")
    return "; ".join(parts)


def verdict(document: Any) -> dict[str, Any]:
    """All that the certificate proves, as JSON. Raises `Invalid` with the reason if it fails."""
    try:
        facts = check(document)
        return {"proves": in_words(facts), **facts}
    except KeyError as error:
        raise Invalid(f"{error} is missing or unknown") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Invalid(f"the document is malformed: {error}") from None


def verify(document: Any) -> str:
    """Return what the certificate proves, or raise `Invalid` with the reason.

    It is proved of the ballots and the rule in the document. `verdict` gives their hashes too.
    """
    return str(verdict(document)["proves"])


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: python verify.py certificate.json", file=sys.stderr)
        return 2
    try:
        with open(arguments[0], "rb") as file:
            facts = verdict(load(file.read()))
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
