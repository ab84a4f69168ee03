"""Runs the job in this process: the inputs once, each year in turn, the checks, one release."""

import dagster as dg

from stackledger.errors import InputError
from stackledger.orchestration.assets.common import YEARS
from stackledger.orchestration.build import Build, open_build
from stackledger.orchestration.definitions import JOB, QUIET, STAGES, definitions
from stackledger.orchestration.request import Request
from stackledger.quality.suites import Suite, suites


def run(request: Request, year: int | None) -> list[int]:
    """Returns the years built."""
    with (
        open_build(request) as build,
        dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance,
    ):
        return _Run(build, instance).build_years(year)


def _suites_of(stage: str) -> list[Suite]:
    return [each for each in suites().values() if STAGES[dg.AssetKey(each.asset)] == stage]


class _Run:
    """A stage's checks begin when it is built, and are waited for only before the release. So
    Great Expectations loads, and then works, while the next stage is being built."""

    def __init__(self, build: Build, instance: dg.DagsterInstance) -> None:
        self.build, self.instance = build, instance
        self.job = definitions(build).resolve_job_def(JOB)

    def build_years(self, year: int | None) -> list[int]:
        self.execute(assets="inputs")
        begun = [self.build.begin_check(suite, None) for suite in _suites_of("inputs")]
        unchecked = ["inputs"]
        try:
            if year is not None:
                self.build.require_year(year)
            years = [year] if year else self.build.survey_years()
        except InputError:
            # A check that fails says more of why.
            self.execute(checks=unchecked)
            raise
        if both := set(years) & set(self.build.request.dropped_years):
            raise InputError(f"--drop-year {min(both)}: the survey has rows of it: take them out")
        self.instance.add_dynamic_partitions(str(YEARS.name), list(map(str, years)))
        if all(each.is_done for each in begun) or self.build.is_large():
            self.execute(checks=[unchecked.pop()])
        for each in years:
            try:
                self.execute(assets="year", year=each)
            except Exception:
                self.execute(checks=unchecked)
                raise
            for suite in _suites_of("year"):
                self.build.begin_check(suite, each)
            is_last = each == years[-1]
            checks = [*unchecked, "year", *["release"] * is_last]
            self.execute(assets="release" if is_last else None, checks=checks, year=each)
            unchecked = []
        return years

    def execute(
        self, assets: str | None = None, checks: list[str] | None = None, year: int | None = None
    ) -> None:
        keys = {key for key, stage in STAGES.items() if stage == assets}
        check_keys = {
            dg.AssetCheckKey(dg.AssetKey(suite.asset), check.name)
            for stage in checks or ()
            for suite in _suites_of(stage)
            for check in suite.checks
        }
        if not keys and not check_keys:
            return
        try:
            self.job.get_subset(
                asset_selection=keys, asset_check_selection=check_keys
            ).execute_in_process(
                run_config=QUIET,
                instance=self.instance,
                partition_key=None if year is None else str(year),
            )
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except dg.DagsterError:
            self.build.raise_for_failed_checks()
            raise
