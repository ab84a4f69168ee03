"""What a stack's year would come to if its doubtful hours were read the other way.

sql/doubts/hours.sql makes doubts of these rows.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from stackledger.monitors import periods, stops
from stackledger.monitors.grid import Grid
from stackledger.monitors.pollutant_year import PollutantYear, Why, substitutes
from stackledger.monitors.rules import findings, patterns, suspect_totals
from stackledger.monitors.rules.flow_faults import FlowFaults
from stackledger.monitors.rules.status import INVALID, STOPPED, VALID, Counts, Floats, Hours
from stackledger.monitors.rules.values import NO_SLOTS
from stackledger.schema.inputs import STACK_KEY, hours_in
from stackledger.settings import Settings
from stackledger.standards import reference
from stackledger.standards.units import KG_PER_T

SCHEMA = pl.Schema(
    {
        **dict.fromkeys((*STACK_KEY, "pollutant", "reason"), pl.String()),
        "hours": pl.Int64(),
        # The change in the mass of its hours, and in the share of its year that is unfilled.
        "mass_change_t": pl.Float64(),
        "open_change": pl.Float64(),
        # Its whole year at its mean hour.
        "year_t": pl.Float64(),
        "usual": pl.Float64(),
        **dict.fromkeys(("proposed_from", "proposed_to", "proposed_value"), pl.String()),
    }
)


class Reading(NamedTuple):
    """The other reading of some slots: each has this `state` and, if it is valid, this `kg`.

    `usual` has a figure for each stack to quote. `values` has each slot's for the decision that is
    proposed. The doubt is dropped if it changes less than `least_share` of the stack's year.
    """

    reason: str
    slots: Counts
    state: int | np.ndarray
    kg: float | Floats = 0
    usual: Floats | None = None
    values: np.ndarray | None = None
    least_share: float = 0


def of_pollutant(
    grid: Grid, year: PollutantYear, faults: FlowFaults, others: list[Reading], settings: Settings
) -> list[tuple[Any, ...]]:
    """Rows of `SCHEMA`."""
    return [
        row
        for reading in (
            *_readings(grid, year, faults),
            *_of_totals(grid, year),
            *_of_stops(grid, year),
            *others,
        )
        for row in _weighed(grid, year, reading, settings)
    ]


def _readings(grid: Grid, year: PollutantYear, faults: FlowFaults) -> Iterator[Reading]:
    hours, length, kg = year.hours, grid.shape[1], year.hours.kg.ravel()
    limits = reference.thresholds("monitors/findings")
    least = limits["least_doubt_share"]

    slots, usual_kg = year.spikes
    yield Reading("spike", slots, VALID, usual_kg[slots // length], usual_kg, least_share=least)

    slots = year.altered[Why.FLOW_STEP]
    factors = faults.factors[np.searchsorted(faults.steps, slots)]
    words = np.array([f"{f:.0f}" if f > 1 else f"1/{1 / f:.0f}" for f in np.unique(factors)])
    values = words[np.unique(factors, return_inverse=True)[1]]
    yield Reading("flow_step", slots, VALID, kg[slots] * factors, faults.level, values)

    expected = grid.stacks["expected_flow_nm3_h"].to_numpy()
    slots, factors = patterns.flow_apart(hours, year.read, expected, limits)
    values = np.array([f"{each:.3g}" for each in factors])
    yield Reading("flow_apart", slots, VALID, kg[slots] * factors, None, values, least)

    yield Reading("no_flow", year.altered[Why.NO_FLOW], VALID, 0)
    slots = faults.unproven[hours.is_valid.ravel()[faults.unproven] & (kg[faults.unproven] == 0)]
    yield Reading("no_flow_unproven", slots, INVALID, least_share=least)

    if year.read.reported_kg is not None and year.read.mg_m3 is not None:
        computed, apart = year.read.computed_kg().ravel(), limits["mass_apart"]
        # A mass that stands in spite of a bad flow has no product to be held against.
        computed[np.concatenate([faults.impossible, faults.steps, faults.no_flow])] = np.nan
        # A total's mean concentration and flow are those of its running hours, which may be few.
        lower = (
            apart
            if grid.is_spread is None
            else np.where(grid.is_spread.ravel(), limits["total_apart"], apart)
        )
        is_apart = (kg > apart * computed) | (computed > lower * kg)
        slots = np.flatnonzero(is_apart & (computed > 0) & hours.is_valid.ravel())
        yield Reading("mass_apart", slots, VALID, computed[slots], least_share=least)


def _of_totals(grid: Grid, year: PollutantYear) -> Iterator[Reading]:
    hours, length = year.hours, grid.shape[1]
    least = reference.thresholds("monitors/findings")["least_doubt_share"]
    decided = year.altered.get(Why.DECIDED, NO_SLOTS)
    slots = patterns.between_totals(grid.absent, grid.is_spread, year.read)
    slots = np.setdiff1d(slots[hours.state.ravel()[slots] == INVALID], decided)
    yield Reading("long_totals", slots, VALID, 0, least_share=least)

    if grid.is_spread is None:
        return
    slots, kg = suspect_totals.in_tonnes(hours, grid.is_spread)
    yield Reading("totals_in_tonnes", slots, VALID, kg, least_share=least)
    slots, kg = suspect_totals.to_date(hours, grid.is_spread, grid.calendar.month_starts)
    yield Reading("totals_to_date", slots, VALID, kg, least_share=least)

    operating_hours = grid.stacks["operating_hours"].to_numpy()
    slots = grid.texts["note"].where(lambda note: periods.OF_MEANS in note)
    slots = slots[hours.is_valid.ravel()[slots] & stops.overran(grid, hours.state)[slots // length]]
    beyond = np.count_nonzero(hours.state != STOPPED, axis=1) - operating_hours
    share = np.clip(1 - beyond[slots // length] / hours.count(slots)[slots // length], 0, 1)
    kg = hours.kg.ravel()[slots] * share
    yield Reading("mean_rates", slots, VALID, kg, operating_hours, least_share=least)


def _of_stops(grid: Grid, year: PollutantYear) -> Iterator[Reading]:
    hours, length, kg = year.hours, grid.shape[1], year.hours.kg.ravel()
    limits = reference.thresholds("monitors/findings")
    least, decided = limits["least_doubt_share"], year.altered.get(Why.DECIDED, NO_SLOTS)

    # Of two readings for one reason, the one that is farther from what counts is kept.
    operating_hours = grid.stacks["operating_hours"].to_numpy()
    if len(slots := year.altered[Why.ASSUMED_STOP]):
        slots = slots[stops.overran(grid, hours.state)[slots // length]]
        mean_kg = hours.mean_kg[slots // length]
        yield Reading("assumed_stop", slots, INVALID, usual=operating_hours)
        yield Reading("assumed_stop", slots, VALID, np.nan_to_num(mean_kg), operating_hours)
    if len(slots := year.altered[Why.UNDELIVERED]):
        mean_kg = hours.mean_kg[slots // length]
        yield Reading("undelivered", slots, STOPPED, usual=operating_hours)
        yield Reading("undelivered", slots, VALID, np.nan_to_num(mean_kg), operating_hours)

    slots = findings.stopped_but_running(hours, year.read, findings.Thresholds.of(limits))
    if len(slots := np.setdiff1d(slots, decided)):
        mean_kg = hours.mean_kg[slots // length]
        slots = slots[kg[slots] > limits["running_share"] * mean_kg]
        yield Reading("stopped_running", slots, VALID, kg[slots], least_share=least)

    if length < hours_in(grid.calendar.year):
        slots = stops.at_the_end(year.altered[Why.ASSUMED_STOP], length)
        mean_kg = np.nan_to_num(hours.mean_kg[slots // length])
        yield Reading("late", slots, VALID, mean_kg, least_share=least)

    slots = np.setdiff1d(stops.blank_stretches(grid, hours, year.read), decided)
    yield Reading("blank_stop", slots, STOPPED, least_share=least)


def _outcome(grid: Grid, hours: Hours, settings: Settings) -> tuple[float, float, float]:
    """Of one stack: its tonnes, the share of its running hours that is unfilled, and its year at
    its mean hour."""
    if not len(hours.history):
        return 0, 1, 0
    filled = substitutes(grid, hours, settings)
    running = len(hours.history) + len(filled)
    tonnes = (hours.history.sum() + np.nansum(filled)) / KG_PER_T
    return tonnes, np.isnan(filled).sum() / running, hours.history.mean() * running / KG_PER_T


def _weighed(
    grid: Grid, year: PollutantYear, reading: Reading, settings: Settings
) -> Iterator[tuple[Any, ...]]:
    stacks, times = np.divmod(reading.slots, grid.shape[1])
    for stack in np.unique(stacks).tolist():
        own, rows = stacks == stack, slice(stack, stack + 1)
        counted = Hours(year.hours.kg[rows], year.hours.state[rows])
        other = Hours(counted.kg.copy(), counted.state.copy())
        other.state[0, times[own]] = np.broadcast_to(reading.state, own.shape)[own]
        other.kg[0, times[own]] = np.broadcast_to(reading.kg, own.shape)[own]
        before, after = (_outcome(grid, each, settings) for each in (counted, other))
        year_t = max(before[2], after[2])
        change_t, open_change = after[0] - before[0], after[1] - before[1]
        if abs(change_t) + abs(open_change) * year_t <= reading.least_share * year_t:
            continue
        values = None if reading.values is None else reading.values[own]
        weights = counted.kg[0, times[own]] if reading.reason == "spike" else None
        first, last = _main_stretch(times[own], counted, values, weights)
        clock = grid.calendar.times[times[own]]
        yield (
            *grid.stacks.select(STACK_KEY).row(stack),
            *(year.pollutant, reading.reason, int(own.sum()), change_t, open_change, year_t),
            None if reading.usual is None else float(reading.usual[stack]),
            *(f"{clock[end].item():%Y-%m-%d %H:%M}" for end in (first, last)),
            None if values is None else str(values[first]),
        )


def _main_stretch(
    times: Counts, hours: Hours, values: np.ndarray | None, weights: Floats | None
) -> tuple[int, int]:
    """The first and last place of the largest run of `times` that no other valid hour divides.

    A decision about that stretch touches no hour that is sound.
    """
    is_sound = hours.is_valid[0].copy()
    is_sound[times] = False
    run = np.cumsum(is_sound)[times]
    if values is not None:
        run = run + np.cumsum(np.append(False, values[1:] != values[:-1]))
    places = np.flatnonzero(run == np.bincount(run, weights).argmax())
    return int(places[0]), int(places[-1])


def of_disputes(
    year: PollutantYear, other: PollutantYear, disputed: pl.DataFrame, hours_in_year: int
) -> list[Reading]:
    """`other` is the year in which the last of the rows that disagree wins."""
    length = year.hours.state.shape[1]
    changed = np.flatnonzero((year.hours.state == INVALID) & (other.hours.state != INVALID))
    stack, hour = np.divmod(changed, length)
    # A period's total is in dispute at its first hour, and that holds for the hours after it.
    found = pl.DataFrame({"slot": stack * hours_in_year + hour, "changed": changed}).join_asof(
        disputed.sort("slot").rename({"slot": "start"}), left_on="slot", right_on="start"
    )
    found = found.filter(pl.col("start") // hours_in_year == pl.col("slot") // hours_in_year)
    readings = []
    for (is_several,), rows in found.group_by(pl.col("files") > 1):
        slots = rows["changed"].to_numpy()
        state, kg = (each.ravel()[slots] for each in (other.hours.state, other.hours.kg))
        reason = "disagreeing" if is_several else "disagreeing_rows"
        readings.append(Reading(reason, slots, state, kg, values=rows["file"].to_numpy()))
    return readings
