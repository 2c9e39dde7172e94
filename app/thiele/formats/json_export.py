"""An election in the JSON form that `parse_election` reads."""

from collections.abc import Iterator
from typing import Any

from thiele.election.builder import tiers_of
from thiele.election.model import Election
from thiele.election.numbers import Exact


def election_document(election: Election) -> dict[str, Any]:
    document: dict[str, Any] = {
        "name": election.name,
        "kind": election.kind,
        "candidates": [{"id": each.id, "name": each.name} for each in election.candidates],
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
    else:
        document["costs" if election.kind == "cost" else "utilities"] = election.matrix.to_json()
    weights = election.weights.to_json()
    return document | ({"voter_weights": weights} if set(weights) != {1} else {})


def ballot_documents(election: Election) -> Iterator[dict[str, Any]]:
    ballots, ids = election.ballots, election.ids
    assert ballots is not None
    starts, entries = ballots.starts.tolist(), ballots.entries.tolist()
    values = ballots.values.to_json() if ballots.values else []
    counts, weights = Exact(election.counts).to_json(), election.weights.to_json()
    for row, (first, last) in enumerate(zip(starts, starts[1:], strict=False)):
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
