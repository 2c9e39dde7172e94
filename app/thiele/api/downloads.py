"""Answers that are files."""

from typing import Any

from fastapi import Response

from thiele.formats.exports import Exported


def download(file: Exported, stem: str) -> Response:
    """`stem` goes into a header, so it must be ours and never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{stem}.{file.suffix}"'}
    return Response(file.content, media_type=file.media_type, headers=headers)


def downloads(*media_types: str) -> dict[int | str, dict[str, Any]]:
    return {
        200: {"description": "The file.", "content": {media_type: {} for media_type in media_types}}
    }
