from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gputrack.cli import options, printing

if TYPE_CHECKING:
    import numpy as np

    from gputrack.analysis.comparing.sounds import Sound

_MOST_FOR_CSV = 5000


@click.command()
@click.argument("inputs", metavar="CLIP...", nargs=-1, required=True, type=options.PLACE)
@options.output("MATRIX.csv", "Where to write the distances: .csv or .zarr.")
@click.option(
    "--preset",
    metavar="NAME",
    default="orca",
    help="For clips: orca, whistle, bird or voice.  [default: orca]",
)
@click.option(
    "--method",
    metavar="NAME",
    default="contour",
    help="contour, f0-dtw, f0-cc, spectrogram-dtw or spectrogram-cc.  [default: contour]",
)
@click.option(
    "--tracker", metavar="NAME", help="The method that traces clips.  [default: the preset's]"
)
@click.option(
    "--metric",
    type=click.Choice(["cosine", "euclidean"]),
    default="cosine",
    help="For spectrogram-dtw.  [default: cosine]",
)
@click.option(
    "--scale",
    type=click.Choice(["linear", "log"]),
    default="linear",
    help="Of spectrograms.  [default: linear]",
)
@click.option("--masks", is_flag=True, help="Use the .ebl file beside each clip.")
@click.option(
    "--groups", type=click.IntRange(1), metavar="N", help="Sort the calls into so many types."
)
@click.option(
    "--cut", type=click.FloatRange(0), metavar="DISTANCE", help="Or into types this far apart."
)
@click.option(
    "--labels",
    metavar="TABLE",
    type=options.PATH,
    help="Known types: a name and a label in each row.",
)
@options.label_table
@click.option(
    "--catalogue", metavar="DIR", type=options.PATH, help="Clips named by type, such as S19_03.wav."
)
@click.option(
    "--audio", type=options.PLACE, multiple=True, help="A result's recording, if it has moved."
)
@options.workers
@options.cluster
@options.overwrite
def compare(inputs: tuple[str, ...], output: Path, overwrite: bool, **given: Any) -> None:
    """Measure how alike calls are, and sort them into types.

    CLIP is audio files with one call each, a folder of them, or a result. Groups, nearest labels
    and silhouettes go to MATRIX.groups.csv. A result keeps its groups for `export` and `report`.
    """
    from gputrack.analysis.comparing import distances as comparing
    from gputrack.analysis.comparing import sounds
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.runner import Threads
    from gputrack.formats.exports import distances as tables
    from gputrack.store import container, matrix
    from gputrack.store.location import locate
    from gputrack.store.result_store import open_result, require_unchanged, store_types

    if given["groups"] and given["cut"] is not None:
        raise click.UsageError("give --groups or --cut, not both")
    store = (
        locate(inputs[0]) if len(inputs) == 1 and container.read_marks(locate(inputs[0])) else None
    )
    result = open_result(store) if store else None
    preset = result.preset if result else given["preset"]
    how = comparing.Comparison(
        given["method"], preset, given["scale"] == "log", given["metric"] == "cosine"
    )
    if output.suffix != ".zarr":
        tables.claim_table(output)
    table = output.with_suffix(".groups.csv")
    given["own"] = set()
    notes: list[str] = []
    if given["labels"] and given["labels"].resolve() in (table.resolve(), output.resolve()):
        raise click.ClickException(f"{given['labels']} would be replaced; choose another output")
    if result:
        own = sounds.of_result(result, given["audio"], how.needs_audio, notes)
    else:
        clips = _clips(inputs)
        given["own"] = {clip.resolve() for clip in clips}  # none may match itself in a catalogue
        own = sounds.of_clips(clips, preset, given["tracker"], given["masks"])
        if given["masks"] and (bare := [c for c in clips if not c.with_suffix(".ebl").exists()]):
            printing.notes([f"{printing.count(len(bare), 'clip')} with no .ebl, such as {bare[0]}"])
    every = _labelled(own, preset, bool(result and result.settings.get("judge")), given, notes)
    printing.notes(notes)
    names = [sound.name for sound in own]
    if len(every) < 2 or not own:
        raise click.ClickException(f"comparing needs two calls or more, not {len(own)}")
    if len(own) > _MOST_FOR_CSV and output.suffix != ".zarr":
        output = output.with_suffix(".zarr")
        printing.notes([f"the matrix is too large for a table, so it goes to {output}"])
    if output.suffix == ".zarr":
        matrix.claim(locate(output), overwrite)
    elif not overwrite:
        tables.require_same_matrix(output, names, lambda: comparing.first_distance(own, how))
    if given["groups"] or given["cut"] is not None or any(sound.label for sound in every):
        tables.claim_table(table)
        if not overwrite:
            tables.require_same_groups(table, names, given["groups"])

    threads = Threads(given["workers"])
    with printing.progress("Reading") as progress:
        series = comparing.describe(every, how, threads, progress)
    empty = [number for number, one in enumerate(series) if one.shape[1] < 2]
    printing.notes(
        f"{every[n].name} has nothing to compare, and is far from all" for n in empty[:20]
    )
    with (
        remote_runner(given["scheduler"], given["cluster"]) as remote,
        printing.progress("Comparing") as progress,
    ):
        distances = comparing.distances(series, how, remote or threads, progress)
    columns = _types(distances, every, len(own), empty, given["groups"], given["cut"])
    if result:
        require_unchanged(result)

    if output.suffix == ".zarr":
        matrix.write_matrix(locate(output), names, distances[: len(own), : len(own)], how.method)
    else:
        tables.write_matrix(output, names, distances[: len(own), : len(own)], overwrite)
    click.echo(f"Compared {printing.count(len(own), 'call')} by {how.method}: {output}")
    if columns:
        tables.write_groups(table, {"name": names, **columns}, overwrite)
        click.echo(f"Types: {table}")
    elif table.exists():
        printing.notes([f"{table} is from an earlier run"])
    kept = ["group", "medoid", "nearest_label", *(["label"] if given["labels"] else [])]
    if result and (types := {name: columns[name] for name in kept if name in columns}):
        printing.notes(store_types(result, types))


def _clips(inputs: tuple[str | Path, ...]) -> list[Path]:
    from gputrack.formats.recordings.folders.listing import audio_files

    return audio_files([Path(name) for name in inputs], [])


def _labelled(
    own: list[Sound], preset: str, judged: bool, given: dict[str, Any], notes: list[str]
) -> list[Sound]:
    """The sounds with their labels, and then those of the catalogue."""
    from gputrack.analysis.comparing.sounds import of_clips
    from gputrack.formats.tables.labels import label_of, read_labels
    from gputrack.formats.tables.options import TableOptions

    if given["labels"] and own:
        table = TableOptions(given["columns"], given["label_column"], encoding=given["encoding"])
        labels = read_labels(given["labels"], [sound.name for sound in own], table, notes)
        own = [sound._replace(label=label) for sound, label in zip(own, labels, strict=True)]
    if not (folder := given["catalogue"]):
        return own
    clips = [clip for clip in _clips((folder,)) if clip.resolve() not in given["own"]]
    known = zip(
        clips, of_clips(clips, preset, given["tracker"], given["masks"], judged), strict=True
    )
    return own + [sound._replace(label=label_of(clip, folder)) for clip, sound in known]


def _types(
    distances: np.ndarray,
    sounds: list[Sound],
    own: int,
    empty: list[int],
    count: int | None,
    cut: float | None,
) -> dict[str, list[Any]]:
    """The columns of the table of types, for the first `own` sounds."""
    import numpy as np

    from gputrack.analysis.comparing import grouping

    columns: dict[str, list[Any]] = {}
    labels = [sound.label for sound in sounds]
    if (count or cut is not None) and own > 1:
        groups = grouping.groups(distances[:own, :own], count, cut)
        columns |= {
            "group": groups.tolist(),
            "medoid": grouping.medoids(distances, groups).astype(int).tolist(),
        }
        click.echo(
            f"{printing.count(int(groups.max()), 'group')}; the largest has {np.sum(groups == 1)}."
        )
    if any(labels):
        nearest, widths = (
            grouping.nearest_labelled(distances, labels),
            grouping.silhouettes(distances, labels),
        )
        right, scored = grouping.accuracy(labels, nearest, own)
        if scored:
            click.echo(
                f"Of {scored} labelled calls, {right:.1f}% are nearest to one of their own type."
            )
        if np.isfinite(widths[:own]).any():
            click.echo(f"Mean silhouette: {np.nanmean(widths[:own]):.3f}")
        others = [
            None if n in empty or other < 0 else other for n, other in enumerate(nearest[:own])
        ]
        columns |= {
            "label": labels[:own],
            "nearest_label": ["" if k is None else labels[k] for k in others],
            "nearest": ["" if k is None else sounds[k].name for k in others],
            "distance": ["" if k is None else float(distances[n, k]) for n, k in enumerate(others)],
            "silhouette": widths[:own].tolist(),
        }
    return columns
