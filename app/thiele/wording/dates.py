"""Dates and times in the current language. Each is given as ISO 8601 text, and keeps its zone."""

from datetime import datetime

from babel.dates import format_date, format_time

from thiele.base.languages import current_language
from thiele.base.languages import gettext as _


def _locale() -> str:
    """Babel's locale for the current language. English is British, with the day before the month."""
    return "en_GB" if current_language() == "en" else current_language()


def date(moment: str) -> str:
    return format_date(datetime.fromisoformat(moment), "long", locale=_locale())


def date_and_time(moment: str) -> str:
    time = datetime.fromisoformat(moment)
    return _(
        "%(weekday)s %(date)s, at %(time)s (%(zone)s)",
        weekday=format_date(time, "EEEE", locale=_locale()),
        date=date(moment),
        time=format_time(time, "HH:mm", locale=_locale()),
        zone=time.tzname(),
    )
