import pytest

from tests.support.converting import clock_and_mw, convert, pick

T0_S = 1752606000  # 2025-07-15T19:00:00Z


def channel(values, point="7", name="1", seconds=900, quality="", **reading_type):
    """The readings come before the entries that explain them."""
    path = f"/UsagePoint/{point}/MeterReading/{name}"
    kind = {"uom": 72, "powerOfTenMultiplier": 3, "flowDirection": 1, "intervalLength": seconds} | reading_type
    readings = "".join(
        f"<IntervalReading><ReadingQuality><quality>{quality}</quality></ReadingQuality><timePeriod><duration>{seconds}"
        f"</duration><start>{T0_S + n * seconds}</start></timePeriod><value>{value}</value></IntervalReading>\n"
        for n, value in enumerate(values)
    )
    return (
        f"<entry><content><IntervalBlock>\n{readings}</IntervalBlock></content>"
        f'<link rel="up" href="{path}/IntervalBlock"/></entry>'
        f'<entry><link rel="self" href="{path}"/><link rel="related" href="/ReadingType/{point}{name}"/></entry>'
        f'<entry><link rel="self" href="/ReadingType/{point}{name}"/><content><ReadingType>'
        + "".join(f"<{key}>{value}</{key}>" for key, value in kind.items())
        + "</ReadingType></content></entry>"
    )


def feed(*channels):
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(channels)}</feed>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_energy_becomes_mean_power(encoding):
    records = convert(feed(channel([250, 500], quality="8")).encode(encoding)).clean
    assert clock_and_mw(records) == [("19:00", 1), ("19:15", 2)]
    assert set(pick(records, "resource_id", "minutes", "quality")) == {("7", 15, "estimated")}


def test_what_a_site_sends_out_is_taken_off_and_half_a_pair_is_missing():
    both = feed(channel([250, 250, 250]), channel([0, 750], name="2", flowDirection=19))
    assert clock_and_mw(convert(both).clean) == [("19:00", 1), ("19:15", -2)]


def test_gas_and_second_copies_of_a_flow_are_left_out_aloud():
    others = [channel([9], name="2", uom=38), channel([9], name="3", seconds=86_400), channel([9], "8", uom=169)]
    converted = convert(feed(channel([250]), *others), "--resource-id A")
    assert pick(converted.clean, "resource_id", "mw") == [("A", 1)]
    assert converted.noted("uom is 169") and converted.noted("more than once")


def test_several_usage_points_keep_their_own_ids():
    records = convert(feed(channel([250]), channel([500], "8")), "--resource-id A").clean
    assert pick(records, "resource_id", "mw") == [("7", 1), ("8", 2)]


def test_a_bad_reading_costs_only_itself():
    converted = convert(feed(channel([250, "lots", 500])))
    assert (len(converted.records), converted.problems) == (2, ["-:3: value: 'lots' is not a number"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (feed(channel([1], accumulationBehaviour=1)), "a running count"),
        (feed(channel([1], seconds=86_400)), "the longest is an hour"),
        (feed(), "has no IntervalReading"),
        (feed(channel([1]))[:-20], "is not valid XML"),
        ("<html><body>Sign in</body></html>", "starts with 'html'"),
        ('<!DOCTYPE feed [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><feed>&b;</feed>', "has a DOCTYPE"),
        ("<feed>" + "<a>" * 100, "nested deeper than 64"),
        ('<feed a="' + "x" * 3_000_000, "over 1 MiB"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(content, cause):
    assert cause in convert(content).refusal
