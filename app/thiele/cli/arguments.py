"""The command's arguments."""

import argparse
import sys
from dataclasses import fields
from fractions import Fraction
from typing import Any, Literal, get_args, get_origin

from thiele import __version__
from thiele.analysis.axioms import AXIOMS
from thiele.base.cores import usable_cores
from thiele.formats.reading import ReadOptions, split_list
from thiele.formats.tables.numbers import reads_two_ways
from thiele.formats.typed_numbers import plain_rule, plain_terms
from thiele.request.rule_table import CERTIFIED, DEFAULT_RULE, FAMILIES, USUAL, RuleFamily
from thiele.request.terms import DEFAULT_TIME_LIMIT, NEWEST_FORMAT, TERMS, Term

_WITH_FLAGS_OF_THEIR_OWN = ("size", "rule", "quotas", "certificate_format")
"""The terms whose flags are written by hand, because the command takes them in another form than the
API does. The flags of all other terms are made from `TERMS`."""
_METAVARS = {int: "N", float: "SECONDS", Fraction: "NUMBER"}


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _quota(text: str) -> dict[str, object]:
    parts = text.rsplit(":", 2)
    if len(parts) < 3:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form ID,ID:MIN:MAX")
    return {"candidates": split_list(parts[0]), "min": parts[1] or None, "max": parts[2] or None}


def _spending_quota(text: str) -> dict[str, object]:
    group, least, most = _quota(text).values()
    return {"candidates": group, "min_spend": least, "max_spend": most}


def check_numbers(arguments: argparse.Namespace) -> None:
    """Rewrite the amounts and counts in `arguments` as the pages read them, and refuse an ambiguous one.

    In distances, `--gap` and `--time-limit`, a point is always a decimal point, since scripts write those
    with three decimals. A distance whose point may have been meant to separate thousands gets a warning.
    """
    distances = {
        name: getattr(arguments, name, None) for name in ("radius", "missing_cost", "self_cost")
    }
    typed = {name: value for name, value in vars(arguments).items() if name not in distances}
    vars(arguments).update(plain_terms(typed))
    for name, text in distances.items():
        if text and "." in text and reads_two_ways(text):
            flag = f"--{name.replace('_', '-')}"
            print(f"warning: the point in {flag} is read as a decimal point", file=sys.stderr)
    if hasattr(arguments, "rules"):
        arguments.rules = list(map(plain_rule, arguments.rules))


def _add_read_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading the election's file")
    for field in fields(ReadOptions):
        choices = field.metadata["choices"]
        # A bare --transpose means true.
        alone: dict[str, Any] = {"nargs": "?", "const": "true"} if field.name == "transpose" else {}
        group.add_argument(
            "--" + field.name.replace("_", "-"),
            action="append" if field.metadata["many"] else "store",
            metavar="|".join(choices) or ("A,B" if field.metadata["many"] else "TEXT"),
            help=field.metadata["description"],
            **alone,
        )
    group.add_argument("--stakes", metavar="FILE", help="The .dat companion of a PrefLib file.")
    group.add_argument("--projects", metavar="FILE", help="A table of the candidates' costs.")
    group.add_argument(
        "--sites", metavar="FILE", help="The sites: coordinates, capacity, cost and existing."
    )
    group.add_argument(
        "--clients",
        metavar="FILE",
        help="For a table of costs: the clients' coordinates and demand.",
    )


def _add_file(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", metavar="FILE", help="an election in any readable format; - for standard input"
    )
    _add_read_options(command)


def _add_term(elect: argparse.ArgumentParser, name: str, term: Term) -> None:
    help = term.help.replace("`", "")
    options: dict[str, Any] = {"default": term.default, "help": help[0].lower() + help[1:-1]}
    if term.json_type is bool:
        options["action"] = "store_true"
    elif term.json_type == list[str]:
        options |= {"type": split_list, "action": "extend", "default": [], "metavar": "ID,ID"}
    elif get_origin(term.json_type) is Literal:
        options["choices"] = get_args(term.json_type)
    else:
        options["metavar"] = _METAVARS.get(term.json_type, "TEXT")
    elect.add_argument("--" + name.replace("_", "-"), **options)


def _rule_names(families: list[RuleFamily]) -> str:
    """The rules' names for a help text, such as "cc, geometric:P"."""
    needs_value = [each for each in families if each.parameter and not each.default_parameter]
    return ", ".join(
        f"{name}:{str(each.parameter).upper()}" if each in needs_value else name
        for each in families
        for name in each.names
    )


def _add_elect_options(elect: argparse.ArgumentParser) -> None:
    elect.add_argument(
        "-k",
        "--size",
        help="seats or sites; a range such as 3-10 to compare them; or fewest, with --radius",
    )
    elect.add_argument("--min-size", metavar="N", help="in place of --size: the fewest members")
    elect.add_argument("--max-size", metavar="N", help="in place of --size: the most members")
    elect.add_argument(
        "--rule",
        help=f"{USUAL}, for the rule that suits the election (default: {DEFAULT_RULE}); "
        f"{_rule_names([each for each in CERTIFIED if not each.is_counted])}; or counted round "
        f"by round: {_rule_names([each for each in CERTIFIED if each.is_counted])}. Examples with "
        "settings: owa:1,1/2, equal-shares:add1, greedy:skip=false,min_votes=100",
    )
    for name, term in TERMS.items():
        if name not in _WITH_FLAGS_OF_THEIR_OWN:
            _add_term(elect, name, term)
    elect.add_argument(
        "--quota",
        dest="quotas",
        type=_quota,
        action="append",
        default=[],
        metavar="ID,ID:MIN:MAX",
        help="how many of these must be members; MIN or MAX may be empty",
    )
    elect.add_argument(
        "--spend",
        dest="quotas",
        type=_spending_quota,
        action="append",
        metavar="ID,ID:MIN:MAX",
        help="how much the members among these must cost; MIN or MAX may be empty",
    )
    elect.add_argument(
        "--assignments", metavar="OUT", help="write who goes where, as .csv, .json or .geojson"
    )
    elect.add_argument(
        "--explain",
        action="store_true",
        help="add the count, support, margins, the audit and other rules",
    )
    elect.add_argument("--certificate", metavar="OUT", help="write the certificate here")
    elect.add_argument(
        "--record", metavar="OUT", help="write the certificate here, with the names and the terms"
    )
    elect.add_argument(
        "--certificate-format",
        default=NEWEST_FORMAT,
        metavar="1|2|3|4",
        help="the highest format to write (default: %(default)s)",
    )
    elect.add_argument("--json", action="store_true", help="print the result object alone")
    elect.add_argument("--dry-run", action="store_true", help="only say how the file is read")
    _add_file(elect)


def _add_compare_options(compare: argparse.ArgumentParser) -> None:
    compare.add_argument("-k", "--size", help="seats (default: what the file names)")
    compare.add_argument("--budget", help="in place of seats")
    compare.add_argument(
        "--rules",
        type=split_list,
        action="extend",
        default=[],
        metavar="RULE,RULE",
        help=f"those of elect, and {_rule_names([each for each in FAMILIES if not each.is_certified])}",
    )
    compare.add_argument("--rule", dest="rules", action="append", help="one more, such as owa:2,1")
    compare.add_argument(
        "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="for each rule"
    )
    compare.add_argument("--json", action="store_true", help="print what the API gives")
    _add_file(compare)


def _add_audit_options(audit: argparse.ArgumentParser) -> None:
    audit.add_argument(
        "--members", type=split_list, action="extend", required=True, metavar="ID,ID"
    )
    audit.add_argument(
        "--axioms",
        type=split_list,
        action="extend",
        metavar="A,B",
        help=f"of {', '.join(AXIOMS)} (default: all)",
    )
    audit.add_argument("-k", "--size", help="the seats, if there are more than members")
    audit.add_argument(
        "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="for all together"
    )
    audit.add_argument(
        "--json", action="store_true", help="print the findings with their witnesses"
    )
    _add_file(audit)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="thiele", description="Elect committees and prove the result."
    )
    parser.add_argument("--version", action="version", version=f"thiele {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module, function=name)
        return added

    serve = command("serve", "serve", "Migrate the database, then run the API and solver slots.")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=_count, default=8000)
    worker = command("worker", "worker", "Run solver slots only.")
    worker.add_argument("--supervised-as", help=argparse.SUPPRESS)
    cores = usable_cores()
    for each in (serve, worker):
        each.add_argument(
            "--workers", type=_count, default=cores, help="solver slots (default: %(default)s)"
        )

    elect = command("elect", "elect", "Elect a committee from a file, with no server or database.")
    _add_elect_options(elect)
    _add_compare_options(command("compare", "compare", "Say what each of several rules elects."))
    _add_audit_options(command("audit", "audit", "Test a committee for EJR, the core and more."))

    verify = command(
        "verify",
        "verify",
        "Check a record or a certificate. Exits with 0 if it holds, with 1 if it does not, "
        "and with 3 if a record is only partly proved.",
    )
    verify.add_argument("certificate", metavar="CERTIFICATE")
    verify.add_argument(
        "--election", metavar="FILE", help="also check that it is about these ballots"
    )
    verify.add_argument(
        "--every-step", action="store_true", help="recount all of add1, however long it takes"
    )
    _add_read_options(verify)
    command("verifier", "verifier", "Print verify.py, which checks certificates with Python alone.")

    actions = command(
        "keys", "keys", "Manage API keys. A key's name owns what it stores."
    ).add_subparsers(dest="action", required=True)
    actions.add_parser("create", help="print a new key").add_argument("name", metavar="NAME")
    actions.add_parser("list", help="list the keys' names")
    revoke = actions.add_parser(
        "revoke",
        help="revoke every key of a name, cancel its runs, revoke its shared links and close its "
        "public lists of receipts",
    )
    revoke.add_argument("name", metavar="NAME")
    revoke.add_argument(
        "--keys-only", action="store_true", help="leave its runs, links and lists of receipts"
    )
    return parser
