"""A year of monitor hours for one shard of stacks: status, substitutes and totals.

A shard needs nothing from any other, and memory holds one at a time.
"""

from dataclasses import dataclass
from datetime import datetime

import polars as pl
from polars import col

from stackledger import database, progress, reference
from stackledger.ingest import marks, minutes
from stackledger.methods import gap_fill, hour_findings, hour_flow, hour_status, limits
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS, MOLAR_MASS, hours_in, readings
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft

HOURS_IN_A_SHARD = 500_000
_STACK = ("enterprise_id", "stack_id")
_STATUS = pl.Enum(["valid", "stopped", "substituted", "unfilled"])
_KG_PER_T = 1000
_STACK_POLLUTANTS = pl.Schema({**tables.CEMS_STACK_YEARS.schema, "reading_hours": pl.Int64()})


@dataclass(frozen=True)
class ShardResult:
    """`stack_years` also has the pollutants of which a stack has no valid hour."""

    hours: pl.DataFrame
    stack_years: pl.DataFrame
    conflicts: pl.DataFrame
    outcomes: pl.DataFrame


def account_year(draft: Draft, year: int, settings: Settings) -> None:
    """Write the year's hours, what became of their rows, and the totals of every stack."""
    parts = shards(draft.read("stack_service", year).drop_nulls("input_rows"), year)
    totals = [_STACK_POLLUTANTS.to_frame()]
    staged = _staged(draft, year)
    for number, stacks in enumerate(parts):
        result = account_shard(staged, stacks, year, settings)
        part = f"part-{number:05d}"
        draft.write("cems_hours", result.hours, year, part)
        draft.write("row_outcomes", result.outcomes, year, part)
        draft.write(tables.REJECTS.name, result.conflicts, year, part)
        totals.append(result.stack_years)
        progress.report(f"{year}: accounting for monitor hours", (number + 1) / len(parts))
    if not parts:
        draft.write("cems_hours", tables.cems_hours(()).empty(), year, "part-00000")
    every = pl.concat(totals).sort(tables.CEMS_STACK_YEARS.key)
    draft.write("stack_pollutants", every, year)
    monitored = tables.CEMS_STACK_YEARS.conform(every.filter(col("valid_hours") > 0))
    draft.write(tables.CEMS_STACK_YEARS.name, monitored, year)


def mg_m3_per_ppm(pollutant: str, settings: Settings) -> float | None:
    molar_mass = MOLAR_MASS.get(pollutant)
    return molar_mass and molar_mass / settings.country_rules["molar_volume_l_mol"]


def hours_of(hours: pl.LazyFrame, stacks: pl.DataFrame) -> pl.LazyFrame:
    """The rows of the stacks' enterprises. Parquet's statistics let the others go unread."""
    enterprises = stacks["enterprise_id"]
    first, last = (pl.lit(end, pl.String) for end in (enterprises.min(), enterprises.max()))
    return hours.filter(col("enterprise_id").is_between(first, last))


def shards(stacks: pl.DataFrame, year: int) -> list[pl.DataFrame]:
    """Runs of neighbouring stacks, of about one size."""
    size = col("input_rows").clip(lower_bound=hours_in(year))
    numbered = stacks.sort(_STACK).with_columns(shard=(size.cum_sum() - 1) // HOURS_IN_A_SHARD)
    return numbered.partition_by("shard", include_key=False)


def account_shard(
    staged: pl.LazyFrame, stacks: pl.DataFrame, year: int, settings: Settings
) -> ShardResult:
    """`staged` is the whole year's rows; only this shard's are read."""
    stacks = stacks.with_row_index("stack")
    present = set(staged.collect_schema())
    pollutants = [
        name for name in AIR_POLLUTANTS if present & {column.name for column in readings(name)}
    ]
    table = tables.cems_hours(pollutants)
    rows = _rows_of(staged, stacks, year)
    merged = minutes.hours_of(rows, settings)
    hours = table.pad(_whole_year(merged.hours, stacks, year))
    hours = hours.with_columns(
        meaning=marks.meaning(hours["flag"], settings),
        absence_order=hour_status.absence_order(hours),
    )
    if "velocity_m_s" in present or stacks["air_nm3"].count():
        standard_temp_k = settings.country_rules["standard_temp_k"]
        hours = hour_flow.with_flow(hours, reference.table("monitors/ranges"), standard_temp_k)
    else:
        hours = hours.with_columns(flow_from=pl.lit(None, pl.String))

    stack_years = [_STACK_POLLUTANTS.to_frame()]
    assumed = pl.repeat(False, hours.height, eager=True)
    for pollutant in pollutants:
        filled = _filled(hours, pollutant, settings)
        totals = _totals(filled, stacks).with_columns(
            year=year, pollutant=pl.lit(pollutant), gap_fill=pl.lit(settings.effective("gap_fill"))
        )
        stack_years.append(totals.select(_STACK_POLLUTANTS.names()).cast(_STACK_POLLUTANTS))
        monitored = col("stack").is_in(totals.filter(col("valid_hours") > 0)["stack"].implode())
        counted = {f"{pollutant}_status": "status", f"{pollutant}_emitted_kg": "emitted_kg"}
        hours = hours.with_columns(
            filled.select(**{name: pl.when(monitored).then(of) for name, of in counted.items()})
        )
        assumed |= filled["assumed_stopped"]

    note = (
        pl.when("out_of_service")
        .then(pl.lit("outside the service dates"))
        .when(assumed)
        .then(pl.lit("no row; taken as stopped"))
        .when("absent")
        .then(pl.lit("no row"))
        .otherwise(
            pl.concat_str(
                "note",
                pl.format("flow computed from {}", "flow_from"),
                separator="; ",
                ignore_nulls=True,
            ).replace("", None)
        )
    )
    hours = hours.with_columns(note=note).select(table.names).cast(table.schema)
    conflicts = merged.conflicts.with_columns(year=pl.lit(year, pl.Int64))
    return ShardResult(hours, pl.concat(stack_years), conflicts, merged.outcomes)


def _rows_of(staged: pl.LazyFrame, stacks: pl.DataFrame, year: int) -> pl.DataFrame:
    within_year = (col("time") - datetime(year, 1, 1)).dt.total_seconds()
    return (
        hours_of(staged, stacks)
        .join(stacks.lazy().select("stack", *_STACK), on=_STACK)
        .with_columns(second=col("stack").cast(pl.Int64) * hours_in(year) * 3600 + within_year)
        .drop(_STACK)
        .collect()
    )


def _staged(draft: Draft, year: int) -> pl.LazyFrame:
    """Each file's parts have the columns that it has."""
    parts = draft.parts("monitor_rows", year)
    schema = {"flag": pl.String(), "flow_nm3_h": pl.Float64()}
    for part in parts:
        schema |= database.scan_parquet(part).collect_schema()
    return database.scan_parquet(parts, schema)


def _whole_year(rows: pl.DataFrame, stacks: pl.DataFrame, year: int) -> pl.DataFrame:
    """Every hour of every stack, in order, with its row's values where it has one."""
    times = pl.datetime_range(datetime(year, 1, 1), datetime(year, 12, 31, 23), "1h", eager=True)
    clock = pl.DataFrame({"time": times, "quarter": times.dt.quarter(), "date": times.dt.date()})
    slots = pl.int_range(stacks.height * len(times), eager=True)
    row_of_slot = pl.repeat(None, len(slots), dtype=pl.UInt32, eager=True).scatter(
        rows["slot"], pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
    )
    of_stack = (
        *("stack", *_STACK, "operating_hours", "in_service_from", "in_service_to"),
        *("reference_o2_pct", "duct_area_m2", "ambient_pressure_kpa", "air_nm3", "rest_nm3"),
    )
    outside = (col("date") < col("in_service_from")) | (col("date") > col("in_service_to"))
    return (
        stacks.select(col(of_stack).gather(slots // len(times)))
        .hstack(clock.select(pl.all().gather(slots % len(times))))
        .hstack(rows.select(pl.exclude("slot", "stack", "time").gather(row_of_slot)))
        .with_columns(
            col("stack").set_sorted(),
            year=pl.lit(year),
            absent=row_of_slot.is_null(),
            out_of_service=outside.fill_null(False),
        )
    )


def _filled(hours: pl.DataFrame, pollutant: str, settings: Settings) -> pl.DataFrame:
    measured = hour_status.concentration_mg_m3(pollutant, mg_m3_per_ppm(pollutant, settings))
    undone = limits.uncorrected(col(f"{pollutant}_corrected_mg_m3"))
    classified = hour_status.classify(
        hours.select(
            *("stack", "year", "quarter", "flow_nm3_h", "meaning"),
            *("out_of_service", "absence_order", "operating_hours"),
            "flow_from",
            mg_m3=measured.fill_null(undone),
            corrected=f"{pollutant}_corrected_mg_m3",
            is_undone=measured.is_null(),
            reported_kg=f"{pollutant}_kg",
            own_meaning=marks.meaning(hours[f"{pollutant}_flag"], settings),
        )
    )
    rule = reference.table("monitors/gap_fill").filter(rule=settings.effective("gap_fill"))
    tiers = [gap_fill.Tier(*tier) for tier in rule.select(gap_fill.Tier._fields).rows()]
    substitute = pl.lit(gap_fill.substitutes(classified, tiers))
    status = (
        pl.when(col("state") == "valid")
        .then(pl.lit("valid", _STATUS))
        .when(col("state") == "stopped")
        .then(pl.lit("stopped", _STATUS))
        .when(substitute.is_not_null())
        .then(pl.lit("substituted", _STATUS))
        .otherwise(pl.lit("unfilled", _STATUS))
    )
    return classified.with_columns(status=status, emitted_kg=col("kg").fill_null(substitute))


def _totals(filled: pl.DataFrame, stacks: pl.DataFrame) -> pl.DataFrame:
    def of_each_stack(hourly: pl.Expr) -> pl.Expr:
        # Summing a stack's year as one array fixes the order of addition, and so the last digit.
        return hourly.reshape((-1, filled.height // stacks.height)).arr.sum()

    def tonnes(status: str) -> pl.Expr:
        kg = pl.when(col("status") == status).then("emitted_kg").otherwise(0.0)
        return of_each_stack(kg) / _KG_PER_T

    computed = (col("status") == "valid") & col("reported_kg").is_null()
    sums = filled.select(
        *(
            of_each_stack(col("status") == name).alias(f"{name}_hours")
            for name in _STATUS.categories
        ),
        measured_t=tonnes("valid"),
        substituted_t=tonnes("substituted"),
        assumed_stopped_hours=of_each_stack(col("assumed_stopped")),
        velocity_flow_hours=of_each_stack(computed & col("flow_from").eq_missing("velocity")),
        fuel_flow_hours=of_each_stack(computed & col("flow_from").eq_missing("fuel")),
        uncorrected_hours=of_each_stack(computed & col("is_undone")),
        reading_hours=of_each_stack(
            pl.any_horizontal(col("mg_m3", "reported_kg", "corrected") > 0)
        ),
    )
    quarters = gap_fill.capture(filled, "quarter")
    lowest = quarters.group_by("stack").agg(lowest_capture_pct=col("capture_pct").min())
    thresholds = dict(reference.table("monitors/findings").select("threshold", "limit").rows())
    suspect = hour_findings.findings(filled, hour_findings.Thresholds(**thresholds))
    return (
        stacks.select("stack", *_STACK)
        .hstack(sums)
        .join(lowest, on="stack", how="left")
        .join(suspect, on="stack", how="left")
    )
