"""A year's own survey rows, units and stacks."""

from stackledger.inventory import links, period, province_runs
from stackledger.inventory import stacks as stack_facts
from stackledger.inventory import units as unit_steps
from stackledger.orchestration.assets.common import yearly
from stackledger.orchestration.build import Build


@yearly(
    "sources",
    deps=[
        "survey_rows",
        "carried_rows",
        "test_rows",
        "stacks",
        "monitor_rows",
        "decisions",
        "input_files",
    ],
    makes=["survey", "manual_tests", "stacks_by_year", "links"],
)
def survey(build: Build, year: int) -> None:
    """The year's survey rows, manual tests and stacks, and whose each monitor point is."""
    build.require_year(year)
    linked = links.link_year(build.draft, year, build.staged, build.settings)
    period.describe(build.draft, year, linked["points"], build.settings)
    if provinces := build.request.province_codes(year):
        period.require_the_same(build.draft, year, build.warehouse.current())
    province_runs.take_year(build.draft, year, linked, provinces, build.warehouse.current())
    sizes = unit_steps.daily_capacities(build.draft.read("survey", year))
    build.draft.write("daily_capacities", sizes, year)


@yearly("sources", deps=["survey", "manual_tests", "stacks_by_year", "links", "coefficients"])
def units(build: Build, year: int) -> None:
    """The units, and the stacks that each vents through."""
    unit_steps.place_units(build.draft, year)
    stack_facts.describe(build.draft, year, build.coefficients(), build.settings)
