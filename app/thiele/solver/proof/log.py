"""The proof as the search grows it, and as the steps of a certificate."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

Step = dict[str, Any]


class Expense(NamedTuple):
    """What a `price` step adds to the certificate, and to the time of the final check."""

    numbers: int = 0
    seconds: float = 0


_FREE = Expense()


@dataclass(eq=False)
class _Fork:
    """The steps of a region that ends with `price` and `branch`.

    The `price` step is dropped once both halves begin with prices of their own.
    """

    steps: list[Step]
    expense: Expense
    unpriced_halves: int = 2


@dataclass(eq=False, slots=True)
class ProofNode:
    """The steps on one region, which then branches or ends. An unfinished region is closed as it stands."""

    steps: list[Step] = field(default_factory=list)
    children: tuple["ProofNode", "ProofNode"] | None = None
    evaluated: Step | None = None
    """What the `evaluate` step states, if the region's only committee was priced."""

    _expense: Expense = _FREE
    """The expense of the last `price` step."""
    _fork: _Fork | None = None
    """The parent's fork, until this region has a `price` step of its own."""

    def ends_with(self, op: str) -> bool:
        return bool(self.steps) and self.steps[-1]["op"] == op

    def price(self, stated: Step, expense: Expense = _FREE) -> Expense:
        """Adds a `price` step. Drops any earlier prices that no step can use now, and returns their
        expense."""
        saved, fork = _FREE, self._fork
        if self.ends_with("price"):
            saved = self._expense
            self.steps.pop()
        elif fork is not None and not self.steps:
            fork.unpriced_halves -= 1
            if fork.unpriced_halves == 0:
                saved = fork.expense
                del fork.steps[-2]
        self.steps.append({"op": "price", **stated})
        self._expense, self._fork = expense, None
        return saved

    def decide(self, elect: list[int], reject: list[int]) -> None:
        self.steps.append({"op": "decide", "elect": elect, "reject": reject})

    def branch(self, candidate: int) -> tuple["ProofNode", "ProofNode"]:
        """Adds a `branch` step, and returns the region with the candidate and the region without."""
        fork = _Fork(self.steps, self._expense) if self.ends_with("price") else None
        self.steps.append({"op": "branch", "candidate": candidate})
        self.children = ProofNode(_fork=fork), ProofNode(_fork=fork)
        return self.children

    def split(self, candidates: list[int], most: int) -> tuple["ProofNode", "ProofNode"]:
        """Adds a `split` step. Returns the region with more than `most` of `candidates`, and then the
        rest."""
        self.steps.append({"op": "split", "candidates": candidates, "most": most})
        self.children = ProofNode(), ProofNode()
        return self.children

    def go_on_as(self, other: "ProofNode") -> None:
        """Continues this leaf with a proof of the same region that was written separately."""
        self.steps += other.steps
        self.children, self.evaluated = other.children, other.evaluated

    def flatten(self) -> list[Step]:
        """The steps in the verifier's order, without the prices that no later step uses."""
        steps: list[Step] = []
        stack = [self]
        while stack:
            node = stack.pop()
            steps += node.steps
            if node.children:
                stack += reversed(node.children)
            elif node.evaluated is None:
                steps.append({"op": "close"})
            else:
                steps.append({"op": "evaluate", **node.evaluated})
        kept, uses_prices = [], []
        for step in reversed(steps):
            match step["op"]:
                case "close" | "evaluate":
                    uses_prices.append(step["op"] == "close")
                case "branch" | "split":
                    uses_prices.append(uses_prices.pop() | uses_prices.pop())
                case "decide":
                    uses_prices[-1] = True
                case _:
                    used, uses_prices[-1] = uses_prices[-1], False
                    if not used:
                        continue
            kept.append(step)
        return kept[::-1]
