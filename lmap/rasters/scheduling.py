"""Running one task for each block with dask, on threads or on a cluster."""

import os
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from lmap.core.feedback import progress
from lmap.errors import LmapError
from lmap.settings.run import RunOptions

Item = TypeVar("Item")
Value = TypeVar("Value")
_CONNECT_SECONDS = 10.0


def _on_threads(task: Callable[[Any], None], items: Sequence[Any], threads: int) -> None:
    from dask.threaded import get
    from threadpoolctl import threadpool_limits

    graph = {("block", at): (partial(task, item),) for at, item in enumerate(items)}
    # Leaving the pool waits for running tasks, so none outlives a failure and writes on.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        get(graph, list(graph), pool=pool)


def _call(compute: Callable[[Item], Value], item: Item) -> Value:
    return compute(item)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise LmapError("--scheduler needs dask.distributed: pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LmapError(f"No dask scheduler answers at {address} ({error}).") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise LmapError(f"The scheduler at {address} has no workers. Start some.") from None
        yield client


def workers_share(folder: Path, address: str) -> bool:
    """Whether every worker finds this very folder at its path, and may write there."""
    mark = folder / f".{uuid.uuid4().hex}"
    mark.mkdir(parents=True)
    try:
        with _connected(address) as client:
            return all(client.run(os.access, str(mark), os.W_OK).values())
    finally:
        mark.rmdir()


def _on_cluster(
    compute: Callable[[Item], Value],
    items: Sequence[Item],
    store: Callable[[Item, Value], None],
    address: str,
) -> None:
    with _connected(address) as client, warnings.catch_warnings():
        from distributed import as_completed

        # A block of a cube takes its values along, since the workers cannot read them.
        warnings.filterwarnings("ignore", "Sending large graph")

        # As a task's result, not scattered data, the job is sent again if its worker dies.
        job = client.submit(lambda: compute, pure=False)
        waiting, running = iter(items), {}
        finished = as_completed(loop=client.loop)

        def submit(most: int) -> None:
            for item in islice(waiting, most):
                future = client.submit(_call, job, item, pure=False)
                running[future] = item
                finished.add(future)

        submit(2 * sum(client.nthreads().values()) + 2)
        for future in finished:
            store(running.pop(future), future.result())
            future.release()
            submit(1)


def run_tasks(
    compute: Callable[[Item], Value],
    items: Sequence[Item],
    store: Callable[[Item, Value], None],
    options: RunOptions,
    label: str,
) -> None:
    """`store(item, compute(item))` for each item, in any order, with few results held at once.

    `store` runs in this process, perhaps on several threads; `compute` must pickle.
    """
    with progress(label, len(items)) as advance:

        def keep(item: Item, value: Value) -> None:
            store(item, value)
            advance()

        if options.scheduler:
            _on_cluster(compute, items, keep, options.scheduler)
        else:
            _on_threads(lambda item: keep(item, compute(item)), items, options.threads)
