"""The steps of the pipeline. Files are read once for all years; the rest is built year by year."""

from collections.abc import Callable, Iterator, Sequence

import dagster as dg
import polars as pl

from stackledger import progress
from stackledger.accounting import compliance as limits
from stackledger.accounting import monitors
from stackledger.accounting import stacks as stack_facts
from stackledger.accounting.survey import estimate, gaps_of
from stackledger.ingest import hour_jobs, own_coefficients, staging
from stackledger.ingest.control_table import read_control_table
from stackledger.ingest.directory import Directory
from stackledger.ingest.folder import require_unchanged
from stackledger.ingest.manual_tests import read_manual_tests
from stackledger.ingest.stacks import read_stacks
from stackledger.ingest.survey import read_survey
from stackledger.inventory import scope, steps
from stackledger.orchestration.build import Build
from stackledger.publish.release import Run, publish
from stackledger.schema import inputs, tables
from stackledger.schema.other_columns import CONTROLS
from stackledger.warehouse import findings, latest

YEARS = dg.DynamicPartitionsDefinition(name="years")
Result = dg.MaterializeResult[None]
BuildParam = dg.ResourceParam[Build]


def _result(build: Build, table: str, year: int | None = None) -> Result:
    count = build.draft.scan(table, year).select(pl.len()).collect().item()
    return dg.MaterializeResult(asset_key=table, metadata={"dagster/row_count": count})


def yearly(
    group: str, *, deps: Sequence[str], makes: Sequence[str] = ()
) -> Callable[[Callable[[Build, int], None]], dg.AssetsDefinition]:
    """A step that writes one year of the tables it `makes`: by default, the one it is named for."""

    def define(step: Callable[[Build, int], None]) -> dg.AssetsDefinition:
        names = makes or [step.__name__]
        specs = [
            dg.AssetSpec(
                name, deps=deps, description=step.__doc__, group_name=group, partitions_def=YEARS
            )
            for name in names
        ]

        @dg.multi_asset(name=step.__name__, specs=specs)
        def asset(context: dg.AssetExecutionContext, build: BuildParam) -> Iterator[Result]:
            year = int(context.partition_key)
            progress.report(f"{year}: building {step.__name__}")
            step(build, year)
            yield from (_result(build, name, year) for name in names)

        return asset

    return define


@dg.asset(group_name="inputs")
def coefficients(build: BuildParam) -> Result:
    """The standards' tables, with the user's own factors and overrides."""
    sources = [*build.sources(inputs.USER_FACTORS), *build.sources(inputs.OVERRIDES)]
    factors, overrides = own_coefficients.read_all(sources, build.settings)
    staging.stage_register(build.draft, "user_factors", factors)
    staging.stage_register(build.draft, "overrides", overrides)
    for name, rows in build.book().published(build.settings.country).items():
        build.draft.write(name, rows)
    return _result(build, "coefficients")


@dg.asset(group_name="inputs")
def survey_rows(build: BuildParam) -> Result:
    """The survey's good rows, of every year."""
    progress.report("Reading the survey")
    register = read_survey(build.sources(inputs.SURVEY), build.settings)
    controls = read_control_table(build.sources(CONTROLS), register, build.settings)
    staging.stage_register(build.draft, "controls", controls)
    staging.stage_register(build.draft, "survey_rows", register, yearly=True)
    build.draft.write("survey_rejected", register.refused)
    return _result(build, "survey_rows")


@dg.asset(group_name="inputs")
def stacks(build: BuildParam) -> Result:
    """The stack list, if there is one."""
    staging.stage_register(
        build.draft, "stacks", read_stacks(build.sources(inputs.STACKS), build.settings)
    )
    return _result(build, "stacks")


@dg.asset(group_name="inputs")
def test_rows(build: BuildParam) -> Result:
    """Manual tests of stacks and outfalls, of every year."""
    register = read_manual_tests(build.sources(inputs.MANUAL_TESTS), build.settings)
    staging.stage_register(build.draft, "test_rows", register, yearly=True)
    build.draft.write("tests_rejected", register.refused)
    return _result(build, "test_rows")


@dg.asset(group_name="inputs", deps=[survey_rows, stacks])
def monitor_rows(build: BuildParam) -> Result:
    """Monitor files, as typed rows. Only those that have changed are read."""
    named = pl.concat(build.draft.read(table) for table in ("survey_rows", "survey_rejected"))
    directory = Directory.of(named, build.draft.read("stacks"))
    jobs = hour_jobs.plan(
        build.sources(inputs.HOURS), build.request.files, build.settings, directory, build.cache
    )
    read_anew = staging.stage_hours(build.draft, jobs, build.cache, build.workers)
    count = int(build.draft.read("monitor_rows")["length"].sum())
    return dg.MaterializeResult(metadata={"dagster/row_count": count, "files read anew": read_anew})


@dg.asset(group_name="inputs", deps=[coefficients, survey_rows, stacks, test_rows, monitor_rows])
def input_files(build: BuildParam) -> Result:
    """Each file in the input folder: how it was read, and its digest."""
    require_unchanged(build.request.files.values())
    previous = build.warehouse.current()
    known = previous.input_digests() if previous else {}
    build.draft.write("input_files", staging.list_files(build.found, build.request.files, known))
    build.save_findings(tables.REJECTS)
    return _result(build, "input_files")


@yearly(
    "sources",
    deps=["survey_rows", "test_rows", "stacks", "input_files"],
    makes=["survey", "manual_tests", "stacks_by_year"],
)
def survey(build: Build, year: int) -> None:
    """The year's survey rows, manual tests and stacks."""
    build.require_year(year)
    scope.take_year(
        build.draft, year, build.request.province_codes(year), build.warehouse.current()
    )


@yearly(
    "sources", deps=["survey", "manual_tests", "stacks_by_year", "monitor_rows", "coefficients"]
)
def units(build: Build, year: int) -> None:
    """The units, and the stacks that each vents through."""
    steps.place_units(build.draft, year, build.settings)
    stack_facts.describe(build.draft, year, build.book(), build.settings)


@yearly("measurements", deps=["manual_tests", "units"])
def stack_tests(build: Build, year: int) -> None:
    """The year's mass of each stack and outfall that was sampled by hand."""
    stack_facts.account_tests(build.draft, year, build.settings)


@yearly(
    "measurements",
    deps=["monitor_rows", "units"],
    makes=["cems_hours", "cems_stack_years", "cems_stack_months"],
)
def monitor_hours(build: Build, year: int) -> None:
    """Each monitor hour as valid, stopped, substituted or unfilled, and each stack's totals."""
    monitors.account_year(build.draft, year, build.settings, build.cache, build.workers)
    build.save_findings(tables.REJECTS)


@yearly("estimates", deps=["units", "coefficients", "stack_tests"])
def calculated(build: Build, year: int) -> None:
    """The figures that the survey and the coefficients give."""
    book = build.book()
    good = estimate(build.draft.read("survey", year), book, build.settings)
    lost = gaps_of(build.draft.read("unit_rows", year).filter("rejected"), book, build.settings)
    failed = stack_facts.failed_tests(build.draft, year)
    build.draft.write("calculated", pl.concat([good, lost, failed]), year)


@yearly("estimates", deps=["calculated", "cems_stack_years"])
def stack_shares(build: Build, year: int) -> None:
    """Each unit's share of each measured stack."""
    steps.share_stacks(build.draft, year)


@yearly("estimates", deps=["calculated", "stack_shares"])
def estimates(build: Build, year: int) -> None:
    """Every method's figure for every unit."""
    steps.gather_estimates(build.draft, year, build.book())


@yearly("choice", deps=["estimates"], makes=["emissions", "gaps", "stack_emissions"])
def choice(build: Build, year: int) -> None:
    """The figures that count, and those that could not be had."""
    steps.choose(build.draft, year)


@yearly("screening", deps=["stack_shares", "emissions"])
def reconciliation(build: Build, year: int) -> None:
    """Each measured or reported figure beside another method's."""
    steps.reconcile(build.draft, year)


@yearly(
    "screening", deps=["cems_hours", "units"], makes=["compliance", "so2_rate_caps", "plume_rise"]
)
def screening(build: Build, year: int) -> None:
    """Valid hours against concentration limits and the SO2 rate cap."""
    limits.judge_concentrations(build.draft, year, build.settings)
    limits.judge_rates(build.draft, year, build.book())


@yearly("screening", deps=["units"])
def registration(build: Build, year: int) -> None:
    """Which Vietnamese facilities must register."""
    steps.list_registrants(build.draft, year, build.settings)


@yearly(
    "inventories", deps=["emissions", "gaps"], makes=[table.name for table in tables.INVENTORIES]
)
def inventories(build: Build, year: int) -> None:
    """Totals by province, sector and enterprise."""
    steps.roll_up(build.draft, year)


@yearly(
    "inventories",
    deps=["stack_emissions", "cems_stack_months", "inventory_province_sector"],
    makes=["monthly_shares", "inventory_monthly"],
)
def months(build: Build, year: int) -> None:
    """Each total, spread over the months."""
    steps.spread_over_months(build.draft, year)


@yearly("inventories", deps=["emissions", "inventory_province", "inventory_sector"])
def uncertainty(build: Build, year: int) -> None:
    """95% intervals of the national, province and sector totals."""
    steps.sample_totals(build.draft, year, build.book())


@dg.asset(group_name="release", deps=["input_files", "cems_hours"])
def files(build: BuildParam) -> Result:
    """What became of every row of every file."""
    steps.tally_files(build.draft)
    return _result(build, "files")


@dg.asset(
    group_name="release",
    deps=[
        files,
        uncertainty,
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
            scope.carry_the_rest(build.draft, year, request.province_codes(year), previous)
            steps.roll_up(build.draft, year)
            steps.spread_over_months(build.draft, year)
            steps.sample_totals(build.draft, year, build.book())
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
