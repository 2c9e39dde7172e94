"""Bodies for the OpenAPI page. A test sends each one as it stands."""

from typing import Any

LUNCH = {
    "name": "Team lunch",
    "candidates": ["ramen", "tacos", "salad"],
    "ballots": [{"approves": ["ramen", "tacos"], "count": 4}, {"approves": ["salad"], "count": 3}],
}
_DEPOTS = {
    "name": "Depots",
    "candidates": ["harbour", "centre", "hills"],
    "points": {"voters": [[0, 0], [1, 0], [5, 4], [9, 9]], "candidates": [[0, 1], [5, 5], [9, 8]]},
    "voter_weights": [30, 20, 45, 10],
}
ELECTIONS: dict[str, Any] = {
    "Approval ballots": LUNCH,
    "Rankings": {
        "candidates": ["north", "south", "east"],
        "ballots": [{"ranking": ["north", ["south", "east"]], "count": 2}, {"ranking": ["east"]}],
    },
    "Scores": {
        "candidates": ["jazz", "folk", "rock"],
        "ballots": [{"scores": {"jazz": 5, "folk": 2}}, {"scores": {"rock": 4}, "weight": "3/2"}],
    },
    "A cost matrix": {"costs": [[0, 4, 9], [5, 0, 3], [8, 2.5, 0]]},
    "Points": _DEPOTS,
}
COMMITTEES: dict[str, Any] = {
    "Proportional Approval Voting": {"election": LUNCH, "size": 2},
    "k-median": {"election": _DEPOTS, "size": 2, "rule": "k-median"},
    "A lottery": {"election": LUNCH, "size": 2, "method": "rounding", "seed": "draw 41"},
}
FILE = """META
key;value
vote_type;approval
PROJECTS
project_id;name
1;Playground
2;Cycle lane
VOTES
voter_id;vote
1;1,2
2;2
"""
CERTIFICATES: dict[str, Any] = {
    "Team lunch": {
        "format": 1,
        "members": ["ramen", "salad"],
        "size": 2,
        "rule": "pav",
        "cost": "7/2",
        "lower_bound": "7/2",
        "election_sha256": "84d0f59f75870e13c899338cd75567f66b7b4d6e469a6c23dca93e79380328f6",
        "election": {
            "kind": "approval",
            "candidates": ["ramen", "tacos", "salad"],
            "denominator": 1,
            "weight_denominator": 1,
            "ballots": [[2], [0, 1]],
            "weights": [3, 4],
        },
        "proof": {
            "form": "sets",
            "steps": [{"op": "price", "scale": 112, "prices": [112, 84]}, {"op": "close"}],
        },
    }
}
