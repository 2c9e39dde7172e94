"""The database's URL: checking it, and naming it without its secrets."""

import re

from sqlalchemy import URL, exc, make_url

from thiele.base.errors import InvalidInput

_STRAY_AT_SIGN = re.compile(r"[^:]+://[^:/]*:[^@]*(password=[^@]*@|@[^=]*@)")


def checked_url(given: str) -> URL:
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput("THIELE_DATABASE_URL is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InvalidInput("THIELE_DATABASE_URL must be sqlite:///FILE or postgresql://...")
    return url


def cannot_open(given: str, error: Exception) -> str:
    """Why the database could not be opened, in one line that holds no password."""
    if _STRAY_AT_SIGN.match(given):
        # The rest of the password was then taken for the host, which the driver's words name.
        return "cannot open the database: in THIELE_DATABASE_URL, write an @ in a password as %40"
    # The query goes whole, since libpq takes several secrets there.
    shown = make_url(given).set(query={}).render_as_string(hide_password=True)
    reason = str(getattr(error, "orig", error)).partition("\n")[0]
    return f"cannot open the database {shown}: {reason}"
