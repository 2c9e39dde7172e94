"""The languages of what voters and the public read."""

import gettext as standard
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel.messages import Catalog

LANGUAGES = {"en": "English", "de": "Deutsch", "fr": "Français", "pl": "Polski", "es": "Español"}
"""Each language's code, and its name in that language."""
DEFAULT_LANGUAGE = "en"
_LIKE_A_FRACTION = 5
"""gettext knows only whole numbers. Any other takes the plural of this one, as in "2.5 votes"."""
_EVERY_FORM = 10
"""In each of our languages, the numbers below this take every plural form that there is."""
_WISH = re.compile(r"\s*([a-z]+)(?:-[a-z0-9-]+)?\s*(?:;\s*q=([01](?:\.[0-9]*)?)\s*)?")
"""One item of an Accept-Language header: a language, perhaps a region, and perhaps a rating."""

_language = ContextVar("language", default=DEFAULT_LANGUAGE)


def current_language() -> str:
    return _language.get()


def best_of(accept_language: str) -> str | None:
    """Of our languages, the first that this header rates highest. A rating of 0 refuses a language."""
    wishes = filter(None, map(_WISH.fullmatch, accept_language.lower().split(",")))
    rated = [(wish[1], float(wish[2] or 1)) for wish in wishes if wish[1] in LANGUAGES]
    code, rating = max(rated, key=lambda each: each[1], default=(None, 0))
    return code if rating else None


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """Within the block, messages and numbers are in this language. None leaves it as it is."""
    before = _language.set(language or current_language())
    try:
        yield
    finally:
        _language.reset(before)


def catalogue() -> standard.NullTranslations:
    return _catalogue(current_language())


@cache
def _source(language: str) -> "Catalog | None":
    """English has none. Babel is loaded only for the others, since that would slow the command."""
    path = files("thiele") / "locales" / f"{language}.po"
    if not path.is_file():
        return None
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        return read_po(file)


@cache
def _catalogue(language: str) -> standard.NullTranslations:
    """A catalogue is compiled when it is first used, so that only its source is kept."""
    if (source := _source(language)) is None:
        return standard.NullTranslations()
    from babel.messages.mofile import write_mo

    compiled = BytesIO()
    write_mo(compiled, source)
    compiled.seek(0)
    return standard.GNUTranslations(compiled)


@cache
def messages_of_scripts(language: str) -> dict[str, str | dict[str, str]]:
    """The translations that `language.js` needs. A plural has a form for each of Unicode's categories."""
    if (source := _source(language)) is None:
        return {}
    from babel import Locale

    examples = {Locale(language).plural_form(number): number for number in range(_EVERY_FORM)}
    examples = {"other": _LIKE_A_FRACTION} | examples
    compiled, found = _catalogue(language), dict[str, str | dict[str, str]]()
    for message in source:
        if not any(path.endswith(".js") for path, _ in message.locations):
            continue
        if isinstance(message.id, str):
            found[message.id] = compiled.gettext(message.id)
        else:
            singular, plural = message.id
            found[singular] = {
                category: compiled.ngettext(singular, plural, number)
                for category, number in examples.items()
            }
    return found


def gettext(message: str, /, **values: object) -> str:
    """The message in the current language. Each `%(name)s` in it stands for one of the `values`."""
    return catalogue().gettext(message) % values


def ngettext(singular: str, plural: str, number: Fraction | float, /, **values: object) -> str:
    """As `gettext`, in the form that goes with `number`. That is written where `%(num)s` stands."""
    values.setdefault("num", in_digits(number))
    return plural_form(singular, plural, number) % values


def plural_form(singular: str, plural: str, number: Fraction | float) -> str:
    whole = int(number) if number % 1 == 0 else _LIKE_A_FRACTION
    return catalogue().ngettext(singular, plural, whole)


def translatable(message: str) -> str:
    """Marks a message of a table for the catalogues. `gettext` translates it when it is used."""
    return message


def in_digits(number: Fraction | float) -> str:
    """With at most two decimals."""
    return localised(f"{number:,}" if isinstance(number, int) else _two_decimals(number))


def _two_decimals(number: Fraction | float) -> str:
    return f"{float(number):,.2f}".rstrip("0").rstrip(".")


def localised(number: str) -> str:
    """A number that is written as in English, with the current language's separators instead."""
    return number.translate(_separators(current_language()))


@cache
def _separators(language: str) -> dict[int, str]:
    if language == DEFAULT_LANGUAGE:
        return {}
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord(","): get_group_symbol(language), ord("."): get_decimal_symbol(language)}
