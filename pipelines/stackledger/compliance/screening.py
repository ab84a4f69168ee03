"""Valid monitor hours against their limits. The results are screening, not a legal finding."""

import polars as pl
from polars import col

from stackledger.compliance import limits, rate_cap
from stackledger.monitors import periods, sharding
from stackledger.schema import tables
from stackledger.schema.inputs import STACK_KEY
from stackledger.settings import Settings
from stackledger.standards import gas
from stackledger.standards.coefficients import Coefficients
from stackledger.standards.units import KG_PER_MG
from stackledger.warehouse.draft import Draft

_STACKS_AT_ONCE = 100
# A day's or a month's total says nothing of any one hour.
_IS_SPREAD = col("note").str.contains_any(list(periods.NOTES.values())).fill_null(False)


def judge_concentrations(draft: Draft, year: int, settings: Settings) -> None:
    monitored = draft.read(tables.CEMS_STACK_YEARS.name, year).select(
        "year", *STACK_KEY, "pollutant"
    )
    usual = draft.read("stack_service", year).select(*STACK_KEY, usual_o2_pct="reference_o2_pct")
    wanted = (
        draft.read("stack_limits", year)
        .join(monitored, on=[*STACK_KEY, "pollutant"])
        .join(usual, on=STACK_KEY)
        .with_columns(o2_is_assumed=col("reference_o2_pct").is_null())
        .with_columns(
            col("reference_o2_pct").fill_null(
                pl.when(col("standard") == "own").then("usual_o2_pct")
            )
        )
    )
    results = [tables.COMPLIANCE.empty()]
    for (pollutant,), of_pollutant in wanted.group_by("pollutant"):
        for stacks in _whole_plants(of_pollutant):
            hours = sharding.hours_of(draft, year, stacks).with_columns(is_spread=_IS_SPREAD)
            hours = hours.drop("note", "year")
            results.append(
                tables.COMPLIANCE.conform(_judged(hours, stacks, str(pollutant), settings))
            )
    draft.write(tables.COMPLIANCE.name, tables.COMPLIANCE.conform(pl.concat(results)), year)


def _whole_plants(stacks: pl.DataFrame) -> list[pl.DataFrame]:
    """Groups whose hours fit in memory, with no plant divided."""
    ordered = stacks.sort(STACK_KEY).with_columns(place=pl.int_range(pl.len()))
    place = col("place").min().over("enterprise_id")
    return ordered.with_columns(place=place // _STACKS_AT_ONCE).partition_by(
        "place", include_key=False
    )


def _judged(
    hours: pl.LazyFrame, stacks: pl.DataFrame, pollutant: str, settings: Settings
) -> pl.DataFrame:
    by_mass = col(f"{pollutant}_kg") / col("flow_nm3_h") / KG_PER_MG
    per_ppm = settings.mg_m3_per_ppm(pollutant)
    measured = pl.coalesce(
        f"{pollutant}_mg_m3",
        col(f"{pollutant}_ppm") * per_ppm if per_ppm else None,
        pl.when(col("flow_nm3_h") > 0).then(by_mass),
    )
    in_file, no_reference = col(f"{pollutant}_corrected_mg_m3"), col("o2_is_assumed")
    own = pl.coalesce(gas.corrected(measured), in_file, pl.when(no_reference).then(measured))

    is_averaged = col("basis") == "plant_average"
    weight = pl.when(is_averaged, col("own").is_not_null()).then("flow_nm3_h")
    average = (col("own") * weight).sum() / weight.sum()
    # An average of some of the boilers is not the plant's.
    all_known = (weight.is_not_null() | ~is_averaged | (col("state") == "stopped")).all()
    plant_average = (
        pl.when(all_known & average.is_finite()).then(average).over("enterprise_id", "time")
    )
    is_valid = col("state") == "valid"
    judged = hours.join(stacks.lazy(), on=STACK_KEY).with_columns(state=f"{pollutant}_status")
    judged = judged.with_columns(own=pl.when(is_valid, ~col("is_spread")).then(own)).with_columns(
        value="own"
    )
    if stacks.select(is_averaged.any()).item():
        judged = judged.with_columns(
            value=pl.when(is_averaged).then(plant_average).otherwise("own")
        )
    value = col("value").filter(is_valid)
    counts = judged.group_by(STACK_KEY).agg(
        valid_hours=is_valid.sum(),
        judged_hours=value.count(),
        exceedance_hours=limits.is_above(col("value"), col("limit_mg_m3")).filter(is_valid).sum(),
        max_mg_m3=value.max(),
    )
    unjudged = col("valid_hours") - col("judged_hours")
    note = pl.concat_str(
        "note",
        pl.when(is_averaged).then(pl.lit("judged by the flow-weighted mean of period-1 stacks")),
        pl.when(no_reference, col("limit_mg_m3").is_not_null()).then(
            pl.lit("reference_o2_pct is blank, so hours are corrected to the usual one where that")
            + pl.lit(" and their O2 are known, and else judged as the file gives them")
        ),
        pl.when(unjudged > 0).then(
            pl.format(
                "{} valid hours lack the O2, concentration or flow to judge by, or share a total",
                unjudged,
            )
        ),
        separator="; ",
        ignore_nulls=True,
    )
    can_tell = col("limit_mg_m3").is_not_null() & (col("judged_hours") > 0)
    return stacks.join(counts.collect(), on=STACK_KEY).with_columns(
        exceedance_hours=pl.when(can_tell).then("exceedance_hours"), note=note.replace("", None)
    )


def judge_rates(draft: Draft, year: int, coefficients: Coefficients) -> None:
    """The SO2 rate cap of each plant that gives an input for it, and the hours above the cap."""
    asks = pl.any_horizontal(col(rate_cap.OWN_INPUTS).is_not_null())
    stacks = draft.read("stack_service", year).filter("in_service", "vents_air")
    stacks = stacks.filter(
        asks.any().over("enterprise_id"), asks | col("is_linked") | col("height_m").is_not_null()
    )
    if stacks.is_empty():
        for table in (tables.PLUME_RISE, tables.SO2_RATE_CAPS):
            draft.write(table.name, table.empty(), year)
        return
    stacks = rate_cap.plume_rise(stacks, coefficients.table)
    draft.write(tables.PLUME_RISE.name, tables.PLUME_RISE.conform(stacks), year)

    plants = rate_cap.allowed_rates(stacks, coefficients.table)
    counted = [
        _hours_above(sharding.hours_of(draft, year, some), plants) for some in _whole_plants(stacks)
    ]
    plants = plants.join(pl.concat(counted), on="enterprise_id", how="left")
    draft.write(tables.SO2_RATE_CAPS.name, tables.SO2_RATE_CAPS.conform(plants), year)


def _hours_above(hours: pl.LazyFrame, plants: pl.DataFrame) -> pl.DataFrame:
    """An hour is above the cap if its valid stacks alone are. It is known to be below only if
    every stack is valid or stopped."""
    status = pl.when(~_IS_SPREAD).then("so2_status")
    above = limits.is_above(col("kg"), col("allowed_kg_h"))
    return (
        hours.group_by("enterprise_id", "time")
        .agg(
            kg=col("so2_emitted_kg").filter(status == "valid").sum(),
            valid=(status == "valid").sum(),
            known=status.is_in(["valid", "stopped"]).sum(),
        )
        .filter(col("valid") > 0)
        .join(plants.lazy().drop_nulls("allowed_kg_h"), on="enterprise_id")
        .group_by("enterprise_id")
        .agg(
            judged_hours=(above | (col("known") == col("stack_count"))).sum(),
            exceedance_hours=above.sum(),
            max_kg_h=col("kg").max(),
        )
        .with_columns(pl.when(col("judged_hours") > 0).then("exceedance_hours"))
        .collect()
    )
