"""`thiele verifier`."""

from argparse import Namespace

from thiele.certificate.standalone import standalone_verifier


def verifier(arguments: Namespace) -> int:
    print(standalone_verifier(), end="")
    return 0
