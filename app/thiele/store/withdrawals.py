"""Taking the candidates who withdrew during a vote off its ballots.

A mark for a withdrawn candidate would show that the ballot was cast before the withdrawal, and so point
to the few who had voted by then. It would also push an early voter's other choices down the ranking.
"""

import json
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from thiele.election.model import Election
from thiele.formats.json_election import with_ballots

Ballot = dict[str, Any]


def without_withdrawn(
    empty: Election, ballots: Iterable[Ballot], withdrawn: Collection[str], *, is_borda: bool
) -> Election:
    """The election with these ballots, merged and sorted afresh so that their order tells nothing."""
    standing, counts = set(empty.ids).difference(withdrawn), Counter[str]()
    for ballot in ballots:
        kept = _among(standing, ballot, is_borda=is_borda)
        count = int(kept.pop("count", 1))
        counts[json.dumps(kept, sort_keys=True)] += count
    merged = [json.loads(text) | {"count": count} for text, count in sorted(counts.items())]
    # Each ballot kept to the limits when it was cast, and may no longer do so.
    return with_ballots(replace(empty, min_approvals=None, max_approvals=None), merged)


def _among(standing: set[str], ballot: Ballot, *, is_borda: bool) -> Ballot:
    if "approves" in ballot:
        return ballot | {"approves": [id_ for id_ in ballot["approves"] if id_ in standing]}
    if "scores" in ballot:
        scores = {id_: score for id_, score in ballot["scores"].items() if id_ in standing}
        return ballot | {"scores": scores}
    tiers = (rank if isinstance(rank, list) else [rank] for rank in ballot["ranking"])
    ranks = [kept for tier in tiers if (kept := [id_ for id_ in tier if id_ in standing])]
    # The withdrawn candidates now fill the last places. Borda points count the places below a rank, so
    # every remaining candidate must rank above the withdrawn. Each then gains the same points, and the
    # winners are as if the withdrawn had never stood. Other rules use only the order, in which an
    # unranked candidate has a place of its own only if no other is unranked.
    unranked = sorted(standing.difference(*ranks))
    if ranks and unranked and (is_borda or len(unranked) == 1):
        ranks.append(unranked)
    return ballot | {"ranking": ranks}
