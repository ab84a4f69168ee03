"""Runs the job in this process: the inputs once, each year in turn, then one release."""

from pathlib import Path
from typing import Any

import dagster as dg

from stackledger.orchestration.build import open_build
from stackledger.orchestration.definitions import GROUPS, JOB, QUIET, definitions
from stackledger.warehouse.access import current_release
from stackledger.warehouse.layout import Release, Warehouse


def run(
    input_dir: Path, warehouse: Warehouse, year: int | None, options: dict[str, Any]
) -> Release:
    with (
        open_build(input_dir, warehouse, options) as build,
        dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance,
    ):
        job = definitions(build).resolve_job_def(JOB)

        def execute(group: str, partition: int | None = None) -> None:
            try:
                job.execute_in_process(
                    run_config=QUIET,
                    instance=instance,
                    asset_selection=[key for key, name in GROUPS.items() if name == group],
                    partition_key=None if partition is None else str(partition),
                )
            except dg.DagsterExecutionInterruptedError:
                raise KeyboardInterrupt from None
            except dg.DagsterError:
                build.raise_for_failed_checks()
                raise

        execute("inputs")
        if year is not None:
            build.require_year(year)
        for each in [year] if year else build.survey_years():
            execute("year", each)
        execute("release")
        return current_release(warehouse)
