"""From each request to the library, and back. The work is done on threads."""

import io
from collections.abc import Callable
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath
from typing import Any, NamedTuple

from tornado.ioloop import IOLoop
from tornado.web import Application, HTTPError

from gputrack.analysis.correcting.desk import Desk, Saved
from gputrack.display.review.arguments import action_named, fields_of, number, whole_number
from gputrack.display.review.guarding import Guarded, Unknown
from gputrack.display.review.listing import Listing
from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, Renderer, Size
from gputrack.display.spectrograms.sound import PLAYED_RATE, read_sound, stretches_between
from gputrack.errors import GputrackError
from gputrack.store.results.result import require_tracked

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_JPEG_QUALITY = 88
_MOST_PIXELS = 4096  # along either side of a picture
_MOST_PLAYED_SAMPLES = 2**25
_SPEEDS = (1 / 64, 64)
_LEAST_WAV_RATE = 8000  # that browsers decode; the page slows such a sound to its true length


class Review(NamedTuple):
    """All that the requests share."""

    desk: Desk
    listing: Listing
    renderer: Renderer | None


def application(desk: Desk, notes: list[str], token: str) -> Application:
    renderer = Renderer(desk.recording) if desk.recording else None
    routes = {
        "": _Slashless,
        r"/([\w.-]*)": _PageFile,
        "/api/setup": _Setup,
        "/api/calls": _Calls,
        "/api/contours": _Contours,
        "/api/spectrogram": _Spectrogram,
        "/api/sound": _Sound,
        "/api/act": _Act,
        "/api/undo": _Undo,
    }
    return Application(
        [(f"/{token}{path}", handler) for path, handler in routes.items()],
        default_handler_class=Unknown,
        log_function=lambda handler: None,  # a log would hold the token
        token=token,
        review=Review(desk, Listing(desk, notes), renderer),
        page=page_files(),
    )


def page_files() -> dict[str, bytes]:
    """All that is ever served from files, by name."""
    folder = files(__package__).joinpath("page")
    own = (file for file in folder.iterdir() if PurePath(file.name).suffix in _TYPES)
    return {file.name: file.read_bytes() for file in own}


class _Slashless(Guarded):
    def get(self) -> None:
        self.redirect(f"{self.request.path}/")


class _PageFile(Guarded):
    """From memory, so that no name can lead to another file."""

    def get(self, name: str) -> None:
        name = name or "index.html"
        if name not in self.settings["page"]:
            raise HTTPError(HTTPStatus.NOT_FOUND)
        self.set_header("Content-Type", f"{_TYPES[PurePath(name).suffix]}; charset=utf-8")
        self.write(self.settings["page"][name])


class _Api(Guarded):
    @property
    def review(self) -> Review:
        return self.settings["review"]

    @property
    def renderer(self) -> Renderer:
        if self.review.renderer is None:
            raise GputrackError("there is no audio; start the review again with --audio")
        return self.review.renderer

    def number(self, name: str) -> float:
        return number(self.get_query_argument(name))

    def optional(self, name: str) -> float | None:
        return self.number(name) if self.get_query_argument(name, "") else None

    def span(self) -> tuple[int, float, float]:
        """The channel, the start and the end that are asked for."""
        channel = whole_number(self.number("channel"))
        require_tracked(self.review.desk.result, channel)
        if not self.number("start") < self.number("end"):
            raise GputrackError("the start must be before the end")
        return channel, self.number("start"), self.number("end")

    async def answer(self, work: Callable[..., dict | bytes], *arguments: Any) -> None:
        self.write(await IOLoop.current().run_in_executor(None, work, *arguments))


class _Setup(_Api):
    async def get(self) -> None:
        await self.answer(self.review.listing.setup)


class _Calls(_Api):
    async def get(self) -> None:
        since = self.optional("since")
        await self.answer(self.review.listing.calls, None if since is None else int(since))


class _Contours(_Api):
    async def get(self) -> None:
        await self.answer(self.review.listing.contours, *self.span())


class _Spectrogram(_Api):
    async def get(self) -> None:
        area = Area(*self.span(), self.number("bottom"), self.number("top"))
        if not 0 <= area.bottom_hz < area.top_hz <= self.review.desk.result.sample_rate / 2:
            raise GputrackError("those frequencies are not in the recording")
        size = Size(whole_number(self.number("width")), whole_number(self.number("height")))
        if not 0 < min(size) <= max(size) <= _MOST_PIXELS:
            raise GputrackError(f"a picture has 1 to {_MOST_PIXELS} pixels along each side")
        look = Look(
            self.number("window"),
            self.number("contrast"),
            self.optional("range"),
            is_flattened=bool(self.number("flattened")),
        )
        self.set_header("Content-Type", "image/jpeg")
        await self.answer(self._jpeg, area, look, size)

    def _jpeg(self, area: Area, look: Look, size: Size) -> bytes:
        file = io.BytesIO()
        self.renderer.picture(area, look, size).save(file, "JPEG", quality=_JPEG_QUALITY)
        return file.getvalue()


class _Sound(_Api):
    async def get(self) -> None:
        self.set_header("Content-Type", "audio/wav")
        await self.answer(self._wav, *self.span(), self.number("speed"))

    def _wav(self, channel: int, start: float, end: float, speed: float) -> bytes:
        """Pitch changes with the speed, which is how ultrasound can be heard."""
        recording = self.renderer.recording
        longest = _MOST_PLAYED_SAMPLES / recording.timeline.sample_rate
        if end - start > longest:
            raise GputrackError(f"at most {longest:.0f} s can be played at once; zoom in")
        if not min(_SPEEDS) <= speed <= max(_SPEEDS):
            raise GputrackError(f"{speed:g} times the speed cannot be played")
        sound = read_sound(recording, channel, stretches_between(recording, start, end), start, end)
        played = sound._replace(rate=sound.rate * speed).down_to(PLAYED_RATE)
        return played._replace(rate=max(played.rate, _LEAST_WAV_RATE)).as_wav()


class _Change(_Api):
    """The answer is sent only once the change is on disk."""

    def save(self, seen: int, given: dict[str, Any]) -> Saved:
        raise NotImplementedError

    async def post(self) -> None:
        await self.answer(self._saved, fields_of(self.request.body))

    def _saved(self, given: dict[str, Any]) -> dict[str, Any]:
        seen = whole_number(given.pop("seen", None))
        entry, done = self.save(seen, given)
        return {"saved": entry, **done._asdict(), "changes": self.review.listing.calls(seen)}


class _Act(_Change):
    def save(self, seen: int, given: dict[str, Any]) -> Saved:
        name = str(given.pop("action", ""))
        return self.review.desk.act(name, action_named(name, given), seen)


class _Undo(_Change):
    def save(self, seen: int, given: dict[str, Any]) -> Saved:
        return self.review.desk.undo(whole_number(given.get("entry")))
