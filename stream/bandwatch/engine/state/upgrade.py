"""From state format 1 to format 2, which adds indexes and changes no stored value.

The indexes and the new format number are committed together, so an upgrade that is killed halfway leaves format 1.
"""

from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.prices import PriceBook
from bandwatch.engine.state.resources import Resources
from bandwatch.engine.state.sent import read_sent
from bandwatch.engine.state.store import STATE_FORMAT, Store
from bandwatch.records.times import HOUR_S


def upgrade(store: Store, resources: Resources, prices: PriceBook) -> None:
    for prefix in (keys.INSTRUCTIONS, keys.HOUR, keys.FINDINGS):
        for key, value in store.scan(prefix):
            name, hour_s = keys.parse_timed(key)
            resource = resources[name]
            if prefix == keys.FINDINGS:
                resources.index_sent(resource, hour_s, read_sent(store, key))
            elif prefix == keys.INSTRUCTIONS:
                resource.add_hours(hour_s, hour_s + HOUR_S)
                resource.set_index(resource.index._replace(exact=resource.index.exact.with_hour(hour_s)))
                resource.index_long_instructions(hour_s)
            else:
                resource.index_row(hour_s, value)
                if codec.has_any(value, codec.LONG_INSTRUCTION_BITS):
                    resource.index_long_instructions(hour_s)
                if codec.has_any(value, codec.METER_DATA_MISSING_BITS) and hour_s >= resource.window_start_s:
                    resource.set_index(resource.index._replace(unmeasured=resource.index.unmeasured.with_hour(hour_s)))
    for prefix in (keys.PRICES, keys.RATE):
        for node, hour_s in (keys.parse_timed(key) for key, _ in store.scan(prefix)):
            prices.index(keys.unescape(node), hour_s)
    resources.advanced = {resource.owner: None for resource in resources.values()}
    store.header["format"] = STATE_FORMAT
    store.save_header()
