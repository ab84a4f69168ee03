"""Spreads each month's totals over its days.

A monitored stack follows its own hours. Any other source follows the days of the week, by table B.1
of T/CSES 144-2024.
"""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from stackledger.monitors import stack_days
from stackledger.schema import tables
from stackledger.schema.inputs import FINE_PARTICLES, STACK_KEY
from stackledger.standards import reference, time_profiles
from stackledger.warehouse.draft import Draft

_TOTAL = ["province_code", "sector", "pollutant"]
# So that the parts' days, which are many, stay in the processor's cache.
_PARTS_AT_ONCE = 256


class Shapes(NamedTuple):
    """`shares` has a row for each shape, with each of the `days` as a share of its month.

    `names` has the stack and pollutant of those that are a stack's. `lengths` are the months'.
    """

    days: pl.Series
    lengths: np.ndarray
    shares: np.ndarray
    names: pl.DataFrame


def shapes_of(draft: Draft, year: int) -> Shapes:
    end: date = draft.read("run_settings", year)["period_end"].item()
    days = pl.date_range(date(year, 1, 1), end, eager=True)
    lengths = np.bincount(days.dt.month().to_numpy() - 1)
    shapes, names = _shapes(draft, year, days)
    _make_shares_of_months(shapes, lengths)
    return Shapes(days, lengths, shapes, names)


def spread(draft: Draft, year: int, by: Shapes) -> None:
    days, lengths, shapes, names = by
    parts = _with_shapes(draft.query("inventory/day_parts", year), names)
    is_first = parts.select(pl.struct(_TOTAL).is_first_distinct()).to_series().to_numpy()
    firsts = np.flatnonzero(is_first)
    totals = parts.select(_TOTAL)[np.repeat(firsts, len(days))].with_columns(
        year=year,
        date=np.tile(days.to_numpy(), len(firsts)),
        emitted=_added(parts, firsts, shapes, lengths).ravel(),
        unit=reference.lookup("common/pollutants", "pollutant", "unit"),
    )
    draft.write(tables.INVENTORY_DAILY.name, tables.INVENTORY_DAILY.typed(totals), year)


def _make_shares_of_months(shapes: np.ndarray, lengths: np.ndarray) -> None:
    """Divide each day by its month. A month in which a shape has nothing is spread evenly."""
    starts = lengths.cumsum() - lengths
    sums = np.add.reduceat(shapes, starts, axis=1)
    for month, whole in zip(np.split(shapes, starts[1:], axis=1), sums.T, strict=True):
        is_empty = ~(whole > 0)
        month[is_empty] = 1
        month /= np.where(is_empty, month.shape[1], whole)[:, None]


def _added(
    parts: pl.DataFrame, firsts: np.ndarray, shapes: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """A row of days for each total. `firsts` are the places at which the totals' parts begin."""
    shape = parts["shape"].to_numpy()
    months = parts["months"].list.to_array(12).to_numpy().reshape(-1, 12)[:, : len(lengths)]
    totals, ends = np.empty((len(firsts), shapes.shape[1])), np.append(firsts, parts.height)
    cuts = np.flatnonzero(np.diff(firsts // _PARTS_AT_ONCE, prepend=-1))
    for first, beyond in pairwise([*cuts, len(firsts)]):
        own = slice(ends[first], ends[beyond])
        tonnes = shapes[shape[own]] * np.repeat(months[own], lengths, axis=1)
        totals[first:beyond] = np.add.reduceat(tonnes, firsts[first:beyond] - own.start)
    return totals


def _shapes(draft: Draft, year: int, days: pl.Series) -> tuple[np.ndarray, pl.DataFrame]:
    """A row of weights for each shape, and the stack and pollutant of those that are a stack's.

    The first shapes are the weekly ones. Then come each stack's masses, and its running hours.
    """
    stacks = draft.read("stack_days", year)
    kg, unfilled, running = (
        stack_days.by_day(stacks[name], len(days)) for name in ("kg", "unfilled", "running")
    )
    calculated = stack_days.calculated_kg(draft.scan(tables.STACK_EMISSIONS.name, year)).collect()
    weekly = time_profiles.shares("weekday")[:, days.dt.weekday().to_numpy() - 1]
    of_masses = (
        stacks.select(*STACK_KEY, "pollutant", is_open=unfilled.sum(axis=1) > 0)
        .with_row_index("row")
        .join(calculated, on=[*STACK_KEY, "pollutant"])
        .select(pl.exclude("pollutant"), driver="pollutant", shape=col("row") + len(weekly))
        .sort(*STACK_KEY, "driver")
    )
    of_hours = of_masses.filter(pl.struct(STACK_KEY).is_first_distinct()).with_columns(
        driver=pl.lit("hours"),
        shape=pl.int_range(pl.len(), dtype=pl.UInt32) + len(weekly) + stacks.height,
    )
    shapes = np.concatenate([weekly, kg, running[of_hours["row"].to_numpy()]])

    # What is calculated for a stack's unfilled hours lies in those hours.
    some = of_masses.filter("is_open")
    unfilled = unfilled[some["row"].to_numpy()]
    per_hour = some["rest_kg"].to_numpy() / unfilled.sum(axis=1)
    shapes[some["shape"].to_numpy()] += unfilled * per_hour[:, None]
    return shapes, pl.concat([of_masses, of_hours]).select(*STACK_KEY, "driver", "shape")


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
