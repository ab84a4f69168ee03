"""Dagster's own storage, kept in the warehouse so that its UI shows every run."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import dagster as dg

from stackledger.errors import InputError
from stackledger.warehouse.layout import Warehouse

INPUT_TAG = "stackledger/input_dir"

# Users' data is confidential, so there is no telemetry. Nothing here names the warehouse's path.
_CONFIG = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 1
"""


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    warehouse.create()
    warehouse.dagster.mkdir(exist_ok=True)
    config = warehouse.dagster / "dagster.yaml"
    if not config.exists():
        config.write_text(_CONFIG, encoding="utf-8")
    return dg.DagsterInstance.from_config(str(warehouse.dagster))


def serve(input_dir: Path | None, warehouse: Warehouse, port: int) -> int:
    """Run Dagster's web server and daemon, on loopback, until they are stopped."""
    with open_instance(warehouse) as instance:
        used = (
            run.tags[INPUT_TAG] for run in instance.get_runs(limit=100) if INPUT_TAG in run.tags
        )
        folder = input_dir or Path(next(used, "."))
    if input_dir and not input_dir.is_dir():
        raise InputError(f"{input_dir}: no such folder")
    environment = os.environ | {
        "DAGSTER_HOME": str(warehouse.dagster),
        "STACKLEDGER_INPUT_DIR": str(folder.absolute()),
        "STACKLEDGER_WAREHOUSE": str(warehouse.path),
    }
    command = [
        *(sys.executable, "-m", "dagster", "dev", "--log-level", "warning"),
        *("--module-name", "stackledger.orchestration.definitions"),
        *("--host", "127.0.0.1", "--port", str(port)),
    ]
    with subprocess.Popen(command, env=environment, cwd=warehouse.dagster) as server:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
            server.wait()
            return 0
        finally:
            signal.signal(signal.SIGTERM, previous)
