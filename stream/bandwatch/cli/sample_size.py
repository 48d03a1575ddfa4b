"""`bandwatch sample-size`"""

from math import isnan
from pathlib import Path

import click

from bandwatch.cli.file_flags import table_options
from bandwatch.cli.options import FILE_OR_STDIN, option
from bandwatch.files.named_columns import Number, TableReader
from bandwatch.markets.isone.pack import ISONE_2007
from bandwatch.studies import sampling


@click.command()
@click.argument("sample", required=False, type=FILE_OR_STDIN)
@option("--cv", type=click.FloatRange(0, 100), help="The coefficient of variation: 0.5 for similar sites, 1 for mixed.")
@option(
    "--precision", type=click.FloatRange(0.001, 1), default=sampling.REQUIRED_PRECISION, help="As a share of the mean."
)
@option("--population", type=click.IntRange(1), help="How many sites there are in all.")
@option("--column", "title", default="reduction_mw", help="The column of SAMPLE that has each site's value.")
@table_options
def sample_size(
    sample: Path | None, cv: float | None, precision: float, population: int | None, title: str, tables: TableReader
) -> None:
    """Size a sample of sites, or find the precision that SAMPLE has reached (ISO New England M-MVDR 7)."""
    if (sample is None) == (cv is None):
        raise click.UsageError("give either --cv or a SAMPLE file")
    if isnan(precision + (cv or 0)):
        raise click.UsageError("--cv and --precision must be numbers")
    if sample is not None:
        values = list(tables.read(sample, float, {title: Number(-1e12, 1e12)}))
        try:
            mean, cv, reached = sampling.achieved_precision(values, population)
        except ValueError as error:
            raise click.ClickException(f"{sample}: {error}") from None
        verdict = "meets" if round(reached, 9) <= precision else "does not meet"
        click.echo(f"Sample: {len(values):,} sites, mean {mean:g}, c.v. {cv:.4f}")
        click.echo(f"Achieved precision: ±{reached:.2%}, which {verdict} ±{precision * 100:g}%")
    assert cv is not None
    exact, needed = sampling.sample_size(cv, precision, population)
    click.echo(f"Sites needed: {needed:,} ({exact:,.2f}), for ±{precision * 100:g}% at 80% confidence")
    click.echo(f"By the rules of {ISONE_2007.name}.")
