"""Finds the messages in the source, and writes the catalogues. `scripts/translations` runs this."""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO, StringIO
from pathlib import Path

from babel import Locale
from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment
from jinja2.ext import extract_from_ast

from thiele.base.languages import DEFAULT_LANGUAGE, LANGUAGES
from thiele.election.kinds import KINDS
from thiele.request.rule_table import CERTIFIED, FAMILIES

PACKAGE = Path(__file__).parents[1] / "app" / "thiele"
TRANSLATED = [code for code in LANGUAGES if code != DEFAULT_LANGUAGE]

Id = str | tuple[str, str]
"""A message, or its singular and its plural."""

_FUNCTIONS = ("_", "gettext", "ngettext", "translatable")
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_CALL = re.compile(rf"(?<![\w$])({'|'.join(_FUNCTIONS)})\(\s*({_STRING})(?:,\s*({_STRING}))?")
_PLURAL_FORMS = {
    "de": "nplurals=2; plural=n != 1;",
    "fr": "nplurals=2; plural=n > 1;",
    "pl": "nplurals=3; plural=n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : 2;",
    "es": "nplurals=2; plural=n != 1;",
}
"""Stated here, since Babel's own differ from one of its releases to the next."""
_HEADER = """\
# Thiele's texts for voters and the public, in {language}.
# This translation is model-made, and no native speaker has reviewed it.
# scripts/translations keeps the list of messages up to date.
msgid ""
msgstr ""
"Language: {code}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"Plural-Forms: {plural_forms}\\n"

"""


def _calls(path: Path) -> Iterator[tuple[str, list[object]]]:
    """Each call's function and arguments. Babel's own extractors miss a call inside another."""
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".js":
        for name, *strings in _CALL.findall(source):
            yield name, [json.loads(each) for each in strings if each]
    elif path.suffix == ".html":
        for _, name, given in extract_from_ast(Environment().parse(source), _FUNCTIONS):
            yield name, list(given) if isinstance(given, tuple) else [given]
    elif "thiele.base.languages" in source:
        calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            name = getattr(call.func, "id", getattr(call.func, "attr", ""))
            if name in _FUNCTIONS:
                yield (
                    name,
                    [each.value if isinstance(each, ast.Constant) else None for each in call.args],
                )


def _of_the_tables() -> Iterator[tuple[str, str]]:
    """The texts of rules and of kinds of ballot, each with a file that holds or shows it."""
    rules = "request/rule_table.py"
    for family in FAMILIES:
        yield from ((text, rules) for text in (family.title, family.short_title))
    for family in CERTIFIED:
        settings = [*family.on.values(), family.covering]
        texts = [family.counting, family.shares]
        texts += [text for each in settings for text in (each.title, each.promise, each.claim)]
        # A formula is shown only for a covering that has no promise of its own.
        if not (family.is_counted or family.covering.promise) and re.search(
            "[a-z]{2}", family.formula
        ):
            texts.append(family.formula)
        yield from ((text, rules) for text in texts)
        # A page gives its scripts the messages that a script's file is named for.
        for each in (family, *family.on.values()):
            yield each.title, "web/static/drawing.js"
    for kind in KINDS.values():
        if kind.has_votes:
            yield from ((text, "election/kinds.py") for text in (kind.support, kind.counted_as))


def messages() -> dict[Id, list[str]]:
    """Each message of the source, with the files that use it."""
    found = defaultdict[Id, set[str]](set)
    for path in sorted(PACKAGE.rglob("*")):
        if (
            path.suffix not in (".py", ".html", ".js")
            or "certificate" in path.relative_to(PACKAGE).parts
        ):
            continue
        for name, arguments in _calls(path):
            texts = [
                each
                for each in arguments[: 2 if name == "ngettext" else 1]
                if isinstance(each, str)
            ]
            if texts:
                id_ = (texts[0], texts[1]) if name == "ngettext" else texts[0]
                found[id_].add(path.relative_to(PACKAGE).as_posix())
    for text, file in _of_the_tables():
        if text:
            found[text].add(file)
    return {id_: sorted(files) for id_, files in found.items()}


def path_of(code: str) -> Path:
    return PACKAGE / "locales" / f"{code}.po"


def read(code: str) -> Catalog:
    with path_of(code).open("rb") as file:
        return read_po(file)


def _header(catalogue: Catalog) -> str:
    """Babel's own header has dates, which would change with every run."""
    code = str(catalogue.locale)
    language = Locale(code).english_name
    return _HEADER.format(language=language, code=code, plural_forms=_PLURAL_FORMS[code])


def updated(old: Catalog, wanted: dict[Id, list[str]]) -> Catalog:
    """A message whose English has changed loses its translation, since a guess could be false."""
    known, new = {each.id: each.string for each in old}, read_po(StringIO(_header(old)))
    for id_, files in wanted.items():
        empty = "" if isinstance(id_, str) else ("",) * new.num_plurals
        new.add(id_, known.get(id_, empty), locations=[(file, 0) for file in files])
    return new


def text_of(catalogue: Catalog) -> str:
    body = BytesIO()
    write_po(body, catalogue, width=100, omit_header=True, include_lineno=False)
    return _header(catalogue) + body.getvalue().decode().rstrip() + "\n"


def untranslated(catalogue: Catalog) -> list[Id]:
    return [
        each.id
        for each in catalogue
        if each.id and not all(each.string if each.pluralizable else [each.string])
    ]


if __name__ == "__main__":
    in_the_source = messages()
    for code in TRANSLATED:
        catalogue = updated(read(code) if path_of(code).exists() else Catalog(code), in_the_source)
        path_of(code).write_text(text_of(catalogue), encoding="utf-8")
        print(
            f"{code}: {len(untranslated(catalogue))} of {len(catalogue)} messages lack a translation"
        )
