"""Reading the Idempotency-Key header, with a fingerprint of the request that it came with."""

import hashlib
from typing import Annotated

from fastapi import Depends, Header, Request
from starlette.concurrency import run_in_threadpool

from thiele.api.handling.access import Owner
from thiele.api.handling.bodies import RawBody, Uploaded
from thiele.store.idempotency import Attempt

_Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Send the same key to retry: the request is done once, and answered each time.",
    ),
]


async def _attempt(request: Request, owner: str, key: str | None, *contents: bytes) -> Attempt:
    if key is None:
        return Attempt(owner)
    # `wait` is left out of the fingerprint, since it does not change what the request asks for.
    query = sorted(
        (pair for pair in request.query_params.multi_items() if pair[0] != "wait"),
        key=lambda pair: pair[0],
    )
    digests = [
        (await run_in_threadpool(hashlib.sha256, content)).hexdigest() for content in contents
    ]
    return Attempt(
        owner, key, hashlib.sha256(ascii([request.url.path, query, digests]).encode()).hexdigest()
    )


async def _of_body(request: Request, owner: Owner, body: RawBody, key: _Key = None) -> Attempt:
    return await _attempt(request, owner, key, body)


async def _of_upload(request: Request, owner: Owner, file: Uploaded, key: _Key = None) -> Attempt:
    """Fingerprint an upload by its files, since a multipart body has a new boundary each time."""
    stakes, *tables = file.companions
    companions = [stakes or (file.layout or "").encode()]
    if any(tables):
        companions += (table or b"" for table in tables)
    companions += (f"{name}={text}".encode() for name, text in file.options.items())
    return await _attempt(request, owner, key, file.data, *companions)


BodyAttempt = Annotated[Attempt, Depends(_of_body)]
UploadAttempt = Annotated[Attempt, Depends(_of_upload)]
