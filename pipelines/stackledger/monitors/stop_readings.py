"""Hours that count as stopped though they may have run, and the other way round."""

from collections.abc import Iterator

import numpy as np

from stackledger.monitors import stops
from stackledger.monitors.grid import Grid
from stackledger.monitors.other_readings import Reading
from stackledger.monitors.pollutant_year import PollutantYear, Why
from stackledger.monitors.rules import findings, patterns
from stackledger.monitors.rules.status import INVALID, STOPPED, VALID, Counts, Flags, run_lengths
from stackledger.monitors.rules.values import NO_SLOTS
from stackledger.schema.inputs import hours_in
from stackledger.standards import reference


def of(grid: Grid, year: PollutantYear) -> Iterator[Reading]:
    hours, length, kg = year.hours, grid.shape[1], year.hours.kg.ravel()
    limits = reference.thresholds("monitors/findings")
    least, decided = limits["least_doubt_share"], year.altered.get(Why.DECIDED, NO_SLOTS)
    if grid.absent.any():
        yield from _of_omitted(grid, year)

    slots = findings.stopped_but_running(hours, year.read, findings.Thresholds.of(limits))
    if len(slots := np.setdiff1d(slots, decided)):
        mean_kg = hours.mean_kg[slots // length]
        slots = slots[kg[slots] > limits["running_share"] * mean_kg]
        yield Reading("stopped_running", slots, VALID, kg[slots], least_share=least)

    slots = np.setdiff1d(stops.blank_stretches(grid, hours, year.read), decided)
    yield Reading("blank_stop", slots, STOPPED, least_share=least)


def _of_omitted(grid: Grid, year: PollutantYear) -> Iterator[Reading]:
    """Of two readings for one reason, the one that is farther from what counts is kept."""
    least = reference.thresholds("monitors/findings")["least_doubt_share"]
    operating_hours = grid.stacks["operating_hours"].to_numpy()
    mean_kg, length = np.nan_to_num(year.hours.mean_kg), grid.shape[1]

    slots = _beyond_the_survey(grid, year)
    yield Reading("assumed_stop", slots, INVALID, usual=operating_hours)
    yield Reading("assumed_stop", slots, VALID, mean_kg[slots // length], operating_hours)

    slots = year.altered[Why.UNDELIVERED]
    yield Reading("undelivered", slots, STOPPED, usual=operating_hours)
    yield Reading("undelivered", slots, VALID, mean_kg[slots // length], operating_hours)

    late = _late(grid, year)
    slots = np.intersect1d(late, year.altered[Why.ASSUMED_STOP], assume_unique=True)
    yield Reading("late", slots, VALID, mean_kg[slots // length], least_share=least)

    slots = np.setdiff1d(_perhaps_stopped(grid, year), late, assume_unique=True)
    yield Reading("omitted_stop", slots, STOPPED, least_share=least)


def _is_carried(grid: Grid) -> Flags:
    return grid.stacks["is_carried"].to_numpy()


def _has_totals(grid: Grid) -> Flags:
    if grid.is_spread is None:
        return np.zeros(grid.shape[0], np.bool_)
    return np.asarray(grid.is_spread.any(axis=1))


def _beyond_the_survey(grid: Grid, year: PollutantYear) -> Counts:
    """The assumed stops of stacks that have run longer than the survey says without them.

    That proves less where the survey is last year's, or where a day's total stands for its hours.
    """
    limits, length = reference.thresholds("monitors/findings"), grid.shape[1]
    slots = year.altered[Why.ASSUMED_STOP]
    if not len(slots):
        return slots
    slots = slots[stops.overran(grid, year.hours.state, year.hours.kg)[slots // length]]
    has_totals, is_carried, omitted = _has_totals(grid), _is_carried(grid), grid.often_omitted
    # A plant that works in shifts sends nothing for its weekends and holidays.
    has_shifts = has_totals | (is_carried & (omitted > limits["shifts_omit_share"]))
    seldom_runs = (has_totals | is_carried) & (omitted > limits["standby_omits_share"])
    is_long = run_lengths(slots, length) > limits["spike_run_hours"]
    return np.compress(
        (is_long | ~has_shifts[slots // length]) & ~seldom_runs[slots // length], slots
    )


def _late(grid: Grid, year: PollutantYear) -> Counts:
    """The last hours of a year in progress, where they have no row and may be yet to come.

    A survey of this year says how long the plant has run. One that is carried only guesses.
    """
    limits, length = reference.thresholds("monitors/findings"), grid.shape[1]
    if length == hours_in(grid.calendar.year) or not _is_carried(grid).any():
        return NO_SLOTS
    slots = stops.at_the_end(np.flatnonzero(grid.absent & _is_carried(grid)[:, None]), length)
    lengths = run_lengths(slots, length)
    is_assumed = np.isin(slots, stops.at_the_end(year.altered[Why.ASSUMED_STOP], length))
    return np.compress(
        (lengths > limits["late_hours"]) & (is_assumed | (lengths <= limits["latest_hours"])), slots
    )


def _perhaps_stopped(grid: Grid, year: PollutantYear) -> Counts:
    """Invalid hours with no row, where the files seem to leave stops out and no survey of the
    year says how long the plant ran."""
    limits, length = reference.thresholds("monitors/findings"), grid.shape[1]
    hours, is_carried = year.hours, _is_carried(grid)
    is_unknown = is_carried | (grid.stacks["operating_hours"].is_null().to_numpy())
    has_shifts = is_unknown & (grid.often_omitted > limits["shifts_omit_share"])
    has_stopped = is_carried & (hours.count(year.altered[Why.ASSUMED_STOP]) > 0)
    if not (has_shifts | has_stopped).any():
        return NO_SLOTS
    slots = np.flatnonzero(grid.absent & (has_shifts | has_stopped)[:, None])
    is_long = run_lengths(slots, length) > limits["spike_run_hours"]
    slots = slots[(is_long | has_shifts[slots // length]) & (hours.state.ravel()[slots] == INVALID)]
    explained = (
        year.altered.get(Why.DECIDED, NO_SLOTS),
        year.altered[Why.UNDELIVERED],
        patterns.between_totals(grid.absent, grid.is_spread, year.read),
    )
    return np.setdiff1d(slots, np.concatenate(explained))
