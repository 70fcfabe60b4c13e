"""A result, and all that can be done with one.

pandas, xarray and Matplotlib are slow to import, so each method imports what it needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from gputrack.api import summary
from gputrack.api.arguments import Place, Places, local_path, place, places, texts
from gputrack.api.feedback import Feedback
from gputrack.engine.jobs import exporting
from gputrack.engine.levels.corrected import with_levels
from gputrack.engine.runner import Threads
from gputrack.errors import GputrackError, unknown
from gputrack.formats import exports
from gputrack.formats.exports.chosen import Chosen, Filter
from gputrack.store.container.location import locate
from gputrack.store.corrections.view import notes_on_carrying, open_corrected
from gputrack.store.results import result as stored
from gputrack.store.results.opening import require_unchanged
from gputrack.store.results.saving import save_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import Dataset

_LIMITS = ("start", "end", "min_duration", "max_duration", "min_confidence")
_CHOICES = ("component", "channel", "label", "status")


class Result(stored.Result):
    """The calls and contours of a recording. `track`, `track_files` and `open` return one.

    Its methods work alike whether it is stored or lies in memory. The frame arrays of a stored one
    read only what is indexed: ``result.f0[:]`` is all of it, as a NumPy array.

    Attributes
    ----------
    calls : sequence of Call
        Each has `id`, `channel`, `start` and `end` (seconds), `confidence`, `status` and
        `contours`.
    contours : sequence of Contour
        Each has `id`, `call`, `channel`, `component`, `start` and `end` (seconds), and the arrays
        `time` (seconds), `f0` (Hz), `confidence` and `snr` (dB), of shape (frames,).
    time : array of shape (frames,)
        Seconds from the first sample.
    f0, confidence, snr : arrays of shape (channels, voices, frames)
        In Hz, from 0 to 1, and in dB. Where nothing was found they are NaN, 0 and NaN. Where
        animals overlap they hold the clearest contour of each voice; `contours` has them all.
    table : dict of arrays of shape (contours,)
        The stored table of contours.
    components : tuple of str
        The name of each voice, such as ``("lfc", "hfc")``.
    channels : tuple of int
        Those that were tracked, counted from 1.
    hop : float
        Seconds between frames.
    sample_rate : int
        In Hz.
    start_time : str or None
        Of the first sample, in ISO 8601.
    preset, method, device : str
        How it was made.
    settings : dict
        The method's.
    notes : list of str
        What was skipped, assumed, or changed to suit the recording.

    Examples
    --------
    >>> result = gputrack.open("demo.zarr")
    >>> [contour.component for contour in result.calls[0].contours]
    ['hfc', 'lfc']
    >>> low, high = result.f0[0]
    >>> low.shape
    (1600,)
    """

    def __repr__(self) -> str:
        return f"<gputrack result: {summary.in_words(self)}>"

    def _repr_html_(self) -> str:
        return summary.in_html(self)

    def to_dataframe(self, rows: str = "frames", **filters: Any) -> DataFrame:
        """Tabulate the frames, the contours or the calls.

        Parameters
        ----------
        rows : {"frames", "contours", "calls"}
            What a row is: a voiced frame of any animal, a contour or a call.
        **filters
            Those of `export`, such as ``component="lfc"`` or ``min_duration=0.2``.

        Returns
        -------
        pandas.DataFrame
            With the columns of the CSV exports, without rounding. A measure's name ends in its
            unit: ``_s``, ``_hz``, ``_hz_per_s``, ``_db`` or ``_deg``.

        Examples
        --------
        >>> calls = gputrack.open("demo.zarr").to_dataframe("calls")
        >>> calls[["call", "start_s", "components"]].round(1)
           call  start_s components
        0     1      0.4    lfc+hfc
        1     2      2.7    lfc+hfc
        2     3      3.4    lfc+hfc
        3     4      6.3        lfc
        """
        from gputrack.api.dataframes import TABLES

        if rows not in TABLES:
            raise unknown("kind of row", rows, TABLES)
        require_unchanged(self)
        with Feedback() as feedback:
            has_levels = rows in exports.WITH_LEVELS
            measured = with_levels(self, (), feedback.collected) if has_levels else self
            chosen = Chosen(measured, _filter(filters))
            feedback.notes(chosen.notes)
        return TABLES[rows](chosen)

    def to_xarray(self) -> Dataset:
        """The frame arrays, with named dimensions and units.

        Returns
        -------
        xarray.Dataset
            `f0` (Hz), `confidence`, `snr` (dB) and `contour` (its number, or 0), each with the
            dimensions (channel, component, time). They hold the clearest contour of each voice.
            Whistles have several voices, all called "whistle", for those that sound at once.

        Examples
        --------
        >>> frames = gputrack.open("demo.zarr").to_xarray()
        >>> low = frames.f0.sel(channel=1, component="lfc")
        >>> low.units, low.dims
        ('Hz', ('time',))
        >>> round(low.sel(time=6.75, method="nearest").item(), -1)
        350.0
        """
        from gputrack.api.datasets import to_dataset

        return to_dataset(self)

    def plot(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        call: int | None = None,
        channel: int | None = None,
        max_hz: float | None = None,
        window: float | None = None,
        contrast: float | None = None,
        range: float | None = None,
        audio: Places | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the numbered calls over a spectrogram. Paler points are less certain.

        Parameters
        ----------
        start, end : float, optional
            In seconds. The default is all of a short recording, or the busiest 15 s of a long one.
        call : int, optional
            The number of a call to show, with a little around it.
        channel : int, optional
            Counted from 1. The default is the first that was tracked.
        max_hz : float, optional
            The top of the picture, in Hz.
        window : float, optional
            Seconds of audio in each spectrum. The default is the preset's.
        contrast : float, default 0
            The level that is still white, in dB over the noise.
        range : float, optional
            The dB from white to black. The default suits the picture.
        audio : path or list of paths, optional
            The recording, if it has moved.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            With seconds along x and kHz along y.

        Examples
        --------
        >>> ax = gputrack.open("demo.zarr").plot(2, 6)
        >>> ax.get_title("left")
        'demo.wav, channel 1: 2 calls in view'
        >>> ax.figure.savefig("two calls.png")
        """
        from gputrack.display.plot.composing import Wishes, compose
        from gputrack.display.plot.drawing import FIGURE, draw

        require_unchanged(self)
        wishes = Wishes(start, end, call, channel, max_hz, window, contrast, range)
        with Feedback() as feedback:
            picture = compose(self, wishes, places(audio), feedback.collected)
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(**FIGURE)
        draw(picture, ax)
        return ax

    def export(
        self,
        path: Place,
        format: str | None = None,
        *,
        audio: Places | None = None,
        overwrite: bool = False,
        **filters: Any,
    ) -> Path:
        """Write contours or calls for other programs, as ``gputrack export`` does.

        Parameters
        ----------
        path : path
            Where to write; a folder for "artwarp" and "rocca".
        format : str, optional
            "csv", "contours", "calls", "selections", "raven", "audacity", "pitchtier", "silbido",
            "artwarp" or "rocca". By default, *.selections.txt is for Raven, *.PitchTier for Praat,
            *.bin for silbido, and any other is "csv".
        audio : path or list of paths, optional
            The recording, if it has moved.
        overwrite : bool, default False
            Replace another file at `path`, if gputrack wrote it.
        **filters
            `start` and `end` (seconds) trim contours. `component`, `channel` and `label` (one or
            a list), `min_duration` and `max_duration` (seconds) and `min_confidence` (0 to 1) keep
            or drop them whole. These are of a contour, even in a table of calls: the confidence is
            the mean of its frames, and not its call's. `status` is as for `open`.

        Returns
        -------
        pathlib.Path
            `path`.

        Examples
        --------
        >>> table = gputrack.open("demo.zarr").export("low.selections.txt", component="lfc")
        >>> table.read_text().split("\\t")[:4]
        ['Selection', 'View', 'Channel', 'Begin Time (s)']
        """
        require_unchanged(self)
        output = local_path(path)
        wanted = _filter(filters)
        exported = exporting.export(self, output, format, wanted, overwrite, places(audio))
        with Feedback() as feedback:
            feedback.notes(exported.notes)
        return output

    def save(self, path: Place, *, overwrite: bool = False) -> Result:
        """Store the result as Zarr, for `open`, xarray and the commands.

        The audio is not stored. If it was an array, the stored result is drawn without it. A
        stored result is copied whole, with all its corrections.

        Parameters
        ----------
        path : path or str
            A path or an s3:// URL.
        overwrite : bool, default False
            Replace another result that is stored there.

        Returns
        -------
        Result
            The stored one, opened.

        Examples
        --------
        >>> saved = gputrack.track("demo.wav").save("saved.zarr")
        >>> len(gputrack.open("saved.zarr").calls)
        4
        """
        output = locate(place(path))
        save_result(self, output, overwrite)
        with Feedback() as feedback:
            feedback.notes(notes_on_carrying(output))
        return open(path)

    def report(
        self,
        folder: Place,
        *,
        max_hz: float | None = None,
        window: float | None = None,
        contrast: float | None = None,
        range: float | None = None,
        audio: Places | None = None,
        workers: int | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write one page that has every call to look at and hear, as ``gputrack report`` does.

        Parameters
        ----------
        folder : path
            For the page, and its pictures and sounds.
        max_hz, window, contrast, range : float, optional
            How the spectrograms are drawn, as for `plot`.
        audio : path or list of paths, optional
            The recording, if it has moved.
        workers : int, optional
            Threads to use. The default is one for each core.
        overwrite : bool, default False
            Replace a report that is in that folder.

        Returns
        -------
        pathlib.Path
            The page, to open in a browser. It needs no network.

        Examples
        --------
        >>> gputrack.open("demo.zarr").report("report").as_posix()
        'report/index.html'
        """
        from gputrack.display.report.page import write_report
        from gputrack.display.spectrograms.greys import Look

        require_unchanged(self)
        output = local_path(folder)
        title = PurePath(str(stored.location_of(self) or output.absolute())).stem
        threads = Threads(workers)
        usual_window = stored.preset_of(self).report.window
        look = Look.of(usual_window, window=window, contrast=contrast, range=range)
        with Feedback() as feedback:
            return write_report(
                self, output, title, places(audio), threads, overwrite, feedback, look, max_hz
            )


def open(
    path: Place, *, status: str | Sequence[str] | None = None, original: bool = False
) -> Result:
    """Open a stored result, with its corrections. Its frames are read only when asked for.

    Parameters
    ----------
    path : path or str
        A path or an s3:// URL, as ``gputrack track``, `track_files` or `Result.save` was given.
    status : str or list of str, optional
        Only the calls that are "unreviewed", "accepted", "corrected", "added" or "rejected".
        "reviewed" stands for the middle three. The default is all but the rejected.
    original : bool, default False
        Give the calls as the tracker found them, whatever ``gputrack review`` has changed.

    Returns
    -------
    Result

    Raises
    ------
    GputrackError
        If it is no result, or is unfinished or damaged.

    Examples
    --------
    >>> gputrack.open("demo.zarr")
    <gputrack result: 4 calls, 7 contours in 8.0 s of demo.wav; preset orca, method dlft>
    """
    opened = open_corrected(locate(place(path)), texts(status), original)
    return Result(stored.contents_of(opened))


def _filter(given: dict[str, Any]) -> Filter:
    for name in given:
        if name not in (*_LIMITS, *_CHOICES):
            raise unknown("filter", name, [*_LIMITS, *_CHOICES])
    return Filter.of(
        components=tuple(texts(given.get("component"))),
        channels=tuple(map(_channel_number, texts(given.get("channel")))),
        labels=tuple(texts(given.get("label"))),
        statuses=tuple(texts(given.get("status"))),
        **{name: given.get(name) for name in _LIMITS},
    )


def _channel_number(text: str) -> int:
    if not text.isdecimal():
        raise GputrackError(f"a channel is a number from 1, not {text!r}; leave it out for all")
    return int(text)
