"""The threads that measuring and database work run in, off the event loop."""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import inf
from typing import ParamSpec, TypeVar

from cds_service.capacity import Lane, current_room

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Each lane has its own, so that no order queues behind other work. Python runs one at a time, so more would only add
# memory and database connections. None starts before it is needed.
_COUNTS: dict[Lane, int] = {"order": 4, "hook": 6, "background": 2}
_THREADS = {lane: ThreadPoolExecutor(count, f"ecg-cds-{lane}") for lane, count in _COUNTS.items()}
_BETWEEN_STEPS_S = 0.01
_LONGEST_GIVING_WAY_S = 0.1


@dataclass
class _OrderSteps:
    """How many orders are at work in threads, as against waiting for an EHR. Only the event loop writes it."""

    running: int = 0
    last_ended_s: float = -inf


_orders = _OrderSteps()


async def in_thread(
    function: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run a blocking function inside the current trace and room."""

    def run() -> Result:
        give_way()
        return function(*args, **kwargs)

    lane = current_room().lane
    step = asyncio.get_running_loop().run_in_executor(_THREADS[lane], contextvars.copy_context().run, run)
    if lane != "order":
        return await step
    _orders.running += 1
    try:
        return await step
    finally:
        _orders.running, _orders.last_ended_s = _orders.running - 1, time.monotonic()


def give_way() -> None:
    """In the background lane, wait a little for the orders that are at work, which would have to share the GIL."""
    until_s = time.monotonic() + (_LONGEST_GIVING_WAY_S if current_room().lane == "background" else 0)
    while (now_s := time.monotonic()) < until_s and (
        _orders.running or now_s - _orders.last_ended_s < _BETWEEN_STEPS_S
    ):
        time.sleep(_BETWEEN_STEPS_S)
