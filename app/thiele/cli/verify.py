"""`thiele verify`."""

from argparse import Namespace
from pathlib import Path

from thiele.certificate import verify as verifier
from thiele.certificate.document import is_about
from thiele.cli.files import read_named
from thiele.cli.text import plain
from thiele.election.errors import InvalidInput


def verify(arguments: Namespace) -> int:
    # An unset shell variable must not turn the comparison off.
    if arguments.election == "":
        raise InvalidInput("--election: the file's name is empty")
    ballots = verifier.NOT_COMPARED
    try:
        document = verifier.load(Path(arguments.certificate).read_bytes())
        facts = verifier.verdict(document, arguments.every_step)
        if arguments.election is not None:
            election = read_named(arguments.election, arguments).election
            if not is_about(document, election):
                raise verifier.Invalid("the certificate is about another election")
            ballots = f"compared, and the same as in {plain(arguments.election)}"
    except verifier.Invalid as error:
        print(f"invalid: {plain(str(error))}")
        return 1
    print(f"valid: {facts['proves']}")
    print(f"members: {plain(', '.join(facts['members']))}")
    print(f"rule: {facts['rule']}")
    print(f"election sha256: {facts['election_sha256']}")
    print(f"question sha256: {facts['question_sha256']}")
    print(f"ballots: {ballots}")
    return 0
