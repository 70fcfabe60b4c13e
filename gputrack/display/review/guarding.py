"""The server answers only its own page: on this machine, with the token, and from no other site."""

import re
from hmac import compare_digest
from http import HTTPStatus
from typing import Any

from tornado.log import app_log
from tornado.web import HTTPError, RequestHandler

from gputrack.errors import GputrackError
from gputrack.store.corrections.history import ConflictError

# Any port, since a tunnel may end at another. A stranger could point any other name here.
_OWN_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = "open the whole link that `gputrack review` printed"


class Guarded(RequestHandler):
    """The token is the first part of every path, so that no cookie shows it to other ports."""

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers = self.request.headers
        host = headers.get("Host", "")
        token, *_ = self.request.path.removeprefix("/").split("/")
        is_own = (
            _OWN_HOST.fullmatch(host)
            and headers.get("Origin", f"http://{host}") == f"http://{host}"
            and compare_digest(token.encode(), self.settings["token"].encode())
        )
        if not is_own:
            raise HTTPError(HTTPStatus.FORBIDDEN)

    def write_error(self, status_code: int, **details: Any) -> None:
        _, error, _ = details.get("exc_info", (None, None, None))
        message = (
            _REFUSAL if status_code == HTTPStatus.FORBIDDEN else HTTPStatus(status_code).phrase
        )
        if isinstance(error, GputrackError):
            is_conflict = isinstance(error, ConflictError)
            self.set_status(HTTPStatus.CONFLICT if is_conflict else HTTPStatus.BAD_REQUEST)
            message = str(error)
        elif isinstance(error, OSError):
            message = f"{error.filename or 'the disk'}: {error.strerror or error}"
        self.finish({"error": message})

    def log_exception(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        """Only faults of the program, and without the path, which holds the token."""
        if not isinstance(error, GputrackError | HTTPError | OSError):
            app_log.error("a request of the review page failed", exc_info=error)


class Unknown(Guarded):
    """Any path that is not the page's."""

    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(HTTPStatus.NOT_FOUND)
