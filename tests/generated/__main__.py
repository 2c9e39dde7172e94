"""Runs many more cases than the tests do, and lists every fault."""

import argparse
import sys
import traceback
import warnings

from tests.generated.checks import check


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.generated", description=__doc__)
    parser.add_argument("--cases", type=int, default=30_000)
    parser.add_argument("--seed", default="many", help="any text")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    faults = refused = 0
    for number in range(arguments.first, arguments.first + arguments.cases):
        try:
            refused += check(f"{arguments.seed} {number}") is None
        except Exception:
            faults += 1
            print(traceback.format_exc(limit=-3), flush=True)
    print(f"{arguments.cases} cases, {refused} rightly refused, {faults} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
