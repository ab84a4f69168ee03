"""A year's own survey rows, units and stacks."""

from stackledger.inventory import province_runs
from stackledger.inventory import stacks as stack_facts
from stackledger.inventory import units as unit_steps
from stackledger.orchestration.assets.common import yearly
from stackledger.orchestration.build import Build


@yearly(
    "sources",
    deps=["survey_rows", "test_rows", "stacks", "input_files"],
    makes=["survey", "manual_tests", "stacks_by_year"],
)
def survey(build: Build, year: int) -> None:
    """The year's survey rows, manual tests and stacks."""
    build.require_year(year)
    province_runs.take_year(
        build.draft, year, build.request.province_codes(year), build.warehouse.current()
    )


@yearly(
    "sources", deps=["survey", "manual_tests", "stacks_by_year", "monitor_rows", "coefficients"]
)
def units(build: Build, year: int) -> None:
    """The units, and the stacks that each vents through."""
    unit_steps.place_units(build.draft, year, build.settings)
    stack_facts.describe(build.draft, year, build.coefficients(), build.settings)
