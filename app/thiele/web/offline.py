"""A result as one HTML file, with its styles, its record and the verifier inside."""

import hashlib
import json
import re
from base64 import b64encode
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from markupsafe import Markup

from thiele.base.languages import DEFAULT_LANGUAGE, speaking
from thiele.certificate.standalone import javascript_verifier
from thiele.request.rule_table import CERTIFIED
from thiele.web.rendering import STYLES
from thiele.wording import promises

_MODULES = (
    "language.js",
    "elements.js",
    "drawn_questions.js",
    "drawing.js",
    "check.js",
    "result.js",
    "standings.js",
)
"""The scripts of a saved page. Each imports only from those before it, so they can be joined in order."""


class Inlined(NamedTuple):
    policy: str
    """A content security policy that allows only the inlined style and scripts, and no fetching."""
    style: Markup
    script: Markup
    map_script: Markup
    verifier: Markup


def _static(name: str) -> str:
    return (files("thiele.web") / "static" / name).read_text(encoding="utf-8")


def _allowed(source: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


@cache
def inlined() -> Inlined:
    style, map_script = "\n".join(map(_static, STYLES)), _static("map.js")
    modules = (re.sub(r"(?m)^import .*\n", "", _static(name)) for name in _MODULES)
    script = "\n".join([rule_titles_script(), *modules])
    policy = (
        f"default-src 'none'; style-src {_allowed(style)}; worker-src blob:; base-uri 'none'; "
        f"script-src {_allowed(script)} {_allowed(map_script)}"
    )
    return Inlined(policy, *map(Markup, (style, script, map_script, javascript_verifier())))


def embedded(record: bytes) -> Markup:
    """The record's JSON, made safe to put inside a script element.

    In JSON a < occurs only inside a string, where its escape has the same meaning and cannot end the
    element.
    """
    return Markup(record.decode().replace("<", "\\u003c"))


@cache
def rule_titles_script() -> str:
    """A JavaScript module that gives the check each rule's title, by rule name and kind of ballot.

    One module serves every language, so the titles are in English, and the check translates them.
    """
    with speaking(DEFAULT_LANGUAGE):
        titles = {
            name: {kind: promises.title(family, kind) for kind in family.kinds}
            for family in CERTIFIED
            for name in family.names
        }
    return f"export const RULE_TITLES = {json.dumps(titles)};\n"
