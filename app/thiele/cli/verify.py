"""`thiele verify`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thiele.base.errors import InvalidInput
from thiele.certificate import verify as verifier
from thiele.cli.text import plain

if TYPE_CHECKING:
    from thiele.election.model import Election


def verify(arguments: Namespace) -> int:
    # An unset shell variable must not turn the comparison off.
    if arguments.election == "":
        raise InvalidInput("--election: the file's name is empty")
    ballots = verifier.NOT_COMPARED
    try:
        document = verifier.load(Path(arguments.certificate).read_bytes())
        facts = verifier.verdict(document, arguments.every_step)
        if arguments.election is not None:
            from thiele.cli.files import read_named

            election = read_named(arguments.election, arguments).election
            certificate, proved = document, facts
            if "questions" in facts:
                if len(facts["questions"]) > 1 or "members" not in facts["questions"][0]:
                    raise InvalidInput("--election: the record is not that of one counted election")
                [certificate], [proved] = document["certificates"], facts["questions"]
            ballots = _comparison(certificate, proved, election, plain(arguments.election))
    except verifier.Invalid as error:
        print(f"invalid: {plain(str(error))}")
        return 1
    print("\n".join(verifier.report(facts, _for_terminal, ballots)))
    return verifier.exit_code(facts)


def _for_terminal(text: str | list[str]) -> str:
    return plain(text if isinstance(text, str) else ", ".join(text))


def _comparison(document: Any, facts: dict[str, Any], election: "Election", file_name: str) -> str:
    """The text of the `ballots:` line. Raises `Invalid` if the certificate is about another election."""
    from thiele.certificate.document import compare_with

    parts = [f"compared, and the same as in {file_name}"]
    for things, are_compared in compare_with(document, election).items():
        unchecked = f"the {things} were not compared, since that file has none"
        parts.append(f"so are the {things}" if are_compared else unchecked)
    # A run may spend another budget than its file names, so a difference is no fault.
    own_budget = election.default_budget
    if own_budget is not None and facts["budget"] not in (None, str(own_budget)):
        parts.append(f"the budget is {facts['budget']}, where that file names {own_budget}")
    return "; ".join(parts)
