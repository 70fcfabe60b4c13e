"""`gputrack train`: a model for the method cepstrum-hmm."""

from pathlib import Path

import click

from gputrack.cli import options, printing
from gputrack.wording import count


@click.command()
@click.argument("audio", metavar="AUDIO...", nargs=-1, required=True, type=options.PATH)
@options.output("MODEL.npz", "Where to write the model.")
@click.option(
    "--contours", metavar="FILE", multiple=True, type=options.PATH, help="Once for each AUDIO."
)
@click.option("--component", metavar="NAME", help="Which contours.  [default: the first one's]")
@click.option("--channel", type=int, metavar="N", default=1, help="[default: 1]")
@click.option("--hop", **options.SECONDS, default=0.005, help="[default: 0.005]")
@click.option(
    "--split", type=float, metavar="HZ", multiple=True, help="Between two ranges.  [default: found]"
)
@click.option(
    "--as-published", is_flag=True, help="Learn each pitch only from the frames that have it."
)
@options.overwrite
def train(
    audio: tuple[Path, ...],
    output: Path,
    contours: tuple[Path, ...],
    component: str | None,
    channel: int,
    hop: float,
    split: tuple[float, ...],
    as_published: bool,
    overwrite: bool,
) -> None:
    """Fit the method cepstrum-hmm to your own labelled contours.

    They may be in any format that `evaluate` reads. Without --contours, those of call.wav are
    sought beside it, as call.f0.csv, call.csv, call.PitchTier or call.bin.
    """
    from gputrack.engine.jobs import training

    if contours and len(contours) != len(audio):
        raise click.UsageError(f"give --contours once for each of the {len(audio)} recordings")
    pairs = training.pair_with_contours(audio, contours)
    notes: list[str] = []
    model = training.train(
        pairs, output, hop, channel, component, split, overwrite, notes, as_published=as_published
    )
    printing.notes(notes)
    for learnt in training.learnt_ranges(model):
        states = count(learnt.states, "state")
        click.echo(f"{learnt.low_hz:.0f} to {learnt.high_hz:.0f} Hz: {states}")
    click.echo(
        f"Trained on {model.counts.sum():,.0f} frames. Use --method cepstrum-hmm --model {output}"
    )
