"""Substitutes for invalid monitor hours.

A rule is a list of tiers (coefficients/monitors/gap_fill.csv). An invalid hour takes the first
tier whose capture it meets and whose length its gap fits; with none, it stays unfilled.

Each statistic is over a stretch of `Hours.history`. For an invalid hour, its own stack's valid
hours are those from `first` up to `end`, and `next` is the first of them that comes after it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stackledger.monitors.rules.status import INVALID, STOPPED, Counts, Floats, Hours, run_lengths


class Tier(NamedTuple):
    period: str
    capture_from_pct: float
    gap_up_to_hours: int | None
    statistic: str
    window_hours: int


class Gaps(NamedTuple):
    first: Counts
    next: Counts
    end: Counts
    length: Counts


def _over(reduce: np.ufunc, history: Floats, start: Counts, stop: Counts) -> Floats:
    """Of each stretch. The hours of one gap have the same, which is reduced once."""
    is_new = (np.diff(start, prepend=-1) != 0) | (np.diff(stop, prepend=-1) != 0)
    edges = np.stack([start[is_new], stop[is_new]], axis=1)
    reduced, is_last = np.empty(len(edges)), edges[:, 1] == len(history)
    if not is_last.all():
        reduced[~is_last] = reduce.reduceat(history, edges[~is_last].ravel())[::2]
    if is_last.any():
        # An edge must lie within the array, so the stretches that reach its end get a longer one.
        first = edges[is_last].min()
        tail = np.append(history[first:], 0)
        reduced[is_last] = reduce.reduceat(tail, edges[is_last].ravel() - first)[::2]
    return reduced[np.cumsum(is_new) - 1]


def previous_max(history: Floats, gaps: Gaps, window: int) -> Floats:
    """HJ 75: the largest of the last `window` valid hours; with none before, of the next."""
    stop = np.where(gaps.next > gaps.first, gaps.next, np.minimum(gaps.first + window, gaps.end))
    return _over(np.maximum, history, np.maximum(stop - window, gaps.first), stop)


def _mean_around(history: Floats, gaps: Gaps, reach: Counts | int) -> Floats:
    start = np.maximum(gaps.next - reach, gaps.first)
    stop = np.minimum(gaps.next + reach, gaps.end)
    return _over(np.add, history, start, stop) / (stop - start)


def mean_either_side(history: Floats, gaps: Gaps, window: int) -> Floats:
    return _mean_around(history, gaps, window)


def mean_either_side_widening(history: Floats, gaps: Gaps, window: int) -> Floats:
    """At least `window` valid hours on each side, and as many as the gap is long."""
    return _mean_around(history, gaps, np.maximum(gaps.length, window))


def year_mean(history: Floats, gaps: Gaps, window: int) -> Floats:
    return _mean_around(history, gaps, gaps.end - gaps.first)


_STATISTICS: dict[str, Callable[[Floats, Gaps, int], Floats]] = {
    statistic.__name__: statistic
    for statistic in (previous_max, mean_either_side, mean_either_side_widening, year_mean)
}


def capture_pct(hours: Hours, starts: Counts) -> Floats:
    """Valid ÷ not stopped, for each stack and period; NaN where it did not run."""
    running = np.diff(starts, append=hours.state.shape[1]) - hours.count(
        hours.slots(STOPPED), starts
    )
    with np.errstate(invalid="ignore"):
        return 100 * (running - hours.count(hours.slots(INVALID), starts)) / running


def substitutes(hours: Hours, tiers: Sequence[Tier], starts: Counts) -> Floats:
    """For each invalid hour in order, its mass, or NaN. `starts` are the rule's periods'."""
    slots, length = hours.slots(INVALID), hours.state.shape[1]
    stack, hour = np.divmod(slots, length)
    following = slots - np.flatnonzero(hours.state.ravel()[hours.other_slots] == INVALID)
    gaps = Gaps(hours.bounds[stack], following, hours.bounds[stack + 1], run_lengths(slots, length))
    capture = capture_pct(hours, starts)[stack, np.searchsorted(starts, hour, side="right") - 1]

    filled = np.full(len(slots), np.nan)
    for tier in tiers:
        fits = np.isnan(filled) & (capture >= tier.capture_from_pct)
        if tier.gap_up_to_hours is not None:
            fits &= gaps.length <= tier.gap_up_to_hours
        if fits.any():
            taken = Gaps(*(each[fits] for each in gaps))
            filled[fits] = _STATISTICS[tier.statistic](hours.history, taken, tier.window_hours)
    return filled
