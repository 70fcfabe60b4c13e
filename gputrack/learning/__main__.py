"""The command `python -m gputrack.learning`, which writes a new file of weights."""

import time
from importlib.util import find_spec
from pathlib import Path

import click


@click.command()
@click.argument("output", metavar="WEIGHTS.npz", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--scenes", type=click.IntRange(20), help="Fewer are quicker.")
@click.option("--steps", type=click.IntRange(20), help="The same, for the network for frames.")
def main(output: Path, seed: int, scenes: int | None, steps: int | None) -> None:
    """Train the networks of the dlft tracker on the simulator.

    To use them, copy WEIGHTS.npz over gputrack/trackers/dlft/judging/weights.npz.
    """
    if output.exists():
        raise click.ClickException(f"{output} exists; choose another output")
    if not output.parent.is_dir():
        raise click.ClickException(f"there is no folder {output.parent}; make it first")
    if not find_spec("torch"):
        raise click.ClickException("training needs PyTorch; install gputrack's extra `train`")
    from gputrack.learning.training import Effort, train  # imports PyTorch

    started = time.monotonic()

    def say(text: str) -> None:
        minutes = (time.monotonic() - started) / 60
        click.echo(f"{minutes:4.1f} min  {text}")

    usual = Effort()
    effort = Effort(scenes=scenes or usual.scenes, steps=steps or usual.steps)
    model = train(seed, effort, say)
    model.save(output)
    say(f"wrote {output}")


if __name__ == "__main__":
    main()
