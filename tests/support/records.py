"""The record of a run in the library, as the service would write it."""

import json

from thiele.certificate import record
from thiele.store.elections import summary


def record_of(result, vote=None, receipts=(), **announced_terms):
    """`announced_terms` take the place of the run's own in the announcement."""
    terms = json.loads(json.dumps(result.request.to_json())) | announced_terms
    question = record.question("Board", summary(result.election, None), terms, is_vote=bool(vote))
    announced = record.announcement("Board", [question], vote=vote, has_receipts=bool(receipts))
    return record.record_json(announced, [result.certificate_json], receipts)
