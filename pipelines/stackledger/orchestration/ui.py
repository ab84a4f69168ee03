"""Dagster's web server and daemon, with their storage in the warehouse."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import dagster as dg
import polars as pl

from stackledger.errors import InputError
from stackledger.orchestration.assets.common import YEARS
from stackledger.orchestration.automation import Folders, schedule, survey_years
from stackledger.orchestration.checks import severity_of
from stackledger.orchestration.definitions import JOB, STAGES
from stackledger.quality.suites import suites
from stackledger.schema.tables import CHECKS
from stackledger.settings import load_settings
from stackledger.warehouse import access
from stackledger.warehouse.layout import Release, Warehouse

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


def serve(input_dir: Path | None, warehouse: Warehouse, port: int, **options: object) -> int:
    """Serve on loopback until stopped, and return the server's exit code.

    `options` are those that the definitions read from the environment, without STACKLEDGER_.
    """
    if input_dir and not input_dir.is_dir():
        raise InputError(f"{input_dir}: no such folder")
    through = (
        load_settings(input_dir or Path(), through=options.get("through")).through
        if options.get("through")
        else None
    )
    warehouse.create()
    warehouse.dagster.mkdir(exist_ok=True)
    config = warehouse.dagster / "dagster.yaml"
    if not config.exists():
        config.write_text(_CONFIG, encoding="utf-8")
    if options.get("schedule"):
        try:
            schedule(JOB, Folders(""), str(options["schedule"]), str(options["timezone"]))
        except dg.DagsterInvalidDefinitionError as error:
            raise InputError(str(error)) from error
    with dg.DagsterInstance.from_config(str(warehouse.dagster)) as instance:
        _fail_abandoned_runs(instance)
        # Inputs that cannot be read yet are for a run to report.
        with suppress(InputError):
            instance.add_dynamic_partitions(
                str(YEARS.name),
                survey_years(input_dir, warehouse.path, through) if input_dir else [],
            )
        if release := warehouse.current():
            show_release(instance, release)

    environment = os.environ | {
        "DAGSTER_HOME": str(warehouse.dagster),
        "STACKLEDGER_INPUT_DIR": str(input_dir.absolute()) if input_dir else "",
        "STACKLEDGER_WAREHOUSE": str(warehouse.path),
        **{
            f"STACKLEDGER_{name.upper()}": str(value)
            for name, value in options.items()
            if value is not None
        },
        # A tick looks at every input file, of which there may be many.
        "DAGSTER_GRPC_TIMEOUT_SECONDS": "600",
    }
    command = [
        # `dagster dev` warns that it prefers `dg dev`, which needs Dagster's own project layout.
        *(
            sys.executable,
            "-W",
            "ignore:Function `dev_command`",
            "-m",
            "dagster",
            "dev",
            "--log-level",
            "warning",
        ),
        *("--module-name", "stackledger.orchestration.definitions"),
        *("--host", "127.0.0.1", "--port", str(port)),
    ]
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with subprocess.Popen(command, env=environment, cwd=warehouse.dagster) as server:
        try:
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return 0
        finally:
            signal.signal(signal.SIGTERM, previous)


def _fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    """A run that died with the last daemon would hold the queue's one place for ever."""
    started = [
        dg.DagsterRunStatus.STARTING,
        dg.DagsterRunStatus.STARTED,
        dg.DagsterRunStatus.CANCELING,
    ]
    for run in instance.get_runs(dg.RunsFilter(statuses=started)):
        instance.report_run_failed(run, "The daemon stopped while this run was going.")


def show_release(instance: dg.DagsterInstance, release: Release) -> None:
    """Tell Dagster of a release that the command line made, with its row counts and checks.

    The command line keeps Dagster's events in memory: storing them would double a small run's time.
    """
    latest = instance.get_latest_materialization_event(dg.AssetKey("release"))
    shown = latest.asset_materialization if latest else None
    if shown and shown.metadata["release"].value == release.path.name:
        return
    instance.add_dynamic_partitions(str(YEARS.name), list(release.provenance()["years"]))
    with access.connect(release) as connection:
        stored = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}
        for key, stage in STAGES.items():
            table = key.to_user_string()
            for year in release.provenance()["years"] if stage == "year" else [None]:
                metadata: dict[str, str | int] = {"release": release.path.name}
                if table in stored:
                    rows = connection.table(table).filter(f"year = {year}" if year else "true")
                    metadata["dagster/row_count"] = rows.count("*").fetchall()[0][0]
                event = dg.AssetMaterialization(key, partition=year, metadata=metadata)
                instance.report_runless_asset_event(event)
        checks: pl.DataFrame = connection.table(CHECKS.name).pl()

    assets = {check.name: suite.asset for suite in suites().values() for check in suite.checks}
    for check in checks.filter(pl.col("name").is_in(list(assets))).iter_rows(named=True):
        instance.report_runless_asset_event(
            dg.AssetCheckEvaluation(
                asset_key=dg.AssetKey(assets[check["name"]]),
                check_name=check["name"],
                passed=check["passed"],
                severity=severity_of(check["severity"]),
                description=check["detail"],
            )
        )
