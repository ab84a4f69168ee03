"""Spreads each month's totals over its days.

A monitored stack follows its own hours. Any other source follows the days of the week, by table B.1
of T/CSES 144-2024.
"""

from datetime import date

import numpy as np
import polars as pl
from polars import col

from stackledger.schema import tables
from stackledger.schema.inputs import FINE_PARTICLES, STACK_KEY
from stackledger.standards import reference, time_profiles
from stackledger.standards.units import KG_PER_T
from stackledger.support.sums import steady_sum
from stackledger.warehouse.draft import Draft

_TOTAL = ["province_code", "sector", "pollutant"]


def spread(draft: Draft, year: int) -> None:
    end: date = draft.read("run_settings", year)["period_end"].item()
    days = pl.date_range(date(year, 1, 1), end, eager=True)
    month = days.dt.month().to_numpy() - 1
    shapes, names = _shapes(draft, year, days)
    # Each day's share of its month. A month in which a shape has nothing is spread evenly.
    starts = np.flatnonzero(np.diff(month, prepend=-1))
    lengths = np.bincount(month)

    def by_day(monthly: np.ndarray) -> np.ndarray:
        return np.repeat(monthly[:, : len(lengths)], lengths, axis=1)

    shapes[by_day(~(np.add.reduceat(shapes, starts, axis=1) > 0))] = 1
    shapes /= by_day(np.add.reduceat(shapes, starts, axis=1))

    found = [tables.INVENTORY_DAILY.empty()]
    for parts in _with_shapes(draft.query("inventory/day_parts", year), names).partition_by(
        "pollutant"
    ):
        tonnes = shapes[parts["shape"].to_numpy()]
        tonnes *= by_day(parts["months"].list.to_array(12).to_numpy())
        firsts = (
            parts.select(pl.struct(_TOTAL).is_first_distinct().arg_true()).to_series().to_numpy()
        )
        totals = parts.select(_TOTAL)[firsts].join(
            days.to_frame("date"), how="cross", maintain_order="left_right"
        )
        totals = totals.with_columns(
            year=year,
            emitted=np.add.reduceat(tonnes, firsts.astype(np.int64)).ravel(),
            unit=reference.lookup("common/pollutants", "pollutant", "unit"),
        )
        found.append(
            totals.select(tables.INVENTORY_DAILY.names).cast(tables.INVENTORY_DAILY.schema)
        )
    draft.write(tables.INVENTORY_DAILY.name, pl.concat(found), year)


def _shapes(draft: Draft, year: int, days: pl.Series) -> tuple[np.ndarray, pl.DataFrame]:
    """A row of weights for each shape, and the stack and pollutant of those that are a stack's.

    The first shapes are the weekly ones. Then come each stack's masses, and its running hours.
    """
    # What is calculated for a stack's unfilled hours lies in those hours.
    calculated = (
        draft.read(tables.STACK_EMISSIONS.name, year)
        .group_by(*STACK_KEY, "pollutant")
        .agg(rest_kg=KG_PER_T * steady_sum(col("emitted") - col("cems_t")).clip(lower_bound=0))
    )
    stacks = (
        draft.read("stack_days", year)
        .join(calculated, on=[*STACK_KEY, "pollutant"])
        .sort(*STACK_KEY, "pollutant")
    )
    kg, unfilled, running = (
        stacks[name].list.to_array(len(days)).to_numpy().reshape(-1, len(days))
        for name in ("kg", "unfilled", "running")
    )
    per_hour = stacks["rest_kg"].to_numpy() / np.maximum(unfilled.sum(axis=1), 1)
    weekly = time_profiles.shares("weekday")[:, days.dt.weekday().to_numpy() - 1]
    names = stacks.select(*STACK_KEY, driver="pollutant").with_row_index("shape", len(weekly))
    firsts = names.filter(pl.struct(STACK_KEY).is_first_distinct())
    by_hours = running[firsts["shape"].to_numpy() - len(weekly)]
    firsts = firsts.drop("shape").with_row_index("shape", len(weekly) + names.height)
    names = pl.concat([names, firsts.with_columns(driver=pl.lit("hours"))])
    return np.concatenate([weekly, kg + unfilled * per_hour[:, None], by_hours]), names


def _with_shapes(parts: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """A stack's figure follows its own monitor; or else the dust's, or the hours that it ran."""
    dust = pl.when(col("pollutant").is_in(FINE_PARTICLES)).then(pl.lit("pm"))
    parts = parts.with_columns(chosen=pl.lit(None, pl.UInt32))
    for driver in (col("pollutant"), dust, pl.lit("hours")):
        parts = parts.with_columns(driver=driver).join(
            names, on=[*STACK_KEY, "driver"], how="left", maintain_order="left"
        )
        parts = parts.with_columns(chosen=pl.coalesce("chosen", "shape")).drop("shape")
    return parts.with_columns(shape=col("chosen").fill_null(time_profiles.of_sector()))
