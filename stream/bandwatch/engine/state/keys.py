"""The keys of the stored state. docs/developing/state.md describes their values."""

from bandwatch.tariff.aggregation import DISTRIBUTION, AggregationKey

HEADER = b"header"
#: Followed by a resource's name.
STANDING = b"f/"
# Each followed by a resource's name or a node, a slash and a time.
HOUR = b"h/"
SAMPLES = b"s/"
INSTRUCTIONS = b"i/"
FINDINGS = b"o/"
PRICES = b"p/"
RATE = b"r/"
# Each followed by the name of an aggregation, a slash and the source of a contribution.
CONTRIBUTIONS = b"t/"
DISTRIBUTIONS = b"d/"


def escape(name: str) -> str:
    """A user's text as one part of a key or an id, where `/` and `@` are separators."""
    return name.replace("%", "%25").replace("/", "%2F").replace("@", "%40")


def unescape(part: str) -> str:
    return part.replace("%40", "@").replace("%2F", "/").replace("%25", "%")


def timed(prefix: bytes, name: str, time_s: int) -> bytes:
    return prefix + f"{name}/{time_s}".encode()


def parse_timed(key: bytes) -> tuple[str, int]:
    name, _, time_s = key[2:].decode().rpartition("/")
    return name, int(time_s)


def aggregation_name(key: AggregationKey) -> str:
    return "@".join(map(escape, (key.market, key.kind, key.subject, str(key.time_s), *key.parts)))


def parse_aggregation_name(name: str) -> AggregationKey:
    market, kind, subject, time_s, *parts = map(unescape, name.split("@"))
    return AggregationKey(market, kind, subject, int(time_s), tuple(parts))


def contribution(key: AggregationKey, source: str) -> bytes:
    """With no source, it is the key of what the aggregation has sent."""
    if key.kind == DISTRIBUTION:
        return DISTRIBUTIONS + f"{key.market}/{key.time_s}/{source or 'o/'}".encode()
    return CONTRIBUTIONS + f"{aggregation_name(key)}/{source}".encode()


def parse_contribution(stored: bytes) -> tuple[AggregationKey, str]:
    name, _, source = stored[2:].decode().partition("/")
    if stored.startswith(CONTRIBUTIONS):
        return parse_aggregation_name(name), source
    hour_s, _, source = source.partition("/")
    return AggregationKey.of_distribution(name, int(hour_s)), "" if source == "o/" else source
