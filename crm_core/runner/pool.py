"""Run notebooks side by side on this machine, and leave no kernel behind."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import TypeVar

from crm_core.runner.forks import ForkServer
from crm_core.runner.kernels import INTERRUPTED, Kernel

K = TypeVar("K")
T = TypeVar("T")


def side_by_side(
    tasks: Mapping[K, Callable[[Kernel], T]], jobs: int, server: ForkServer | None = None
) -> Generator[tuple[K, T], None, None]:
    """Give each task a kernel, and yield its key and result when it ends.

    Closing the iterator, or an exception such as Ctrl-C, ends all kernels at once.
    """
    own = ForkServer()  # It pays only if some kernels start after others have ended.
    kernels = {key: Kernel(server or (own if len(tasks) > jobs else None)) for key in tasks}
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(task, kernels[key]): key for key, task in tasks.items()}
        while futures:
            # On Windows, Ctrl-C does not get through a wait that has no end.
            for future in wait(futures, 0.5, FIRST_COMPLETED).done:
                yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for kernel in kernels.values():
            kernel.kill(INTERRUPTED)
        pool.shutdown()
        own.close()
