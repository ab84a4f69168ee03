"""One pollutant's year on some stacks: each hour's mass, its status, and its substitute."""

from typing import NamedTuple

import numpy as np
import polars as pl

from stackledger.monitors import decisions, readings, stops
from stackledger.monitors.grid import Grid
from stackledger.monitors.rules import gap_fill, status
from stackledger.monitors.rules.status import STOPPED, Counts, Flags, Floats, Hours, Readings
from stackledger.monitors.stops import Stops
from stackledger.settings import Settings
from stackledger.standards import reference


class PollutantYear(NamedTuple):
    """`substitutes` has a mass, or NaN, for each invalid hour in order.

    `undone` marks the hours whose O2 correction was undone. `assumed` lists the hours that have no
    row and are taken as stopped.
    """

    pollutant: str
    read: Readings
    hours: Hours
    substitutes: Floats
    undone: Flags | None
    assumed: Counts


def work_out(
    grid: Grid, stopped: Stops, pollutant: str, decided: pl.DataFrame, settings: Settings
) -> PollutantYear:
    """The steps of docs/monitors.md, in its order: mass, status, omitted stops, filling gaps."""
    read, undone = readings.of_pollutant(grid, pollutant, settings)
    kg = read.mass_kg()
    state = status.states(kg, stopped.marks, stops.marked(grid, f"{pollutant}_flag", settings))
    operating_hours = grid.stacks["operating_hours"].to_numpy()
    order = stopped.absence_order
    if (settled := decisions.set_states(state, grid, decided, pollutant)) is not None:
        order = status.absence_order(stopped.may_be_stops & ~settled)
    assumed = status.assumed_stopped(state, order, operating_hours)
    state.ravel()[assumed] = STOPPED
    hours = Hours(kg, state)
    return PollutantYear(
        pollutant, read, hours, substitutes(grid, hours, settings), undone, assumed
    )


def substitutes(grid: Grid, hours: Hours, settings: Settings) -> Floats:
    rule = reference.table("monitors/gap_fill").filter(rule=settings.effective("gap_fill"))
    tiers = [gap_fill.Tier(*tier) for tier in rule.select(gap_fill.Tier._fields).rows()]
    quarters = grid.month_starts[::3]
    periods = quarters if tiers[0].period == "quarter" else np.zeros(1, np.int64)
    return gap_fill.substitutes(hours, tiers, periods)
