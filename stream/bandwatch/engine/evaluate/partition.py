"""The parts of one partition's engine, for the functions that work on several of them."""

from bandwatch.engine.evaluate.aggregations import Aggregations
from bandwatch.engine.evaluate.queue import WorkQueue
from bandwatch.engine.evaluate.silence_waits import SilenceWaits
from bandwatch.engine.evaluate.site_waits import SiteWaits
from bandwatch.engine.messages import RoutedMessage
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.prices import PriceBook
from bandwatch.engine.state.resources import Resources
from bandwatch.engine.state.store import STATE_FORMAT, Store
from bandwatch.engine.state.upgrade import upgrade


class Partition:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings, self.rulebook = store, settings, settings.rulebook
        self.prices = PriceBook(store)
        self.contributions = Contributions(store)
        self.resources = Resources(store, self.contributions, self.rulebook)
        if store.header["format"] < STATE_FORMAT:
            upgrade(store, self.resources, self.prices)
        self.aggregations = Aggregations(store, self.contributions, self.rulebook)
        self.queue = WorkQueue(self.resources, in_batches=settings.live)
        self.site_waits = SiteWaits(self.resources, store.header.get("clock_s", 0))
        self.silences = SilenceWaits(self.contributions)
        #: For other partitions, in order.
        self.routed: list[RoutedMessage] = []
