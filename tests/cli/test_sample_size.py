import pytest
from click.testing import CliRunner

from bandwatch.cli.sample_size import sample_size

SAMPLE = "site,reduction_mw\na,8\nb,8\nc,14\n"


@pytest.mark.parametrize(
    ("arguments", "sample", "status", "words"),
    [
        ("--cv 0.5", "", 0, "Sites needed: 42 (41.09), for ±10% at 80% confidence"),
        ("--cv 0.5 --population 100", "", 0, "Sites needed: 30 (29.12)"),
        ("-", SAMPLE, 0, "±25.64%, which does not meet ±10%\nSites needed: 20 (19.72)"),
        ("- --population 12 --precision 0.25", SAMPLE, 0, "±22.20%, which meets ±25%"),
        ("- --column kW", "kW\n8\n8\n14\n", 0, "3 sites, mean 10, c.v. 0.3464"),
        ("-", SAMPLE + "Total,30\n", 0, "3 sites, mean 10,"),
        ("-", SAMPLE.replace("\n", "\n,MW\n", 1), 0, "3 sites, mean 10,"),
        ("-", "Site,Reduction\n,MW\na,8\nb,12\n", 0, "2 sites, mean 10,"),
        ("- --column Drop", "Site,Drop\n,kW\na,8\nb,12\n", 0, "2 sites, mean 10,"),
        ("-", SAMPLE.replace("\n", "\n,kW\n", 1), 1, "the row of units says kW"),
        ("- --population 2", SAMPLE, 1, "more than the population"),
        ("-", SAMPLE + "d,\n", 1, "-:5: column 2 (reduction_mw): is missing"),
        ("-", SAMPLE + "d,-30\n", 1, "the sample's mean is 0"),
        ("-", "site,reduction_mw\n", 1, "at least two values"),
        ("", "", 2, "either --cv or a SAMPLE"),
        ("--cv nan", "", 2, "must be numbers"),
    ],
)
def test_sample_size(arguments, sample, status, words):
    result = CliRunner().invoke(sample_size, arguments, input=sample)
    assert (result.exit_code, words in result.output) == (status, True), result.output
