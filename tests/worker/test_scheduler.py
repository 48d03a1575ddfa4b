import asyncio

from bandwatch.worker.scheduler import Scheduler


def test_the_urgent_go_first_and_neither_a_stuck_nor_a_cancelled_partition_holds_the_rest_up():
    async def scenario():
        scheduler, order, urgent = Scheduler(), [], set()

        async def step(name, stuck=False):
            async with scheduler.take(lambda: name in urgent) as time_slice:
                order.append(name)
                time_slice.end_within(0.01)
                await asyncio.sleep(3600 if stuck else 0)

        stuck = asyncio.create_task(step("stuck", stuck=True))
        tasks = {name: asyncio.create_task(step(name)) for name in ("first", "revoked", "second", "verdict")}
        await asyncio.sleep(0)
        urgent.add("verdict")
        tasks["revoked"].cancel()
        await asyncio.wait(tasks.values(), timeout=10)
        stuck.cancel()
        await asyncio.wait_for(step("later"), 10)
        return order

    assert asyncio.run(scenario()) == ["stuck", "verdict", "first", "second", "later"]
