"""What Dagster loads: the assets, their checks, and one job that builds and publishes a year."""

import os

import dagster as dg

from stackledger.orchestration import assets
from stackledger.orchestration.build import Build, BuildResource
from stackledger.orchestration.checks import asset_checks
from stackledger.quality.suites import suites
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE

JOB = "inventory"
# Failures reach the caller as exceptions and the UI as events, so Dagster need not print them too.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
ASSETS = [value for value in vars(assets).values() if isinstance(value, dg.AssetsDefinition)]
GROUPS = {spec.key: spec.group_name for asset in ASSETS for spec in asset.specs}
CHECKS = [
    asset_checks(suite, yearly=GROUPS[dg.AssetKey(suite.asset)] == "year")
    for suite in suites().values()
]


def definitions(build: Build | BuildResource) -> dg.Definitions:
    """A `Build` is shared by several runs of the job; a `BuildResource` opens one for each."""
    return dg.Definitions(
        assets=ASSETS,
        asset_checks=CHECKS,
        jobs=[
            dg.define_asset_job(
                JOB, description="Read the inputs, build a year, publish it.", config=QUIET
            )
        ],
        resources={"build": build},
        # The steps share a draft, and a process for each would import Great Expectations each time.
        executor=dg.in_process_executor,
    )


defs = definitions(
    BuildResource(
        input_dir=os.environ.get("STACKLEDGER_INPUT_DIR", ""),
        warehouse=os.environ.get("STACKLEDGER_WAREHOUSE", str(DEFAULT_WAREHOUSE)),
    )
)
