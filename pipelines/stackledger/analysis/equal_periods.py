"""Cuts the longer of two periods to the shorter's days, so that a part year is no fall."""

from datetime import date

import polars as pl
from polars import col

from stackledger.schema import tables
from stackledger.support.sums import steady_sum
from stackledger.warehouse import access
from stackledger.warehouse.layout import Release

_FIGURE = ["enterprise_id", "unit_id", "process", "pollutant"]
_FOLLOWS_HOURS = col("method").is_in(["cems", "cems_substituted", "size_fraction"])


def cut(
    both: dict[str, pl.DataFrame], sides: dict[int, tuple[Release, int]]
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """`both` with the longer side cut, and for each figure what was cut off, as `period`.

    A monitored figure is cut by its own months, and any other by the calendar.
    """
    ends = {
        side: release.period_end(year)
        for side, (release, year) in sides.items()
        if year in release.years
    }
    days = {side: (end.month, end.day) for side, end in ends.items()}
    if len(set(days.values())) < 2:
        return both, pl.DataFrame(schema={"period": pl.Float64})
    longer = max(days, key=days.__getitem__)
    (release, year), (month, day) = sides[longer], days[-longer]
    last = date(year, month, min(day, 28) if (month, day) == (2, 29) and year % 4 else day)

    month_end = pl.min_horizontal(pl.date(year, "month", 1).dt.month_end(), ends[longer])
    within = ((pl.lit(last) - pl.date(year, "month", 1)).dt.total_days() + 1) / month_end.dt.day()
    own = (
        access.scan(release, tables.MONTHLY_SHARES)
        .filter(col("enterprise_id").is_not_null(), year=year)
        .group_by(_FIGURE)
        .agg(own=steady_sum(col("month_share") * within.clip(0, 1)))
        .collect()
    )
    by_calendar = last.timetuple().tm_yday / ends[longer].timetuple().tm_yday
    kept = (
        pl.when(col("side") != longer)
        .then(1)
        .otherwise(pl.when(_FOLLOWS_HOURS).then("own").fill_null(by_calendar))
    )
    amounts = pl.selectors.by_name("emitted", "generated", "activity", require_all=False)
    shared = {
        name: both[name].join(own, on=_FIGURE, how="left").with_columns(kept=kept)
        for name in (tables.EMISSIONS.name, tables.ESTIMATES.name)
    }
    rest = pl.coalesce("emitted", "generated") * (1 - col("kept"))
    beyond = (
        shared[tables.EMISSIONS.name]
        .filter(side=longer)
        .select(*_FIGURE, rest.alias("after" if longer == 1 else "before"), period=longer * rest)
        .drop("process")
    )
    return both | {
        name: rows.with_columns(amounts * col("kept")) for name, rows in shared.items()
    }, beyond
