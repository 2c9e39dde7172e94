"""What the stages of one search share: the costs of interest, the open nodes and the limits."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from thiele.base.limits import MAX_PRICES
from thiele.solver.clock import Clock
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import Expense
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.node_queue import NodeQueue, Subproblem

_SECONDS_TO_WRITE_A_NUMBER = 3e-8
"""This is kept back from the time limit for each price that the certificate will state."""
_SECONDS_TO_CHECK_A_PAYMENT = 6e-6
"""This is kept back for each payment in a block, which the final check follows in plain Python."""
_TRIAL_PART, _TRIAL_NODES = 0.25, 32
"""`judge_tree` may give up a tree only once it has taken the part `_TRIAL_PART` of the proof's room, and has
`_TRIAL_NODES` nodes."""
_VAST = 2**100
"""A tree over more committees than this is vast: its bound rises only with the logarithm of its size. Among
fewer committees, the bound can stay flat for long and then climb, as the regions shrink and their sets
merge."""
_WORTH_GOING_ON = Fraction(1, 10)
"""A vast tree that has closed less than this part of the gap when it is judged gains little from more
room."""
_STILL_SPREADING = 0.75
"""With this many open nodes for each explored node, hardly any region closes, and no end is near."""


class Next(Enum):
    """What to do with a region that is still open."""

    TIGHTEN = auto()
    BRANCH = auto()
    PUT_BACK = auto()


@dataclass(eq=False)
class SearchState:
    """The incumbent, the open nodes and the limits of one search.

    If the incumbent starts with no members, the search ends at the first committee that beats its cost.
    """

    incumbent: Incumbent
    unit: int
    """Any two committees' costs differ by a multiple of this."""
    clock: Clock
    _: KW_ONLY
    gap: Fraction = Fraction(0)
    keeps_ties: bool = False
    """Whether committees that equal the incumbent are of interest too."""
    keeps_proof: bool = True
    proof_numbers: int = 0
    """How many numbers the proof holds so far."""
    other_nodes: int = 0
    """How many nodes the run's other searches have explored."""
    most_nodes: float = math.inf
    on_progress: Callable[[int, int, int], None] = lambda cost, bound, nodes: None
    """A function that is called with the best cost, the bound and the number of nodes."""

    def __post_init__(self) -> None:
        self.nodes, self.open = 0, NodeQueue()
        self._first_will_do = self.incumbent.members is None
        self._is_out_of_time = False
        self._first_gap: Fraction | None = None
        """The gap that was left to close when the tree began."""
        self.is_hopeless = False
        """Whether the search gave up, since no tree that fits the proof would gain much."""

    @property
    def to_beat(self) -> int:
        """The highest cost that would be an improvement."""
        return self.incumbent.cost - self.unit

    @property
    def wanted(self) -> int:
        """The highest cost of interest: the incumbent's if ties are kept, and otherwise `to_beat`."""
        return self.incumbent.cost if self.keeps_ties else self.to_beat

    @property
    def lowest_open(self) -> int:
        return self.open.lowest(default=self.incumbent.cost)

    @property
    def has_found_one(self) -> bool:
        """Whether the search was to end at its first committee, and has found that committee."""
        return self._first_will_do and self.incumbent.members is not None

    @property
    def proof_is_full(self) -> bool:
        return self.proof_numbers > MAX_PRICES

    @contextmanager
    def seeking_a_tie(self, *, keeps_proof: bool) -> Iterator["SearchState"]:
        """The state for a further search, which ends at any committee as good as the incumbent."""
        further = SearchState(
            Incumbent(self.incumbent.cost + self.unit),
            self.unit,
            self.clock,
            keeps_proof=keeps_proof,
            proof_numbers=self.proof_numbers if keeps_proof else 0,
            other_nodes=self.nodes + self.other_nodes,
        )
        yield further
        self.other_nodes += further.nodes
        if keeps_proof:
            self.proof_numbers = further.proof_numbers

    def is_closed(self, node: Subproblem) -> bool:
        """Whether the node's bound shows that it holds no better committee."""
        return node.bound.exceeds(self.to_beat)

    def should_end(self, lowest: int) -> bool:
        """Reports progress, and says whether to end a search whose overall bound is `lowest`."""
        self.on_progress(self.incumbent.cost, max(lowest, 0), self.nodes)
        within_gap = self.gap > 0 and self.incumbent.cost <= lowest * (1 + self.gap)
        if self.has_found_one or within_gap:
            return True
        is_spent = self.proof_is_full or self._is_out_of_time or self.nodes > self.most_nodes
        return is_spent or self.is_hopeless or self.clock.expired()

    def judge_tree(self) -> None:
        """Gives up a tree that gains too little for its size. This is called between two nodes."""
        if self._first_will_do:
            return
        if self._first_gap is None:
            self._first_gap = self._gap_left()
        elif self.proof_numbers > MAX_PRICES * _TRIAL_PART and self.nodes >= _TRIAL_NODES:
            is_spreading = len(self.open) >= _STILL_SPREADING * self.nodes
            is_flat = self._gap_left() > (1 - _WORTH_GOING_ON) * self._first_gap
            self.is_hopeless = is_spreading and is_flat and self._is_vast()

    def _is_vast(self) -> bool:
        if self.open.anchor is None:
            return False
        seating = self.open.anchor.seating
        return math.comb(seating.candidates, min(seating.seats, seating.candidates // 2)) > _VAST

    def _gap_left(self) -> Fraction:
        return self.incumbent.cost - self.lowest_open * (1 + self.gap)

    def should_end_with(self, bound: int) -> bool:
        """Whether to end the search, if the node that is being explored has this bound."""
        return self.should_end(min(bound, self.lowest_open))

    def can_bound(self, problem: Problem) -> bool:
        """Whether there is time for a round of the LP and its exact bound, which cannot be cut short."""
        needed = problem.form.seconds_to_iterate + problem.form.seconds_to_price
        self._is_out_of_time |= not self.clock.has_time_for(needed)
        return not self._is_out_of_time

    def adopt(self, node: Subproblem, bound: LagrangianBound) -> None:
        """Gives the node this bound and adds its prices to the proof, unless the old bound is higher."""
        if bound.prices is None or not bound.is_at_least(node.bound):
            return
        node.bound = bound
        if not self.keeps_proof:
            return
        stated, prices = node.outer.stated(bound.prices), bound.prices.ticks.size
        expense = Expense(prices, node.seconds_to_check + prices * _SECONDS_TO_WRITE_A_NUMBER)
        if bound.blocks:
            stated["blocks"] = bound.blocks
            payments = sum(
                len(step.get("sets", ())) for each in bound.blocks for step in each["steps"]
            )
            expense = Expense(
                prices + 2 * payments, expense.seconds + payments * _SECONDS_TO_CHECK_A_PAYMENT
            )
        saved = node.proof.price(stated, expense)
        self.proof_numbers += expense.numbers - saved.numbers
        self.clock.reserve(expense.seconds - saved.seconds)

    def fix(self, node: Subproblem, *, least: float = 0) -> bool:
        """Fixes the candidates whom an open node's bound decides, and returns whether it did.

        Nobody is fixed unless the bound decides more than the part `least` of the undecided candidates.
        """
        if self.is_closed(node):
            return False
        elect, reject = node.bound.fixed(self.wanted)
        if np.count_nonzero(elect | reject) <= least * len(elect):
            return False
        node.decide(elect, reject)
        return True
