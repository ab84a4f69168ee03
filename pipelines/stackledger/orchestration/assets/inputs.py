"""The assets that read the input folder, once for all years."""

import dagster as dg
import polars as pl

from stackledger.inputs import carried, own_coefficients, staging
from stackledger.inputs.decisions import read_decisions
from stackledger.inputs.survey import read_survey
from stackledger.monitors import loggers, read_jobs
from stackledger.orchestration.assets.common import BuildParam, Result, counted
from stackledger.reading.containers.files import require_unchanged
from stackledger.schema import inputs, tables
from stackledger.schema.other_columns import CONTROLS
from stackledger.support import progress
from stackledger.survey import ledgers
from stackledger.survey.control_table import read_control_table
from stackledger.survey.manual_tests import read_manual_tests
from stackledger.survey.stack_list import read_stacks


@dg.asset(group_name="inputs")
def coefficients(build: BuildParam) -> Result:
    """The standards' tables, with the user's own factors and overrides."""
    sources = [*build.sources(inputs.USER_FACTORS), *build.sources(inputs.OVERRIDES)]
    factors, overrides = own_coefficients.read_all(sources, build.settings)
    staging.stage_register(build.draft, "user_factors", factors)
    staging.stage_register(build.draft, "overrides", overrides)
    for name, rows in build.coefficients().published(build.settings.country).items():
        build.draft.write(name, rows)
    return counted(build, "coefficients")


@dg.asset(group_name="inputs")
def survey_rows(build: BuildParam) -> Result:
    """The survey's good rows, of every year."""
    progress.report("Reading the survey")
    register = read_survey(build.sources(inputs.SURVEY), build.settings)
    controls = read_control_table(build.sources(CONTROLS), register, build.settings)
    staging.stage_register(build.draft, "controls", controls)
    staging.stage_register(build.draft, "survey_rows", register, yearly=True)
    build.draft.write("survey_rejected", register.refused)
    return counted(build, "survey_rows")


@dg.asset(group_name="inputs")
def stacks(build: BuildParam) -> Result:
    """The stack list, if there is one."""
    staging.stage_register(
        build.draft, "stacks", read_stacks(build.sources(inputs.STACKS), build.settings)
    )
    return counted(build, "stacks")


@dg.asset(group_name="inputs")
def test_rows(build: BuildParam) -> Result:
    """Manual tests of stacks and outfalls, of every year."""
    register = read_manual_tests(build.sources(inputs.MANUAL_TESTS), build.settings)
    staging.stage_register(build.draft, "test_rows", register, yearly=True)
    build.draft.write("tests_rejected", register.refused)
    return counted(build, "test_rows")


@dg.asset(group_name="inputs", deps=[survey_rows])
def ledger_rows(build: BuildParam) -> Result:
    """Plants' ledgers of solid waste and their lists of noise, of every year."""
    units = pl.concat([build.draft.read(name) for name in ("survey_rows", "survey_rejected")])
    for name, given, table in (
        ("ledger", inputs.WASTE_LEDGER, tables.WASTE_LEDGER),
        ("noise", inputs.NOISE_LIST, tables.NOISE_LIST),
    ):
        register = ledgers.read(build.sources(given), table, units, build.settings)
        staging.stage_register(build.draft, f"{name}_rows", register, yearly=True)
        build.draft.write(f"{name}_rejected", register.refused)
    return counted(build, "ledger_rows")


@dg.asset(group_name="inputs")
def decisions(build: BuildParam) -> Result:
    """Users' decisions about monitor points, hours and doubts."""
    register = read_decisions(build.sources(inputs.DECISIONS), build.settings)
    staging.stage_register(build.draft, "decisions", register)
    return counted(build, "decisions")


@dg.asset(group_name="inputs", deps=[stacks])
def monitor_rows(build: BuildParam) -> Result:
    """Monitor files, as typed rows. Only those that have changed are read."""
    known = loggers.of(build.draft.read("stacks"))
    jobs = read_jobs.plan(
        build.sources(inputs.HOURS), build.request.files, build.settings, known, build.cache
    )
    read_anew = staging.stage_hours(build.draft, jobs, build.cache, build.workers)
    count = int(build.draft.read("monitor_rows")["length"].sum())
    return dg.MaterializeResult(metadata={"dagster/row_count": count, "files read anew": read_anew})


@dg.asset(group_name="inputs", deps=[survey_rows, monitor_rows])
def carried_rows(build: BuildParam) -> Result:
    """For a year in progress, its last day, and the survey rows that are carried into it."""
    carried.stage(build.draft, build.settings)
    return dg.MaterializeResult(metadata={"through": str(build.draft.read("through").item())})


@dg.asset(
    group_name="inputs",
    deps=[coefficients, survey_rows, stacks, test_rows, ledger_rows, decisions, monitor_rows],
)
def input_files(build: BuildParam) -> Result:
    """Each file in the input folder: how it was read, and its digest."""
    require_unchanged(build.request.files.values())
    previous = build.warehouse.current()
    known = previous.input_digests() if previous else {}
    build.draft.write("input_files", staging.list_files(build.found, build.request.files, known))
    build.save_findings(tables.REJECTS)
    return counted(build, "input_files")
