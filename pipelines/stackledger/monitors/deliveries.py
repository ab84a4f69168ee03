"""Which hours the monitor files have between them: how far they go, and which months they lack."""

from datetime import date

import numpy as np
import polars as pl
from polars import col

# An hour of the year for which some file has a row, and the last second in it that has one.
TIMES = pl.Schema({"year": pl.Int64, "hour": pl.Int64, "second": pl.Int64})
_LATE_SECONDS, _ENOUGH_SECONDS = 60, 44 * 60
_LEAST_HOURS = 12
_LONGEST_MONTH = 31
# A day needs this share of the most stacks that any of the last so many days with rows has.
_LEAST_SHARE, _RECENT_DAYS = 0.25, 7


def times_of(seconds: np.ndarray, of_months: np.ndarray, year: int) -> pl.DataFrame:
    """`seconds` are those of some rows, since the year began. A month's total has its last day too.

    `of_months` are of the rows that name a month. So are any whose times all begin a month.
    """
    hours = seconds // 3600
    past = seconds - 3600 * hours
    present = np.flatnonzero(np.bincount(hours))
    months = (np.datetime64(str(year), "M") + np.arange(13)).astype("datetime64[h]")
    starts = (months - months[0]).astype(np.int64)
    are_months = len(present) > 1 and np.isin(present, starts).all()
    ends = starts[1:][np.isin(starts[:-1], present if are_months else of_months // 3600)] - 24
    present = np.union1d(present, ends)
    last = np.zeros(present[-1] + 1, np.int64)
    if past.any():
        np.maximum.at(last, hours, past)
    return pl.DataFrame({"year": year, "hour": present, "second": last[present]}, TIMES)


def _days(times: pl.DataFrame) -> pl.DataFrame:
    """Each `day` that has a row, and whether it `is_whole`.

    It is if its last hour has come, and most of the others: one stray row makes no day. In a year
    that has nothing but totals, any day that has a row is whole, unless it stands far from the day
    before it, or is the year's only one and follows hourly rows.
    """
    hours = times.group_by("year", "hour").agg(col("second").max())
    second, is_last = col("second"), col("hour") % 24 == 23
    # Where the rows are finer than hours, the last hour needs most of its minutes.
    is_complete = (second.max() < _LATE_SECONDS) | (second.filter(is_last).max() >= _ENOUGH_SECONDS)
    days = (
        hours.with_columns(are_totals=(col("hour") % 24).n_unique().over("year") == 1)
        .group_by("year", day=_day_of(col("hour")))
        .agg(
            col("are_totals").first(),
            has_hours=(is_last.any() & is_complete & (pl.len() >= _LEAST_HOURS)).fill_null(False),
        )
        .sort("day")
    )
    wait = col("day").diff().dt.total_days()
    is_far = wait > pl.max_horizontal(_LONGEST_MONTH, 2 * wait.median())
    is_alone = (pl.len().over("year") == 1) & ~col("are_totals").shift()
    is_stray = (is_far | is_alone).fill_null(False)
    return days.select("day", is_whole=col("has_hours") | (col("are_totals") & ~is_stray))


def last_whole_day(times: pl.DataFrame, stretches: pl.DataFrame, today: date) -> date | None:
    """`stretches` have the `first` and `last` second of some of a `point`'s rows in a `year`.

    A few stacks that are ahead of the rest, or whose clocks are, make no day.
    """
    first, last = (_day_of(col(name) // 3600) for name in ("first", "last"))
    spans = stretches.group_by("point").agg(first=first.min(), last=last.max())
    days = _days(times)
    begun = spans["first"].sort().search_sorted(days["day"], "right")
    ended = spans["last"].sort().search_sorted(days["day"], "left")
    stacks = col("stacks")
    recent = stacks.rolling_max(1 + _RECENT_DAYS, min_samples=1)
    # No stack reaches the last day of a month's total, which is dated on its first.
    is_ahead = (stacks > 0) & (stacks < _LEAST_SHARE * recent)
    days = days.with_columns(stacks=begun - ended)
    whole: pl.Series = days.filter("is_whole", ~is_ahead, col("day") <= today)["day"]
    return whole[-1] if len(whole) else None


def _day_of(hour: pl.Expr) -> pl.Expr:
    return pl.date("year", 1, 1) + pl.duration(days=hour // 24)


def last_day(times: pl.DataFrame, year: int) -> date | None:
    day: date | None = times.filter(year=year).select(_day_of(col("hour")).max()).item()
    return day


def missing_months(times: pl.DataFrame, year: int) -> list[int]:
    months = _days(times.filter(year=year))["day"].dt.month()
    return sorted(set(range(1, 13)) - set(months))
