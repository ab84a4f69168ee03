"""The last steps: accounting for every input row, and publishing."""

import dagster as dg

from stackledger.inventory import doubts, province_runs, totals
from stackledger.inventory.doubts import unused
from stackledger.orchestration.assets.common import BuildParam, Result, counted
from stackledger.orchestration.assets.inventories import inventories, months, uncertainty
from stackledger.orchestration.assets.screening import reconciliation, registration, screening
from stackledger.publish.release import Run, publish
from stackledger.schema import tables
from stackledger.support import progress
from stackledger.warehouse import findings, latest


@dg.asset(group_name="release", deps=["input_files", "cems_hours", "applied_decisions"])
def files(build: BuildParam) -> Result:
    """What became of every row of every file."""
    build.draft.derive("inputs", tables.FILES, None)
    build.draft.write("unused_decisions", unused.decisions(build.draft, build.warehouse.current()))
    return counted(build, "files")


@dg.asset(
    group_name="release",
    deps=[
        files,
        uncertainty,
        "noise",
        *months.keys,
        reconciliation,
        registration,
        *screening.keys,
        *inventories.keys,
    ],
)
def release(build: BuildParam) -> Result:
    """The checked tables, with the warehouse's other years, made current in one step."""
    build.require_all_checks()
    request, previous = build.request, build.warehouse.current()
    years = build.draft.years(tables.UNITS.name)
    if previous is None or not all(request.years_done(previous, year) for year in years):
        progress.report("Publishing")
        for year in years if request.provinces else ():
            province_runs.carry_the_rest(build.draft, year, request.province_codes(year), previous)
            doubts.compare_provinces(build.draft, year, build.accepted_tonnes())
            totals.roll_up(build.draft, year)
            totals.spread_over_months(build.draft, year)
            totals.sample_totals(build.draft, year, build.coefficients())
        surveyed = build.draft.read("survey_rows")["year"].unique().sort().to_list()
        run = Run(
            build.settings,
            request.fingerprint,
            surveyed,
            {year: request.province_codes(year) for year in years},
            request.dropped_years,
        )
        previous = publish(build.draft, build.warehouse, run)
    latest.refresh(build.warehouse, previous)
    findings.clear(build.warehouse)
    return dg.MaterializeResult(metadata={"release": previous.path.name})
