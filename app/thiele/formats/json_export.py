"""An election in the JSON form that `parse_election` reads."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import Exact, json_number
from thiele.election.ballots import Ballots
from thiele.election.builder import tiers_of
from thiele.election.matrices.listed import ListedCosts
from thiele.election.model import Election


def election_document(election: Election, most_cells: int = MAX_CELLS) -> dict[str, Any]:
    """The election as a JSON document.

    Listed costs with at most `most_cells` cells are written as a full matrix, which every reader knows.
    """
    document: dict[str, Any] = {
        "name": election.name,
        "kind": election.kind,
        "candidates": [each.to_json() for each in election.candidates],
        **election.extras(),
    }
    for name in ("default_size", "min_approvals", "max_approvals"):
        if getattr(election, name) is not None:
            document[name] = getattr(election, name)
    if election.matrix is None:
        return document | {"ballots": list(ballot_documents(election))}
    if (points := election.points) is not None:
        document["points"] = {
            "voters": Exact(points.voters, points.denominator).to_json(),
            "candidates": Exact(points.candidates, points.denominator).to_json(),
            "metric": points.metric,
            "decimals": points.decimals,
            "rounding": points.rounding,
        }
    elif isinstance(costs := election.matrix, ListedCosts) and costs.cells > most_cells:
        document["costs"] = list(_listed_rows(costs.listed, election.ids))
        document["missing_cost"] = json_number(Fraction(costs.missing, costs.denominator))
    else:
        document["costs" if election.kind == "cost" else "utilities"] = election.matrix.to_json()
    if election.voters:
        document["voter_names"] = list(election.voters)
    if election.voter_locations:
        document["voter_locations"] = [each and each.to_json() for each in election.voter_locations]
    weights = election.weights.to_json()
    return document | ({"voter_weights": weights} if set(weights) != {1} else {})


def _listed_rows(listed: Ballots, ids: Sequence[str]) -> Iterator[dict[str, Any]]:
    assert listed.values is not None
    named, costs = [ids[column] for column in listed.entries.tolist()], listed.values.to_json()
    for first, last in pairwise(listed.starts.tolist()):
        yield dict(zip(named[first:last], costs[first:last], strict=True))


def ballot_documents(election: Election) -> Iterator[dict[str, Any]]:
    ballots, ids = election.ballots, election.ids
    assert ballots is not None
    starts, entries = ballots.starts.tolist(), ballots.entries.tolist()
    values = ballots.values.to_json() if ballots.values else []
    counts, weights = Exact(election.counts).to_json(), election.weights.to_json()
    for row, (first, last) in enumerate(pairwise(starts)):
        ballot: dict[str, Any]
        if election.kind == "approval":
            ballot = {"approves": [ids[i] for i in entries[first:last]]}
        elif election.kind == "ranking":
            tiers = tiers_of(entries[first:last], values[first:last])
            ballot = {
                "ranking": [
                    ids[tier[0]] if len(tier) == 1 else [ids[i] for i in tier] for tier in tiers
                ]
            }
        else:
            ballot = {"scores": {ids[entries[at]]: values[at] for at in range(first, last)}}
        if counts[row] != 1:
            ballot["count"] = counts[row]
        if weights[row] != 1:
            ballot["weight"] = weights[row]
        if election.voters and election.voters[row] is not None:
            ballot["voter"] = election.voters[row]
        yield ballot
