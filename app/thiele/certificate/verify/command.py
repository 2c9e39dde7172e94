"""The verdict on a certificate or a record, and the command."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

from thiele.certificate.verify.check import check
from thiele.certificate.verify.equal_shares import QUICK_WORK
from thiele.certificate.verify.parsing import Invalid, load
from thiele.certificate.verify.record import check_record, is_record
from thiele.certificate.verify.words import in_words

NOT_COMPARED = "not compared; check the hashes against those that the organiser published"
PARTLY_PROVED = 3  # The exit code if nothing is false, but the result is not fully proved.


def facts_of(document: Any, most_work: float) -> dict[str, Any]:
    if is_record(document):
        return check_record(document, most_work)
    facts = check(document, most_work).facts
    return {"proves": in_words(facts), **facts}


def verdict(
    document: Any, every_step: bool = False, *, most_work: int = QUICK_WORK
) -> dict[str, Any]:
    """All that a certificate or a record proves, as JSON. Raises `Invalid` with the reason if it fails.

    The completion add1 is recounted at every endowment if that work is within `most_work`, and else at a
    sample of endowments. `every_step` lifts the limit, and can take hours.
    """
    try:
        return facts_of(document, math.inf if every_step else most_work)
    except KeyError as error:
        raise Invalid(f"{error} is missing or unknown") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Invalid(f"the document is malformed: {error}") from None


def verify(document: Any, every_step: bool = False) -> str:
    """Return what a certificate or a record proves, or raise `Invalid` with the reason.

    The proof is about the ballots and the rule in the document itself. `verdict` also gives their hashes.
    """
    return str(verdict(document, every_step)["proves"])


def exit_code(facts: dict[str, Any]) -> int:
    """0, or `PARTLY_PROVED` for a record with doubts or a certificate that breaks its own tie order."""
    is_whole = facts["fully_proved"] if "questions" in facts else facts["comes_earlier"] is None
    return 0 if is_whole else PARTLY_PROVED


def amendment_in_words(amendment: dict[str, Any], quoted: Callable[[Any], str]) -> str:
    if "question" not in amendment:
        what = "added" if amendment["change"] == "add_voters" else "removed"
        return f"voters {what}: {amendment['voters']}, of the weight {amendment['weight']}"
    what = "withdrew" if "new_name" not in amendment else f"became {quoted(amendment['new_name'])}"
    return f"in question {amendment['question'] + 1}, {quoted(amendment['name'])} {what}"


def report(facts: dict[str, Any], quoted: Callable[[Any], str], ballots: str) -> Iterator[str]:
    """The lines to print.

    `quoted` makes a user's text, or a list of texts, safe on a terminal. `ballots` is the last line's
    text.
    """

    def rule_and_hashes(own: dict[str, Any]) -> Iterator[str]:
        yield f"rule: {quoted(own['rule'])}"
        yield f"election sha256: {own['election_sha256']}"
        yield f"question sha256: {own['question_sha256']}"

    yield f"{'partly proved' if exit_code(facts) else 'valid'}: {facts['proves']}"
    if "questions" not in facts:
        yield f"members: {quoted(facts['members'])}"
        yield from rule_and_hashes(facts)
    else:
        yield f"{'vote' if facts['is_vote'] else 'count of a file'}: {quoted(facts['title'])}"
        yield f"announcement sha256: {facts['announcement_sha256']}"
        for amendment in facts["amendments"]:
            yield f"amended at {amendment['at']}: {amendment_in_words(amendment, quoted)}"
        if quorum := facts["quorum"]:
            yield f"quorum: {quorum['share']} of the invited weight {quorum['invited']}"
        for question in facts["questions"]:
            yield f"question: {quoted(question['title'])}"
            if question["kind"] is None:
                yield "  not counted"
            elif question["kind"] == "motion":
                yield f"  motion: {question['proves']}"
            else:
                names = [each["name"] for each in question["candidates"] if each["elected"]]
                yield f"  elected: {quoted(names)}"
                yield f"  members: {quoted(question['members'])}"
                yield f"  weight of all ballots: {question['ballots']}"
                yield f"  proof: {question['proves']}"
                yield from (f"  {line}" for line in rule_and_hashes(question))
        if facts["receipts"] is not None:
            yield f"receipts: {len(facts['receipts'])}, which add up to the ballots that were counted"
    yield f"ballots: {ballots}"


def main(arguments: list[str]) -> int:
    paths = [each for each in arguments if each != "--every-step"]
    if len(paths) != 1:
        print("usage: python verify.py [--every-step] record.json", file=sys.stderr)
        return 2
    try:
        with open(paths[0], "rb") as file:
            facts = verdict(load(file.read()), "--every-step" in arguments)
    except (Invalid, OSError) as error:
        print(f"invalid: {ascii(str(error))[1:-1]}")
        return 1
    print("\n".join(report(facts, json.dumps, NOT_COMPARED)))
    return exit_code(facts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
