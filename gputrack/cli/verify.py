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
    from gputrack.engine.jobs.verifying import find_damage
    from gputrack.engine.runner import Threads
    from gputrack.store import ledger
    from gputrack.store.location import locate
    from gputrack.store.marks import MAKERS, kind_of, open_marks

    location = locate(store)
    marks = open_marks(location)
    with printing.progress("Verifying") as progress:
        findings = find_damage(location, Threads(workers), progress)
    for finding in findings:
        click.echo(f"Damaged in {finding}")
    if findings:
        raise click.ClickException(
            f"{store} is damaged in {count(len(findings), 'place')}; "
            f"run the same `{MAKERS[kind_of(marks)]}` again to repair it"
        )
    ledger.require_complete(location, marks)
    click.echo(f"{store} is complete, and every checksum matches.")
