"""Templates, the headers that every page carries, and errors as pages."""

from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from thiele.api.handling.access import KEY_COOKIE
from thiele.base import languages
from thiele.base.errors import InvalidInput, NotFound, Unauthorized, Unavailable
from thiele.base.languages import gettext as _
from thiele.store.database import UNAVAILABLE
from thiele.store.outages import describe
from thiele.web import meeting_words, words
from thiele.web.terms_form import rule_choices
from thiele.web.tiles import tile_origins
from thiele.wording.figures import figure

_FOR_THE_PUBLIC = ("/vote/", "/shared/", "/receipts/", "/check")
"""Pages under these paths need no key, and follow the browser's language. The others are in English."""
STYLES = ("style.css", "result.css", "check.css")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    # A shared page's address is its secret, and a revoked one must not live on in a cache.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "X-Robots-Tag": "noindex",
}
_TEMPLATES = Environment(
    loader=PackageLoader("thiele.web"),
    autoescape=True,
    auto_reload=False,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _translated(message: str, /, **values: object) -> Markup:
    """`gettext` for templates. The values are escaped, but our own messages may contain HTML tags."""
    return Markup(languages.catalogue().gettext(message)) % values


def _translated_plural(singular: str, plural: str, number: float, /, **values: object) -> Markup:
    values.setdefault("num", languages.in_digits(number))
    return Markup(languages.plural_form(singular, plural, number)) % values


_TEMPLATES.filters |= {
    "figure": figure,
    "day": lambda moment: f"{datetime.fromisoformat(moment):%Y-%m-%d %H:%M} UTC",
}
_TEMPLATES.globals |= {
    "_": _translated,
    "gettext": _translated,
    "ngettext": _translated_plural,
    "language": languages.current_language,
    "messages_of_scripts": languages.messages_of_scripts,
    "words": words,
    "meeting_words": meeting_words,
    "rule_choices": rule_choices,
    "is_shared": False,
    "offline": None,
    "STYLES": STYLES,
}


def _headers(tile_url: str | None) -> dict[str, str]:
    if not (origins := tile_origins(tile_url)):
        return _HEADERS
    policy = _HEADERS["Content-Security-Policy"].replace(
        "img-src 'self'", f"img-src 'self' {' '.join(origins)}"
    )
    # OpenStreetMap refuses a request with no referrer, and an SVG image cannot set its own referrer policy.
    # "strict-origin" sends only the origin, so a page's secret path is never given away.
    return _HEADERS | {"Content-Security-Policy": policy, "Referrer-Policy": "strict-origin"}


def page(request: Request, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    return rendered(template, status, signed_in=is_signed_in(request), **context)


def sign_in_page(next_path: str, *, refused: bool) -> HTMLResponse:
    return rendered("sign_in.html", 401, next=next_path, refused=refused, signed_in=False)


def is_signed_in(request: Request) -> bool:
    return KEY_COOKIE in request.cookies


def rendered(template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    """Render a template. Unlike `page`, this needs no request, so it also works in a forked process."""
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status)


def _why_not_found(request: Request) -> str:
    if request.url.path.startswith("/vote/"):
        return _(
            "This voting link is not known. Check that you have all of it. If it was replaced, use "
            "the newer one. Otherwise ask the organiser."
        )
    return _("There is nothing here. It may have been deleted, or its link revoked.")


def _error(
    request: Request, status: int, title: str, message: str = "", *, in_english: str = ""
) -> HTMLResponse:
    """An error page. `in_english` is a text that the API gives too, and that has no translation."""
    is_shared = request.url.path.startswith(_FOR_THE_PUBLIC)
    return page(
        request,
        "error.html",
        status,
        title=title,
        message=message,
        in_english=in_english,
        is_shared=is_shared,
    )


def _language_for(request: Request) -> str | None:
    """For a public page, the supported language that the browser rates highest. Otherwise None."""
    if not request.url.path.startswith(_FOR_THE_PUBLIC):
        return None
    return languages.best_of(request.headers.get("accept-language", ""))


class PageRoute(APIRoute):
    """A route that picks the language, shows errors as pages, and adds the headers of every page."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            try:
                response = await handle(request)
            except Unauthorized:
                response = sign_in_page(request.url.path, refused=False)
            except NotFound:
                response = _error(request, 404, _("Not found"), _why_not_found(request))
            except InvalidInput as error:
                # Our scripts read the problem document. Only a browser's own request wants a page.
                if "text/html" not in request.headers.get("accept", ""):
                    raise
                response = _error(
                    request, 422, _("That cannot be shown"), in_english=words.sentence(str(error))
                )
            except Unavailable as error:
                if "text/html" not in request.headers.get("accept", ""):
                    raise
                cause = words.sentence(str(error))
                response = _error(request, 503, _("Unavailable"), in_english=cause)
            except UNAVAILABLE as error:
                request.app.state.service.database.outages.note(error)
                message = _("Nothing is lost: try again in a moment.")
                cause = f"Just now {describe(error)}."
                response = _error(request, 503, _("Unavailable"), message, in_english=cause)
            response.headers.update(_headers(request.app.state.service.settings.tile_url))
            return response

        async def handle_in_language(request: Request) -> Response:
            with languages.speaking(_language_for(request)):
                return await handle_as_page(request)

        return handle_in_language
