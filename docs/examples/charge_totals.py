"""A plain Faust app that keeps each charge's highest revision, and prints each resource's total when it changes."""

import os
from collections import defaultdict
from decimal import Decimal

import faust

PREFIX = os.environ.get("BANDWATCH_PREFIX", "bandwatch")


class App(faust.App):
    class BootStrategy(faust.App.BootStrategy):
        # Faust's web server listens on every address, and its `worker` command overrides `web_enabled=False`.
        enable_web = False


app = App(
    f"{PREFIX}-charge-totals",  # The consumer group. It must not be the workers' own, which is the prefix.
    broker=f"kafka://{os.environ['BANDWATCH_BROKER']}",
    topic_partitions=int(os.environ.get("BANDWATCH_PARTITIONS", "8")),  # As many as the charges topic has.
    topic_disable_leader=True,
    web_bind="127.0.0.1",  # In case you turn the server on.
)
charges = app.topic(f"{PREFIX}.charges", key_type=str)
latest = app.Table("latest", key_type=str)
printed = {}


@app.agent(charges)
async def keep_highest_revision(results):
    async for result in results:
        known = latest.get(result["id"])
        # A retraction is kept too, or a late copy of an earlier revision would bring the charge back.
        if result["type"] == "charge" and (known is None or result["revision"] > known["revision"]):
            latest[result["id"]] = {name: result[name] for name in ("revision", "resource_id", "amount_usd")}


@app.timer(1)
async def print_changed_totals():
    totals_usd = defaultdict(Decimal)
    for charge in latest.values():
        # The amount is null if the charge is retracted, or has no price yet.
        totals_usd[charge["resource_id"]] += Decimal(charge["amount_usd"] or 0)
    for resource_id, total_usd in sorted(totals_usd.items() - printed.items()):
        print(f"total for {resource_id}: {total_usd:.2f}", flush=True)
    printed.update(totals_usd)


if __name__ == "__main__":
    app.main()
