"""The record of a run in the library, as the service would write it."""

import json

from thiele.certificate.record import announcement, record_json
from thiele.store.elections import summary


def record_of(result, vote=None, receipts=(), **announced_terms):
    """`announced_terms` take the place of the run's own in the announcement."""
    terms = json.loads(json.dumps(result.request.to_json())) | announced_terms
    election = summary(result.election, None)
    announced = announcement("Board", election, terms, vote=vote, has_receipts=bool(receipts))
    return record_json(announced, [result.certificate_json], receipts)
