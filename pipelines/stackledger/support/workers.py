"""Where independent jobs run: in threads of this process, or on a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from stackledger.errors import ClusterError
from stackledger.support import digests, progress

Job = TypeVar("Job")
# Each thread holds a batch or a shard, so their number bounds the memory.
_MOST_THREADS = 4
_CONNECT_SECONDS, _WORKERLESS_SECONDS = 10, 120


class Workers(Protocol):
    def finished(self, work: Callable[[Job], None], jobs: Sequence[Job]) -> Iterator[int]:
        """Do every job, and yield the place of each in `jobs` as it ends."""


def run_all(
    workers: Workers,
    work: Callable[[Job], None],
    jobs: Sequence[Job],
    sizes: Sequence[int],
    task: str,
) -> None:
    done, total = 0, max(sum(sizes), 1)
    if jobs:
        progress.report(task, 0)
        with closing(workers.finished(work, jobs)) as finished:  # type: ignore[type-var]
            for place in finished:
                done += sizes[place]
                progress.report(task, done / total)


class Threads:
    """Polars, NumPy and hashing all let go of the interpreter's lock."""

    def finished(self, work: Callable[[Job], None], jobs: Sequence[Job]) -> Iterator[int]:
        threads = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            places = {threads.submit(work, job): place for place, job in enumerate(jobs)}
            for future in as_completed(places):
                future.result()
                yield places[future]
        finally:
            threads.shutdown(cancel_futures=True)


class Cluster:
    """Jobs read and write the shared folder. One that is lost with its worker is done again."""

    def __init__(self, client: Any, folders: Sequence[Path]) -> None:
        self._client, self._folders = client, folders

    def finished(self, work: Callable[[Job], None], jobs: Sequence[Job]) -> Iterator[int]:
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
        yield Threads()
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
