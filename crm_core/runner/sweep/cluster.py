"""Run a sweep on Dask distributed. Notebooks and results travel as messages, not as files."""

import contextlib
import logging
import time
import uuid
from collections.abc import Generator, Iterator, Mapping
from typing import Any

from crm_core.runner.kernels import INTERRUPTED, Kernel
from crm_core.runner.sweep.task import Job, Outcome, failure, module_fingerprint, run_one

CONNECT_SECONDS = 5
ALONE_SECONDS = 120
"""How long a sweep waits for a new worker after it has lost them all."""

_KERNELS: dict[str, Kernel] = {}
"""On a worker: the kernels that are running, by their task's key."""


def _on_worker(key: str, job: Job, parameters: Mapping[str, Any]) -> Outcome:
    try:
        return run_one(job, parameters, _KERNELS.setdefault(key, Kernel()))
    finally:
        del _KERNELS[key]


def _kill(keys: list[str]) -> None:
    for key in keys:
        # A task that is only about to start finds its kernel already ended.
        _KERNELS.setdefault(key, Kernel()).kill(INTERRUPTED)


@contextlib.contextmanager
def connected(address: str, module: str) -> Iterator[Any]:
    """A client of a scheduler whose workers have this `crm_core`. Refuses quickly otherwise."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: in a checkout, pip install ".[dask]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ValueError(f"cannot reach the scheduler at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise ValueError(f"the scheduler at {address} has no workers") from None
        for worker, theirs in client.run(module_fingerprint, on_error="return").items():
            if theirs != module:
                raise ValueError(f"the worker {worker} lacks crm_core, or has other code than this")
        yield client


def on_cluster(
    client: Any, job: Job, runs: Mapping[str, Mapping[str, Any]], jobs: int | None
) -> Generator[tuple[str, Outcome], None, None]:
    """Keep every worker thread busy, or `jobs` of them, and yield each run when it ends."""
    from distributed import wait

    waiting, staffed = list(runs)[::-1], time.monotonic()
    running: dict[Any, str] = {}
    try:
        while waiting or running:
            if client.status != "running":
                raise ConnectionError("the scheduler was lost; run the same command again")
            if threads := sum(client.nthreads().values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > ALONE_SECONDS:
                raise ConnectionError("all workers were lost; run the same command again")
            while waiting and len(running) < (jobs or max(threads, 1)):
                name, key = waiting.pop(), f"crm-sweep-{uuid.uuid4().hex}"
                running[client.submit(_on_worker, key, job, runs[name], key=key)] = name
            with contextlib.suppress(Exception):  # Each future tells its own story below.
                wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = failure(f"Dask lost the run: {type(error).__name__}")
                yield running.pop(future), outcome
    finally:
        if running and client.status == "running":
            with contextlib.suppress(OSError):
                client.run(_kill, [future.key for future in running], on_error="ignore")
