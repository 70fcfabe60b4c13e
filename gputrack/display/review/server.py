"""Serving the review page, on this machine only, until the process is stopped."""

import asyncio
import errno
import secrets
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from gputrack.analysis.correcting.desk import Desk
from gputrack.display.review.routes import application
from gputrack.errors import GputrackError
from gputrack.formats.recordings.inputs import recording_of
from gputrack.store.container.location import Location
from gputrack.store.results.opening import open_result

_LOOPBACK = "127.0.0.1"
_WARM_UP_AFTER_SECONDS = 2.0  # so that the page loads first
_TOKEN_BYTES = 20
_LARGEST_REQUEST = 2**24  # bytes: the numbers of two million calls


class ReviewServer:
    """It has its port from the start, so the link can be opened before `run` is called.

    Parameters
    ----------
    location
        Of a finished result.
    audio
        Where its recording is, if that has moved.
    port
        0 takes any that is free.

    Attributes
    ----------
    link : str
        Whoever has it, on this machine, can see and change the result.
    notes : list of str
    """

    def __init__(self, location: Location, audio: Sequence[str] = (), port: int = 0) -> None:
        result = open_result(location)
        self.notes: list[str] = []
        self.desk = Desk(result, recording_of(result, audio, notes=self.notes))
        self.notes += self.desk.notes
        if self.desk.recording is None:
            self.notes.append(
                "the audio has moved or changed, so nothing can be seen or heard; see --audio"
            )
        self._token = secrets.token_hex(_TOKEN_BYTES)
        self._sockets = _listening(port)
        _, own_port = self._sockets[0].getsockname()
        self.link = f"http://{_LOOPBACK}:{own_port}/{self._token}/"

    def run(self, until: Callable[[], object] | None = None) -> None:
        """Answer until Ctrl-C, or until the given function, which runs on a thread, returns."""
        with suppress(KeyboardInterrupt):
            asyncio.run(self._serve(until))

    async def _serve(self, until: Callable[[], object] | None) -> None:
        routes = application(self.desk, self.notes, self._token)
        server = HTTPServer(routes, max_body_size=_LARGEST_REQUEST)
        server.add_sockets(self._sockets)
        warming = threading.Timer(_WARM_UP_AFTER_SECONDS, self._warm_up)
        warming.daemon = True
        warming.start()
        try:
            await (asyncio.to_thread(until) if until else asyncio.Event().wait())
        finally:
            warming.cancel()
            server.stop()
            await server.close_all_connections()

    def _warm_up(self) -> None:
        """Load or compile the kernels now, and not at the first click."""
        if not self.desk.why_read_only:
            with suppress(GputrackError, OSError):  # the first click will say what is wrong
                self.desk.new_retracer().warm_up()


def _listening(port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, _LOOPBACK, socket.AF_INET)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        raise GputrackError(
            f"port {port} cannot be used ({error.strerror}); give another, or leave out --port"
        ) from None
