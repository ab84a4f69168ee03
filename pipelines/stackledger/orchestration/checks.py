"""Each expectation in expectations/ as a Dagster asset check."""

from collections.abc import Iterator

import dagster as dg

from stackledger.orchestration.assets.common import BuildParam
from stackledger.quality.suites import Suite
from stackledger.support import progress


def severity_of(name: str) -> dg.AssetCheckSeverity:
    return dg.AssetCheckSeverity.ERROR if name == "blocking" else dg.AssetCheckSeverity.WARN


def asset_checks(suite: Suite, *, yearly: bool) -> dg.AssetChecksDefinition:
    specs = [
        dg.AssetCheckSpec(
            check.name,
            asset=suite.asset,
            description=check.description,
            blocking=check.blocking,
            additional_deps=suite.needs,
        )
        for check in suite.checks
    ]

    @dg.multi_asset_check(name=f"check_{suite.name}", specs=specs)
    def run_suite(
        context: dg.AssetCheckExecutionContext, build: BuildParam
    ) -> Iterator[dg.AssetCheckResult]:
        year = int(context.op_execution_context.partition_key) if yearly else None
        progress.report(f"{year}: checking {suite.name}" if yearly else "Checking the inputs")
        for outcome in build.check(suite, year).iter_rows(named=True):
            yield dg.AssetCheckResult(
                check_name=outcome["name"],
                asset_key=suite.asset,
                passed=outcome["passed"],
                severity=severity_of(outcome["severity"]),
                description=outcome["detail"],
            )

    return run_suite
