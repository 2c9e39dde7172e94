"""`thiele verify`."""

from argparse import Namespace
from pathlib import Path

from thiele.certificate import verify as verifier
from thiele.certificate.document import is_about
from thiele.cli.files import read_named
from thiele.cli.text import plain


def verify(arguments: Namespace) -> int:
    try:
        document = verifier.load(Path(arguments.certificate).read_bytes())
        proves = verifier.verify(document)
        if arguments.election:
            election = read_named(arguments.election, arguments).election
            verifier.need(is_about(document, election), "the certificate is about another election")
    except verifier.Invalid as error:
        print(f"invalid: {plain(str(error))}")
        return 1
    print(f"valid: {proves}")
    print(f"members: {plain(', '.join(document['members']))}")
    print(f"rule: {plain(str(document['rule'])):.200}")
    print(f"election sha256: {document['election_sha256']}")
    return 0
