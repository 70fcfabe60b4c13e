"""`gputrack doctor`: a report on this machine."""

import click


@click.command()
@click.option(
    "--seconds",
    type=click.FloatRange(1, 36_000),
    default=1800,
    metavar="SECONDS",
    help="Audio for the speed test.  [default: 1800]",
)
def doctor(seconds: float) -> None:
    """Show versions and devices, check each GPU against the CPU, and time both.

    Paste what it prints into a bug report.
    """
    from gputrack.engine.jobs.doctor import examine

    all_healthy = True
    for diagnosis in examine(seconds):
        click.echo(f"{diagnosis.name:<22}{diagnosis.text}")
        all_healthy &= diagnosis.healthy
    if not all_healthy:
        raise click.ClickException("a GPU failed its check; use --device cpu, and report the above")
