"""Measuring how alike calls are, and sorting them into types."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gputrack.analysis.comparing import comparison, outputs
from gputrack.analysis.comparing.gathering import gather
from gputrack.analysis.comparing.grouping import UNGROUPED
from gputrack.analysis.comparing.options import CompareOptions
from gputrack.api.arguments import Place, Places, local_path, places, runner_on, texts
from gputrack.api.feedback import Feedback
from gputrack.api.result import Result
from gputrack.display.repertoire import sheet
from gputrack.engine.runner import Threads
from gputrack.errors import GputrackError
from gputrack.formats.tables.options import TableOptions
from gputrack.presets import DEFAULT
from gputrack.wording import count

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame


class Comparison:
    """How alike some calls are. `compare` returns one.

    Attributes
    ----------
    names : list of str
        Of the clips, or "call 1", "call 2" and so on.
    distances : ndarray of shape (calls, calls)
        Symmetric, in the order of `names`. It has no unit, and 0 means alike. It is always
        exact: if the types came from neighbours, it is measured when it is first read.
    groups : ndarray of shape (calls,), or None
        The group of each call, counted from 1 for the largest, or 0 if it is left ungrouped. None
        unless `compare` was given `groups` or `cut`.
    method : str
        Of comparison.
    pairs : {"all", "near"}
        Which distances the types came from. With "near" they are approximate.

    Examples
    --------
    >>> comparison = gputrack.compare(gputrack.track("demo.wav"))
    >>> comparison.names
    ['call 1', 'call 2', 'call 3', 'call 4']
    """

    def __init__(
        self,
        compared: comparison.Compared,
        label_table: Path | None = None,
        workers: int | None = None,
    ) -> None:
        self._compared = compared
        self._label_table = label_table
        self._workers = workers
        self.names = compared.names
        self.groups = compared.grouped.groups if compared.grouped else None
        self.method = compared.method
        self.pairs = "near" if compared.by_neighbours else "all"

    @cached_property
    def distances(self) -> np.ndarray:
        """The square array of the distances between all calls."""
        return np.asarray(self._with_matrix().distances)

    def _with_matrix(self) -> comparison.Compared:
        self._compared = self._compared.with_matrix(Threads(self._workers), Feedback())
        return self._compared

    def __repr__(self) -> str:
        what = f"{count(len(self.names), 'call')} by {self.method}."
        return f"<gputrack comparison: {' '.join([what, *self._compared.findings()])}>"

    def to_dataframe(self) -> DataFrame:
        """Tabulate the calls' types.

        Returns
        -------
        pandas.DataFrame
            A row for each call, with its `name`. With groups: its `group`, which is NA if it is
            ungrouped, and whether it is that group's `medoid`. With labels: its `label` and
            `silhouette`, and the `nearest` labelled call, with that one's `distance` and its label
            or "unknown" as `nearest_label`.

        Examples
        --------
        >>> types = gputrack.compare(gputrack.track("demo.wav"), groups=2).to_dataframe()
        >>> list(types.columns)
        ['name', 'group', 'medoid']
        """
        import pandas as pd

        table = pd.DataFrame({"name": self.names, **self._compared.type_columns()})
        if self.groups is not None and UNGROUPED in self.groups:
            table["group"] = table["group"].astype("Int64").mask(self.groups == UNGROUPED)
        return table.astype({"medoid": bool}) if "medoid" in table else table

    def save(self, path: Place, *, overwrite: bool = False) -> Path:
        """Write the distances, as ``gputrack compare`` does. Types go to NAME.groups.csv.

        A sheet of any groups goes to NAME.types.html. If the types came from neighbours, all pairs
        are measured first. To keep only the types, use `save_sheet` and `to_dataframe`.

        Parameters
        ----------
        path : path
            NAME.csv or NAME.zarr. More than 5,000 calls always go to NAME.zarr.
        overwrite : bool, default False
            Replace another comparison that gputrack wrote there.

        Returns
        -------
        pathlib.Path
            Of the distances.

        Examples
        --------
        >>> comparison = gputrack.compare(gputrack.track("demo.wav"), groups=2)
        >>> comparison.save("alike.csv").with_suffix(".groups.csv").exists()
        True
        """
        output = local_path(path)
        outputs.require_usable(output, self._label_table)
        with Feedback() as feedback:
            written = outputs.write(self._with_matrix(), output, overwrite, feedback.collected)
            sheet.write_beside(self._compared.repertoire, output, feedback.collected)
        assert written.matrix
        return written.matrix

    def save_sheet(self, path: Place, *, overwrite: bool = False) -> Path:
        """Write a sheet of the groups: the contours, typical call and count of each, and a tree.

        Parameters
        ----------
        path : path
            NAME.html. It needs no other file.
        overwrite : bool, default False
            Replace another sheet that gputrack wrote there.

        Returns
        -------
        pathlib.Path

        Raises
        ------
        GputrackError
            If `compare` was not asked for groups.

        Examples
        --------
        >>> comparison = gputrack.compare(gputrack.track("demo.wav"), groups="auto")
        >>> comparison.save_sheet("types.html").name
        'types.html'
        """
        if not self._compared.repertoire:
            raise GputrackError('there are no groups to draw; compare with groups="auto"')
        output = local_path(path)
        sheet.write_sheet(self._compared.repertoire, output, overwrite)
        return output


def compare(
    calls: Result | Places,
    *,
    method: str = "contour",
    groups: int | str | None = None,
    cut: float | None = None,
    labels: Place | None = None,
    catalogue: Place | None = None,
    unknown: float | str = "auto",
    status: str | Sequence[str] | None = None,
    preset: Place = DEFAULT,
    tracker: str | None = None,
    masks: bool = False,
    metric: str = "cosine",
    scale: str = "linear",
    label_column: str | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    audio: Places | None = None,
    pairs: str = "auto",
    device: str = "auto",
    client: Client | None = None,
    workers: int | None = None,
) -> Comparison:
    """Measure how alike calls are, and sort them into types.

    A result keeps the groups and labels that are found, for its tables, exports and report. They
    are written into a stored result.

    Parameters
    ----------
    calls : Result, path or list of paths
        A result, or clips with one call each, or a folder of them.
    method : {"contour", "f0-dtw", "f0-cc", "spectrogram-dtw", "spectrogram-cc"}
        What is compared, and how.
    groups : int or "auto", optional
        Sort the calls into so many types. "auto" chooses how many, and leaves odd calls ungrouped.
    cut : float, optional
        Or into types that are this distance apart.
    labels : path, optional
        A table of known types, with a name and a label in each row.
    catalogue : path, optional
        A folder of clips that are named by type, such as S19_03.wav. Or a stored result, whose
        reviewed calls with labels are the known types.
    unknown : float, "auto" or "off", default "auto"
        The `nearest_label` of a call is "unknown" if it is farther than this from every known
        type. "auto" takes the limit from the catalogue, and sets none if there is no catalogue.
    status : str or list of str, optional
        Only those calls of a result, as for `open`.
    preset : str or path, default "orca"
        The kind of sound in clips. A result has its own.
    tracker : str, optional
        The method that traces clips. The default is the preset's.
    masks : bool, default False
        Use the .ebl file beside each clip.
    metric : {"cosine", "euclidean"}
        For "spectrogram-dtw".
    scale : {"linear", "log"}
        Of the power in spectrograms.
    label_column, columns, encoding : optional
        How to read `labels`, as for the command ``gputrack compare``.
    audio : path or list of paths, optional
        A result's recording, if it has moved.
    pairs : {"auto", "all", "near"}
        Whether types come from the distances of all pairs, or approximately from those of each
        call's neighbours, which takes far less time and memory. "auto" is "near" above 20,000
        calls.
    device : {"auto", "cpu", "cuda"}
        Where DTW runs. "auto" uses a GPU if one works.
    client : distributed.Client, optional
        A Dask cluster for the distances. The default is threads of this process.
    workers : int, optional
        How many of those threads.

    Returns
    -------
    Comparison

    Raises
    ------
    GputrackError
        If there are fewer than two calls, or a file or an option cannot be used.

    Examples
    --------
    >>> result = gputrack.track("demo.wav")
    >>> comparison = gputrack.compare(result, groups=2)
    >>> comparison.distances.shape
    (4, 4)
    >>> list(result.to_dataframe("calls").group) == list(comparison.groups)
    True
    """
    options = CompareOptions(
        method=method,
        metric=metric,
        scale=scale,
        preset=preset,
        tracker=tracker,
        masks=masks,
        groups=groups,
        cut=cut,
        labels=None if labels is None else local_path(labels),
        label_table=TableOptions(texts(columns), label_column, encoding=encoding),
        catalogue=None if catalogue is None else local_path(catalogue),
        unknown=unknown,
        status=texts(status),
        pairs=pairs,
        device=device,
        audio=places(audio),
    )
    inputs = calls if isinstance(calls, Result) else places(calls)
    cluster = nullcontext(runner_on(client))  # the user's own, so it is neither started nor stopped
    with Feedback() as feedback:
        gathered = gather(inputs, options, feedback.collected)
        if client is None:
            feedback.notes(comparison.local_placement(gathered).warnings)
        compared = comparison.compare(gathered, Threads(workers), cluster, feedback)
        feedback.notes(comparison.keep_types(gathered, compared))
    return Comparison(compared, options.labels, workers)
