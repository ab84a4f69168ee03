"""Substitutes for invalid monitor hours.

A rule is a list of tiers (coefficients/monitors/gap_fill.csv). An invalid hour takes the first
tier whose capture it meets and whose length its gap fits; with none, it stays unfilled.

Each statistic reads `history`, the valid hours of all the stacks in order. For an invalid hour,
its own stack's valid hours are the rows from `first` up to `end`, and `next` is the first of them
that comes after it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.methods.hour_status import run_length

_IS_VALID = col("state") == "valid"


class Tier(NamedTuple):
    period: str
    capture_from_pct: float
    gap_up_to_hours: int | None
    statistic: str
    window_hours: int


def previous_max(history: pl.DataFrame, window: int) -> pl.Expr:
    """HJ 75: the largest of the last `window` valid hours; with none before, of the next."""
    peaks = history.select(col("kg").rolling_max(window, min_samples=1).over("stack"))["kg"]
    ahead = pl.min_horizontal(col("first") + window, "end")
    last = pl.when(col("next") > col("first")).then("next").otherwise(ahead) - 1
    return pl.lit(peaks).gather(last)


def _mean_around(history: pl.DataFrame, reach: pl.Expr) -> pl.Expr:
    start = pl.max_horizontal(col("next") - reach, "first")
    stop = pl.min_horizontal(col("next") + reach, "end")
    totals = pl.lit(history.select(col("kg").cum_sum().over("stack"))["kg"])
    total = totals.gather(stop - 1) - totals.gather(start) + pl.lit(history["kg"]).gather(start)
    return total / (stop - start)


def mean_either_side(history: pl.DataFrame, window: int) -> pl.Expr:
    return _mean_around(history, pl.lit(window))


def mean_either_side_widening(history: pl.DataFrame, window: int) -> pl.Expr:
    """At least `window` valid hours on each side, and as many as the gap is long."""
    return _mean_around(history, col("gap_hours").clip(lower_bound=window))


def year_mean(history: pl.DataFrame, window: int) -> pl.Expr:
    return _mean_around(history, col("end") - col("first"))


_STATISTICS: dict[str, Callable[[pl.DataFrame, int], pl.Expr]] = {
    statistic.__name__: statistic
    for statistic in (previous_max, mean_either_side, mean_either_side_widening, year_mean)
}


def capture(hours: pl.DataFrame, period: str) -> pl.DataFrame:
    """Valid ÷ not stopped, for each stack and `period` in which it ran."""
    counts = hours.group_by("stack", period).agg(
        valid=_IS_VALID.sum(), running=(col("state") != "stopped").sum()
    )
    return counts.filter(col("running") > 0).select(
        "stack", period, capture_pct=100 * col("valid").cast(pl.Float64) / col("running")
    )


def substitutes(hours: pl.DataFrame, tiers: Sequence[Tier]) -> pl.Series:
    """The substitute mass of each invalid hour that the rule fills, and null for every other."""
    period = tiers[0].period
    history = hours.select("stack", "kg", "state").filter(_IS_VALID)
    bounds = (
        history.with_row_index("place")
        .group_by("stack")
        .agg(first=col("place").min().cast(pl.Int64), end=col("place").max().cast(pl.Int64) + 1)
    )
    waiting = (
        hours.select("stack", period, "state", next=_IS_VALID.cum_sum().cast(pl.Int64))
        .with_row_index("slot")
        .filter(col("state") == "invalid")
        .with_columns(gap_hours=run_length().cast(pl.Int64))
        .join(bounds, on="stack")
        .join(capture(hours, period), on=["stack", period])
    )
    filled = pl.repeat(None, hours.height, dtype=pl.Float64, eager=True)
    for tier in tiers:
        fits = col("capture_pct") >= tier.capture_from_pct
        if tier.gap_up_to_hours is not None:
            fits &= col("gap_hours") <= tier.gap_up_to_hours
        taken, waiting = waiting.filter(fits).sort("slot"), waiting.filter(~fits)
        if not taken.is_empty():
            statistic = _STATISTICS[tier.statistic](history, tier.window_hours)
            filled.scatter(taken["slot"], taken.select(statistic).to_series())
    return filled
