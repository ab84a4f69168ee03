"""Where independent jobs run: on this machine, or on a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Event
from typing import Any, Protocol, TypeVar

from stackledger.errors import ClusterError
from stackledger.support import allocators, digests, progress
from stackledger.support.child_process import ChildProcess, ChildStopped

Job = TypeVar("Job")
# Each worker holds a batch or a shard, so their number bounds the memory.
_MOST_WORKERS = 4
# Less work than this is done before other processes have loaded their libraries.
_BYTES_FOR_PROCESSES = 2**28
_CONNECT_SECONDS, _WORKERLESS_SECONDS = 10, 120


class Workers(Protocol):
    def finished(
        self, work: Callable[[Job], None], jobs: Sequence[Job], size: int
    ) -> Iterator[int]:
        """Do every job, and yield the place of each in `jobs` as it ends. `size` is their sum."""

    def stand_by(self, work: Callable[[Job], None], size: int) -> None:
        """Such jobs are likely to come, so what they need may be loaded meanwhile."""


def run_all(
    workers: Workers,
    work: Callable[[Job], None],
    jobs: Sequence[Job],
    sizes: Sequence[int],
    task: str,
) -> None:
    """`sizes` are in bytes of text to read, or their like."""
    done, total = 0, max(sum(sizes), 1)
    if jobs:
        progress.report(task, 0)
        with closing(workers.finished(work, jobs, total)) as finished:  # type: ignore[type-var]
            for place in finished:
                done += sizes[place]
                progress.report(task, done / total)


class ThisMachine:
    """Threads take turns at the interpreter's lock, so much work goes to processes instead."""

    def __init__(self) -> None:
        self._cores = os.cpu_count() or 1
        self._count = min(self._cores, _MOST_WORKERS)
        self._children: list[ChildProcess] = []

    def stand_by(self, work: Callable[[Job], None], size: int) -> None:
        if size >= _BYTES_FOR_PROCESSES and self._count > 1 and not self._children:
            threads = self._cores // self._count
            environment = allocators.of_a_worker(threads) | {"POLARS_MAX_THREADS": str(threads)}
            self._children = [
                ChildProcess(environment, partial(_load, work)) for _ in range(self._count)
            ]

    def close(self) -> None:
        while self._children:
            self._children.pop().close()

    def finished(
        self, work: Callable[[Job], None], jobs: Sequence[Job], size: int
    ) -> Iterator[int]:
        """The processes end with the jobs, and so give their memory back."""
        free: SimpleQueue[ChildProcess | None] = SimpleQueue()
        is_over = Event()

        def do(job: Job) -> None:
            child = free.get()
            try:
                if child and not _done_by(child, work, job):
                    child = None
                if not child and not is_over.is_set():
                    work(job)
            finally:
                free.put(child)

        with closing(self), futures.ThreadPoolExecutor(self._count) as threads:
            if len(jobs) > 1:
                self.stand_by(work, size)
            for place in range(self._count):
                free.put(self._children[place] if self._children else None)
            try:
                places = {threads.submit(do, job): place for place, job in enumerate(jobs)}
                while places:
                    # Once Polars is loaded, Ctrl+C does not end a wait that has no time limit.
                    for future in futures.wait(places, 0.5, futures.FIRST_COMPLETED).done:
                        future.result()
                        yield places.pop(future)
            finally:
                is_over.set()
                for child in self._children:
                    child.kill()


def _load(work: Callable[[Job], None]) -> None:
    """To be sent `work`, a child has had to import its module. Each job needs the digest too."""
    digests.program()


def _done_by(child: ChildProcess, work: Callable[[Job], None], job: Job) -> bool:
    """False if it was killed, perhaps for want of memory, or has loaded an upgraded program."""
    try:
        child.call(_checked, work, job, digests.program(), ())
    except (ChildStopped, ClusterError):
        return False
    return True


class Cluster:
    """Jobs read and write the shared folder. One that is lost with its worker is done again."""

    def __init__(self, client: Any, folders: Sequence[Path]) -> None:
        self._client, self._folders = client, folders

    def stand_by(self, work: Callable[[Job], None], size: int) -> None:
        """Its workers are running already."""

    def finished(
        self, work: Callable[[Job], None], jobs: Sequence[Job], size: int
    ) -> Iterator[int]:
        from distributed import KilledWorker, wait

        expected = (digests.program(), self._folders)
        places = {
            self._client.submit(_checked, work, job, *expected, pure=False): place
            for place, job in enumerate(jobs)
        }
        last_seen = time.monotonic()
        try:
            while places:
                try:
                    done = wait(list(places), 2, "FIRST_COMPLETED").done  # type: ignore[no-untyped-call]
                except TimeoutError:
                    done = set()
                for future in done:
                    future.result()
                    yield places.pop(future)
                if done or self._client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() > last_seen + _WORKERLESS_SECONDS:
                    raise ClusterError(f"the cluster has had no worker for {_WORKERLESS_SECONDS} s")
                else:
                    progress.report("Waiting for the cluster to have a worker")
        except KilledWorker as error:
            raise ClusterError(f"a job killed each worker that tried it: {error}") from error
        except ImportError as error:
            raise ClusterError(f"the workers need stackledger installed: {error}") from error
        except BaseException as error:
            if self._client.status != "running" or type(error).__module__.startswith("distributed"):
                raise ClusterError(f"the cluster was lost: {error}") from error
            raise
        finally:
            if places and self._client.status == "running":
                self._client.cancel(list(places))


def _checked(work: Callable[[Job], None], job: Job, program: str, folders: Sequence[Path]) -> None:
    if digests.program() != program:
        raise ClusterError("a worker has another version of stackledger, Polars, DuckDB or NumPy")
    for folder in folders:
        if not folder.exists():
            raise ClusterError(f"a worker cannot see {folder}: it must be shared, at the same path")
    work(job)


@contextmanager
def open_workers(address: str | None, shared: Sequence[Path]) -> Iterator[Workers]:
    if not address:
        with closing(ThisMachine()) as workers:
            yield workers
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError("--cluster needs Dask: pip install distributed") from error
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Dask scheduler answers at {address}: {error}") from error
    with client, client.as_current():
        yield Cluster(client, shared)
