"""`thiele audit`."""

import json
from argparse import Namespace

from thiele import library
from thiele.cli.files import read_with_warnings
from thiele.cli.text import plain


def audit(arguments: Namespace) -> int:
    findings = library.audit(
        read_with_warnings(arguments),
        arguments.members,
        arguments.axioms or None,
        size=arguments.size,
        time_limit=arguments.time_limit,
    )
    if arguments.json:
        print(json.dumps({"audits": findings}))
        return 0
    width = max(map(len, findings))
    for axiom, finding in findings.items():
        word = "  (on a solver's word)" if finding["basis"] == "solver" else ""
        print(plain(f"{axiom:{width}}  {finding['status']:7}  {finding['reason']}{word}"))
    return 0
