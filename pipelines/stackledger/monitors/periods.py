"""Daily and monthly totals. They are told by their spacing, and spread evenly over their hours."""

from datetime import datetime

import numpy as np
import polars as pl
from polars import col

from stackledger.monitors.file_rows import DAY, MONTH
from stackledger.schema.inputs import hours_in

NOTES = {DAY: "spread from a day's total", MONTH: "spread from a month's total"}
_DAY_SECONDS = 86_400
# Fewer rows than this at one time of day, other than its first or last hour, may be real hours.
_LEAST_DAYS = 7
# This many rows on one day of the month, such as the 25th, are months.
_LEAST_MONTHS = 3


def days_apart(seconds: np.ndarray) -> np.ndarray:
    """The rows that are a whole number of days from the next."""
    steps = np.diff(seconds)
    places = np.flatnonzero(np.abs(steps) >= _DAY_SECONDS)
    return np.compress(steps[places] % _DAY_SECONDS == 0, places)


def split(rows: pl.DataFrame, year: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that are not totals; and the totals, each with its `period` and at its start.

    A stack's rows in one file are totals if all of them are at one time of day.
    """
    whole_days = days_apart(rows["second"].to_numpy())
    if "period" not in rows.columns and not len(whole_days):
        return rows, rows.clear()
    hinted = col("period").first() if "period" in rows.columns else pl.lit(None, pl.Int8)
    has_own_grain = col("grain").is_not_null() if "grain" in rows.columns else pl.lit(False)
    suspects = rows["stack"][whole_days]
    if "period" in rows.columns:
        suspects = pl.concat([suspects, rows.drop_nulls("period")["stack"]])

    second = col("second").unique().sort()
    clock, days = second.first() % _DAY_SECONDS, second.len()
    day = (datetime(year, 1, 1) + pl.duration(seconds=second)).dt.date()
    is_total = ((second % _DAY_SECONDS).n_unique() == 1) & (
        hinted.is_not_null()
        | ((days >= 2) & ((clock == 0) | (clock >= _DAY_SECONDS - 60)))
        | (days >= _LEAST_DAYS)
    )
    is_monthly = hinted.eq_missing(MONTH) | (
        (days >= 2) & ((day.dt.day() == 1).all() | (day == day.dt.month_end()).all())
        | (days >= _LEAST_MONTHS) & (day.dt.day().n_unique() == 1)
    )
    series = (
        rows.filter(col("stack").is_in(suspects.unique().implode()) & ~has_own_grain)
        .group_by("stack", "file")
        .agg(period=pl.when(is_total).then(pl.when(is_monthly).then(MONTH).otherwise(DAY)))
        .drop_nulls()
    )
    rows = rows.drop("period", strict=False)
    if series.is_empty():
        return rows, rows.clear()
    time = datetime(year, 1, 1) + pl.duration(seconds="second")
    start = pl.when(period=MONTH).then(time.dt.truncate("1mo")).otherwise(time.dt.truncate("1d"))
    totals = rows.join(series, on=["stack", "file"]).with_columns(
        second=(start - datetime(year, 1, 1)).dt.total_seconds().cast(pl.Int32)
    )
    return rows.join(series, on=["stack", "file"], how="anti", maintain_order="left"), totals


def spread(totals: pl.DataFrame, period: int, year: int) -> pl.DataFrame:
    """`totals` has one row for each `slot` that a period starts in. A rate needs no dividing."""
    start = datetime(year, 1, 1) + pl.duration(hours=col("slot") % hours_in(year))
    length = 24 * (start.dt.month_end().dt.day().cast(pl.Int64) if period == MONTH else pl.lit(1))

    def says(name: str) -> pl.Expr:
        return col(name).fill_null(False) if name in totals.columns else pl.lit(False)

    is_amount = {name: ~says("kg_is_rate") for name in totals.columns if name.endswith("_kg")}
    if "flow_nm3_h" in totals.columns:
        is_amount["flow_nm3_h"] = says("flow_is_volume")
    note = col("note") if "note" in totals.columns else pl.lit(None, pl.String)
    return totals.with_columns(
        *(col(name) / pl.when(each).then(length).otherwise(1) for name, each in is_amount.items()),
        slot=pl.int_ranges(col("slot"), col("slot") + length),
        note=note.fill_null(NOTES[period]),
    ).explode("slot")
