"""`gputrack verify`: a check of a store for damage."""

import click

from gputrack.cli import options, printing
from gputrack.wording import count


@click.command()
@click.argument("store", metavar="STORE.zarr", type=options.PLACE)
@options.workers
def verify(store: str, workers: int | None) -> None:
    """Check every checksum of an archive or a result, and name the damaged spans.

    The command that made the store repairs them when it is run again.
    """
    from gputrack.engine.jobs import verifying
    from gputrack.engine.runner import Threads
    from gputrack.store.container.location import locate

    verification = verifying.verify(locate(store), Threads(workers), printing)
    for damage in verification.damage:
        click.echo(f"Damaged in {damage}")
    if verification.damage:
        raise click.ClickException(
            f"{store} is damaged in {count(len(verification.damage), 'place')}; "
            f"run the same `{verification.maker}` again to repair it"
        )
    click.echo(f"{store} is complete, and every checksum matches.")
