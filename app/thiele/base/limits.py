"""Limits on an election, far above real use. File readers check them before they spend memory."""

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import TooLarge

MAX_BYTES = 256 * 2**20
MAX_CANDIDATES = 50_000  # The solver indexes the candidates on ballots with 16 bits.
# The most candidates that are points, or that are in a table which lists only some costs.
MAX_SITES = 500_000
MAX_BALLOTS = 10_000_000
MAX_INVITATIONS = 100_000
MAX_QUESTIONS = 100  # The most questions in one meeting.
MAX_AMENDMENTS = 1000  # Every ballot paper lists all amendments.
MAX_CELLS = 50_000_000
MAX_ASSIGNMENTS = 5_000_000
MAX_PAIRS_WITH_LOADS = 10_000_000  # The search keeps several tables of voters by candidates.
# The most prices in a proof. At about five bytes each, the certificate can still be stored and checked.
MAX_PRICES = 16_000_000
MAX_DIGITS = 100
MAX_TEXT = 2_000
# These two keep every exact result under the 4,300 digits that Python converts to and from text.
MAX_DENOMINATOR_DIGITS = 450
MAX_RULE_DIGITS = 2_500


def check_limit(amount: int, limit: int, things: str) -> None:
    if amount > limit:
        raise TooLarge(f"too many {things}: {amount:,}, and the limit is {limit:,}")


def check_shape(ballots: int = 0, candidates: int = 0, cells: int = 0) -> None:
    """Checks the limits and announces the effort, before a reader builds an election of this shape."""
    check_totals(ballots, candidates, cells)
    # Each candidate costs much effort, since every seat may need a rule weight of thousands of digits.
    expect(max(25 * PYTHON_STEP * candidates, 2 * PYTHON_STEP * ballots, PYTHON_STEP * cells // 2))


def check_map(voters: int, sites: int) -> None:
    """As `check_shape`, for costs that are not held as a matrix."""
    check_limit(sites, MAX_SITES, "candidates")
    check_limit(voters, MAX_BALLOTS, "ballots")
    expect(max(25 * PYTHON_STEP * sites, 2 * PYTHON_STEP * voters))


def check_totals(ballots: int = 0, candidates: int = 0, cells: int = 0) -> None:
    """Checks the limits as `check_shape` does, but announces no effort."""
    check_limit(candidates, MAX_CANDIDATES, "candidates")
    check_limit(ballots, MAX_BALLOTS, "ballots")
    check_limit(cells, MAX_CELLS, "cells")
