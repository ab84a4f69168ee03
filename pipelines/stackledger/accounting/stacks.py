"""What is worked out for each stack from the survey and the stack list, and its manual tests."""

import polars as pl
from polars import col

from stackledger import reference
from stackledger.accounting.survey import as_estimates
from stackledger.book import Book
from stackledger.errors import nearest_names
from stackledger.ingest.cells import named
from stackledger.methods import flue_gas, limits, manual_tests
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS, MAIN_POLLUTANTS, STACK_KEY, hours_in
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft


def describe(draft: Draft, year: int, book: Book, settings: Settings) -> None:
    """Write `stack_service`, a row for each stack, and `stack_limits`, one for each limit."""
    standard_temp_k = settings.country_rules["standard_temp_k"]
    fuels = flue_gas.of_each_fuel(draft.read("unit_rows", year), book.table, standard_temp_k)
    draft.write("fuel_gas", fuels, year)
    stacks = draft.query("inventory/stack_service", year)
    found = _limits(stacks, book)
    draft.write("stack_limits", found, year)

    usual = limits.first_fitting(stacks, book.table("limits/usual_o2"), book.table)
    usual_o2 = usual.select(pl.when(col("needs").is_null()).then("reference_o2_pct")).to_series()
    of_standard = found.group_by(STACK_KEY).agg(standard_o2=col("reference_o2_pct").max())
    stated = pl.coalesce("reference_o2_pct", "standard_o2")
    stacks = stacks.join(of_standard, on=STACK_KEY, how="left", maintain_order="left")
    stacks = stacks.with_columns(
        reference_o2_pct=stated.fill_null(pl.lit(usual_o2)), o2_is_assumed=stated.is_null()
    )
    draft.write("stack_service", stacks, year)


def _limits(stacks: pl.DataFrame, book: Book) -> pl.DataFrame:
    """A stack's own limit wins over its standard's, and so does its own reference O2."""
    standards = book.table("limits/standards")
    spellings = {
        reference.fold(spelling): standard
        for standard, others in standards.rows()
        for spelling in (standard, *others.split(";"))
    }
    with_dashes = col("standard").str.replace_all("[—–−]", "-")
    stacks = stacks.with_columns(known=named(with_dashes, spellings))
    found = []
    for pollutant in AIR_POLLUTANTS:
        own = col(f"{pollutant}_limit_mg_m3")
        wanted = own.is_not_null() | (
            col("standard").is_not_null() & (pollutant in MAIN_POLLUTANTS)
        )
        for (standard,), some in stacks.filter(wanted).group_by("known"):
            rules = book.table("limits/limits").filter(col("standard").eq_missing(standard))
            found.append(_limit_of(some, pollutant, rules, book))
    return pl.concat([pl.DataFrame(schema=_LIMITS), *found])


_LIMITS = pl.Schema(
    {
        **dict.fromkeys(
            (*STACK_KEY, "pollutant", "standard", "basis", "status", "note"), pl.String()
        ),
        **dict.fromkeys(("limit_mg_m3", "reference_o2_pct"), pl.Float64()),
    }
)


def _limit_of(
    stacks: pl.DataFrame, pollutant: str, rules: pl.DataFrame, book: Book
) -> pl.DataFrame:
    rule = limits.first_fitting(stacks, rules.filter(pollutant=pollutant), book.table)
    rows = stacks.hstack(rule.select(pl.all().name.prefix("rule_")))
    own, sure = col(f"{pollutant}_limit_mg_m3"), col("rule_needs").is_null()
    has_own = own.is_not_null()
    standards = book.table("limits/standards")["standard"]
    hints = {
        name: nearest_names(name, standards) for name in stacks["standard"].drop_nulls().unique()
    }
    hint = col("standard").replace_strict(hints, default="", return_dtype=pl.String)
    dated_by_service = (
        col("rule_when").str.contains("period|existing")
        & col("approved_year").is_null()
        & col("in_service_from").is_not_null()
        & (col("period").is_null() | col("rule_when").str.contains("existing"))
    )
    note = (
        pl.when(has_own)
        .then(None)
        .when(col("known").is_null())
        .then(pl.format("no limits are shipped for '{}'{}: give the stack's own", "standard", hint))
        .when(col("rule_rule").is_null())
        .then(pl.format("{} has no limit here for this stack in this year", "known"))
        .when(~sure)
        .then(pl.format("the limit depends on {}, which is blank", "rule_needs"))
        .otherwise(
            pl.concat_str(
                pl.format(
                    "conditions of this limit: {}", col("rule_when").str.replace_all(";", ", ")
                ),
                pl.when(dated_by_service).then(pl.lit("in_service_from stands for the approval")),
                separator="; ",
                ignore_nulls=True,
            ).replace("", None)
        )
    )
    # The reference O2 is the standard's even where its limit is not known.
    any_o2 = pl.when(sure | col("state").is_not_null() & col("boiler").is_not_null())
    return rows.select(
        *STACK_KEY,
        pollutant=pl.lit(pollutant),
        standard=pl.when(has_own).then(pl.lit("own")).otherwise(pl.coalesce("known", "standard")),
        basis=pl.when(~has_own, sure).then("rule_basis").fill_null("stack"),
        status=pl.when(has_own).then(pl.lit("user")).when(sure).then("rule_status"),
        note=note,
        limit_mg_m3=own.fill_null(pl.when(sure).then("rule_limit_mg_m3")),
        reference_o2_pct=col("reference_o2_pct").fill_null(
            any_o2.then("rule_reference_o2_pct").fill_null(_only_o2(rules))
        ),
    ).cast(_LIMITS)


def _only_o2(rules: pl.DataFrame) -> pl.Expr:
    """The reference O2 of a standard that has one for everything."""
    values = rules["reference_o2_pct"].unique()
    return pl.lit(values[0] if len(values) == 1 else None, pl.Float64)


def account_tests(draft: Draft, year: int, settings: Settings) -> None:
    """Write `stack_tests`: the year's mass of each stack and pollutant that was sampled."""
    molar_mass = reference.lookup("common/pollutants", "pollutant", "molar_mass_g_mol")
    service = draft.read("stack_service", year).select(
        *STACK_KEY, "operating_hours", "air_nm3", "rest_nm3"
    )
    samples = (
        draft.read("samples", year)
        .join(service, on=STACK_KEY, how="left", validate="m:1")
        .with_columns(mg_m3_per_ppm=molar_mass / settings.country_rules["molar_volume_l_mol"])
    )
    tests = manual_tests.annual_mass(samples, hours_in(year)).collect()
    draft.write(tables.STACK_TESTS.name, tables.STACK_TESTS.conform(tests), year)


def failed_tests(draft: Draft, year: int) -> pl.DataFrame:
    """A gap for each unit of a stack whose samples give no figure."""
    return as_estimates(draft.query("inventory/failed_tests", year).lazy())
