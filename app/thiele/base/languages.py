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
"""gettext chooses plural forms only for whole numbers. A fraction, as in "2.5 votes", takes the form of
this number."""
_EVERY_FORM = 10
"""In each of our languages, the numbers below this take every plural form that there is."""
_WISH = re.compile(r"\s*([a-z]+)(?:-[a-z0-9-]+)?\s*(?:;\s*q=([01](?:\.[0-9]*)?)\s*)?")
"""One item of an Accept-Language header: a language, perhaps a region, and perhaps a rating."""

_language = ContextVar("language", default=DEFAULT_LANGUAGE)


def current_language() -> str:
    return _language.get()


def best_of(accept_language: str) -> str | None:
    """The language of ours that an Accept-Language header rates highest, or None if it accepts none.

    Among equal ratings, the first in the header wins. A rating of 0 refuses a language.
    """
    wishes = filter(None, map(_WISH.fullmatch, accept_language.lower().split(",")))
    rated = [(wish[1], float(wish[2] or 1)) for wish in wishes if wish[1] in LANGUAGES]
    code, rating = max(rated, key=lambda each: each[1], default=(None, 0))
    return code if rating else None


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """Within the block, messages and numbers are in `language`. None keeps the current language."""
    before = _language.set(language or current_language())
    try:
        yield
    finally:
        _language.reset(before)


def catalogue() -> standard.NullTranslations:
    return _catalogue(current_language())


@cache
def _source(language: str) -> "Catalog | None":
    """The language's parsed .po file, or None for English, which has no such file.

    Babel is imported only when there is a file, since the import would slow the command.
    """
    path = files("thiele") / "locales" / f"{language}.po"
    if not path.is_file():
        return None
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        return read_po(file)


@cache
def _catalogue(language: str) -> standard.NullTranslations:
    """The language's translations. They are compiled on first use, so the package needs no .mo files."""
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
    """As `gettext`, in the plural form that goes with `number`. `%(num)s` stands for the number."""
    values.setdefault("num", in_digits(number))
    return plural_form(singular, plural, number) % values


def plural_form(singular: str, plural: str, number: Fraction | float) -> str:
    whole = int(number) if number % 1 == 0 else _LIKE_A_FRACTION
    return catalogue().ngettext(singular, plural, whole)


def translatable(message: str) -> str:
    """Marks a message in a table for extraction into the catalogues, and returns it unchanged.

    Pass the message through `gettext` where it is shown.
    """
    return message


def in_digits(number: Fraction | float) -> str:
    """The number with at most two decimals, and with the current language's separators."""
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
