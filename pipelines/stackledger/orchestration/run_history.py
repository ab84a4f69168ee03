"""Dagster's own storage in the warehouse, which holds the history that its UI shows.

Writing a run's events there would double the time of a small run. So the command line keeps them in
memory and leaves them in one file, which the UI takes in.
"""

import gzip
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg

from stackledger.orchestration.assets.common import YEARS
from stackledger.support import progress
from stackledger.warehouse.layout import Warehouse
from stackledger.warehouse.switch import move

_WAITING, _MOST_WAITING = "from-the-command-line", 20
_POINTER = re.compile(r'("dagster/input_event_pointer/\w+": "|"storage_id": )(\d+)')

# Users' data is confidential, so there is no telemetry. Nothing here names the warehouse's path.
_CONFIG = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
"""


def _configure(warehouse: Warehouse) -> None:
    warehouse.dagster.mkdir(exist_ok=True)
    config = warehouse.dagster / "dagster.yaml"
    if not config.exists():
        config.write_text(_CONFIG, encoding="utf-8")


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    _configure(warehouse)
    return dg.DagsterInstance.from_config(str(warehouse.dagster))


class _Latest:
    """A lookup that keeps its `answers`. Its arguments hold lists, so `cache` will not do."""

    def __init__(self, look_up: Callable[..., Any]) -> None:
        self._look_up = look_up
        self.answers: dict[str, Any] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if (key := repr((arguments, named))) not in self.answers:
            self.answers[key] = self._look_up(*arguments, **named)
        return self.answers[key]


@contextmanager
def recorded(warehouse: Warehouse) -> Iterator[dg.DagsterInstance]:
    """An instance in memory. However its runs end, they are then left for `take_in`."""
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        events: list[dg.EventLogEntry] = []
        handle = instance.handle_new_event
        # Each check asks for its asset's latest materialisation, and a suite has many checks.
        latest = _Latest(instance.fetch_materializations)

        def note(event: dg.EventLogEntry, **_: object) -> None:
            """Most events are for the UI alone. A run itself looks up only these few."""
            events.append(event)
            if event.dagster_event and (
                event.dagster_event.is_job_event or event.asset_materialization
            ):
                handle(event)
                latest.answers.clear()

        instance.handle_new_event = note  # type: ignore[method-assign]
        instance.fetch_materializations = latest  # type: ignore[method-assign]
        # Dagster asks this for every output. A run adds its years before it builds any.
        instance.has_dynamic_partition = cache(instance.has_dynamic_partition)  # type: ignore[method-assign]
        try:
            yield instance
        finally:
            # A full disk must not hide why the run failed, nor fail one that has published.
            with suppress(OSError):
                _configure(warehouse)
                _leave(instance, events, warehouse.dagster / _WAITING)


def _numbered(
    instance: dg.DagsterInstance, events: list[dg.EventLogEntry], run_id: str
) -> list[list[Any]]:
    """A run's events. A materialisation has its place in the log, by which others point at it."""
    kind = dg.DagsterEventType.ASSET_MATERIALIZATION
    stored = iter(instance.get_records_for_run(run_id, of_type=kind).records)
    return [
        [(record := next(stored, None)) and record.storage_id, event]
        if event.asset_materialization
        else [None, event]
        for event in events
        if event.run_id == run_id
    ]


def _leave(instance: dg.DagsterInstance, events: list[dg.EventLogEntry], folder: Path) -> None:
    runs: Any = [
        {
            "run": run,
            "job": run.job_snapshot_id and instance.get_job_snapshot(run.job_snapshot_id),
            "plan": run.execution_plan_snapshot_id
            and instance.get_execution_plan_snapshot(run.execution_plan_snapshot_id),
            "events": _numbered(instance, events, run.run_id),
        }
        for run in reversed(instance.get_runs())
    ]
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = folder / "unfinished"
    unfinished.write_bytes(gzip.compress(dg.serialize_value(runs).encode(), compresslevel=1))
    move(unfinished, folder / f"{time.time_ns()}.json.gz")
    for old in sorted(folder.glob("*.gz"))[:-_MOST_WAITING]:
        old.unlink()


def take_in(instance: dg.DagsterInstance, warehouse: Warehouse) -> None:
    """Add the command line's runs to the history, the oldest first."""
    for file in sorted((warehouse.dagster / _WAITING).glob("*.gz")):
        try:
            runs: Any = dg.deserialize_value(gzip.decompress(file.read_bytes()).decode())
        except Exception as error:
            # Another version of Dagster may have written it. History is no reason to stop.
            progress.log.warning("%s is left out of the history: %s", file, error)
            runs = []
        numbers: dict[int, int] = {}
        for saved in runs:
            if not instance.has_run(saved["run"].run_id):
                _add(instance, saved, numbers)
        file.unlink(missing_ok=True)


def _add(instance: dg.DagsterInstance, saved: dict[str, Any], numbers: dict[int, int]) -> None:
    """`numbers` has each added materialisation's place in this instance's log."""
    run: dg.DagsterRun = saved["run"]
    if year := run.tags.get("dagster/partition"):
        instance.add_dynamic_partitions(str(YEARS.name), [year])
    for snapshot in filter(None, (saved["job"], saved["plan"])):
        instance.add_snapshot(snapshot)
    instance.add_run(run.with_status(dg.DagsterRunStatus.NOT_STARTED))
    for number, event in saved["events"]:
        instance.handle_new_event(_renumbered(event, numbers))
        if made := event.asset_materialization:
            numbers[number] = (
                instance.fetch_materializations(made.asset_key, limit=1).records[0].storage_id
            )
    if not run.is_finished:
        instance.report_run_failed(run, "The command was stopped.")


def _renumbered(event: dg.EventLogEntry, numbers: dict[int, int]) -> dg.EventLogEntry:
    """Materialisations and checks point at earlier events by their place in the log."""

    def moved(match: re.Match[str]) -> str:
        return match[1] + str(numbers.get(int(match[2]), match[2]))

    return dg.deserialize_value(_POINTER.sub(moved, dg.serialize_value(event)), dg.EventLogEntry)
