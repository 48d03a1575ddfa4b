"""The keys of the stored state. docs/developing/state.md describes their values."""

from functools import lru_cache

from bandwatch.tariff.aggregation import DISTRIBUTION, AggregationKey

HEADER = b"header"
# Each followed by a resource's name.
STANDING = b"f/"
INDEX = b"x/"
#: Followed by a node.
PRICED_HOURS = b"n/"
# Each followed by a resource's name or a node, a slash and a time.
HOUR = b"h/"
SAMPLES = b"s/"
INSTRUCTIONS = b"i/"
FINDINGS = b"o/"
SHARES = b"u/"
HISTORY_SHARES = b"v/"
SUMS = b"a/"
EVENTS = b"e/"
EPISODES = b"y/"
PRICES = b"p/"
RATE = b"r/"
#: Followed by a market, a slash and a time.
SCARCITY = b"q/"
# Each followed by the name of an aggregation, a slash and the source of a contribution.
CONTRIBUTIONS = b"t/"
DISTRIBUTIONS = b"d/"
#: In the place of a group's name, it stands for every partition. Each keeps a copy of an aggregate's dispatch.
EVERY_PARTITION = "@"
#: With an aggregate's name after it, the name of that copy.
COPY = EVERY_PARTITION + "@"
#: With a group's name after it, the id of a copy that holds only that group's window. No resource's id has a tab.
OF_GROUP = "\t"
#: Sorts after any text, so a prefix with this added ends the range of its keys.
LAST = b"\xff"


def escape(name: str) -> str:
    """A user's text as one part of a key or an id, where `/` and `@` are separators."""
    return name.replace("%", "%25").replace("/", "%2F").replace("@", "%40")


def unescape(part: str) -> str:
    return part.replace("%40", "@").replace("%2F", "/").replace("%25", "%")


def timed(prefix: bytes, name: str, time_s: int) -> bytes:
    return prefix + f"{name}/{time_s}".encode()


def part(key: bytes, number: int) -> bytes:
    """Of one part of a long value."""
    return b"c/%d/%s" % (number, key)


def parse_timed(key: bytes) -> tuple[str, int]:
    name, _, time_s = key[2:].decode().rpartition("/")
    return name, int(time_s)


@lru_cache(maxsize=4096)
def aggregation_name(key: AggregationKey) -> str:
    return "@".join(map(escape, (key.market, key.kind, key.subject, str(key.time_s), *key.parts)))


@lru_cache(maxsize=4096)
def parse_aggregation_name(name: str) -> AggregationKey:
    market, kind, subject, time_s, *parts = map(unescape, name.split("@"))
    return AggregationKey(market, kind, subject, int(time_s), tuple(parts))


def contributions_prefix(key: AggregationKey) -> bytes:
    if key.kind == DISTRIBUTION:
        return DISTRIBUTIONS + f"{key.market}/{key.time_s}/".encode()
    return CONTRIBUTIONS + f"{aggregation_name(key)}/".encode()


def contribution(key: AggregationKey, source: str) -> bytes:
    """With no source, it is the key of what the aggregation has sent."""
    return contributions_prefix(key) + (source or "o/" * (key.kind == DISTRIBUTION)).encode()


def parse_contribution(stored: bytes) -> tuple[AggregationKey, str]:
    name, _, source = stored[2:].decode().partition("/")
    if stored.startswith(CONTRIBUTIONS):
        return parse_aggregation_name(name), source
    hour_s, _, source = source.partition("/")
    return AggregationKey.of_distribution(name, int(hour_s)), "" if source == "o/" else source
