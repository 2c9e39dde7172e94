"""The proof as the search grows it, and as the steps of a certificate."""

from dataclasses import dataclass, field
from typing import Any

Step = dict[str, Any]


@dataclass(eq=False)
class ProofNode:
    """Steps on one region. It then branches, or ends; one never finished is closed as it stands."""

    steps: list[Step] = field(default_factory=list)
    children: tuple["ProofNode", "ProofNode"] | None = None
    evaluated: Step | None = None
    """What the `evaluate` step states, if the region's only committee was priced."""

    def price(self, stated: Step) -> None:
        if self.steps and self.steps[-1]["op"] == "price":
            self.steps.pop()
        self.steps.append({"op": "price", **stated})

    def decide(self, elect: list[int], reject: list[int]) -> None:
        self.steps.append({"op": "decide", "elect": elect, "reject": reject})

    def branch(self, candidate: int) -> tuple["ProofNode", "ProofNode"]:
        """The region with the candidate, and the one without."""
        self.steps.append({"op": "branch", "candidate": candidate})
        self.children = ProofNode(), ProofNode()
        return self.children

    def split(self, candidates: list[int], most: int) -> tuple["ProofNode", "ProofNode"]:
        """The region with more than `most` of the candidates, and the rest."""
        self.steps.append({"op": "split", "candidates": candidates, "most": most})
        self.children = ProofNode(), ProofNode()
        return self.children

    def go_on_as(self, other: "ProofNode") -> None:
        """Continues this leaf with a proof of the same region that was written apart."""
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
