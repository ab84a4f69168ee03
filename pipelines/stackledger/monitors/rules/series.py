"""What a stack's year looks like, from one hour in seven: enough to compare it with others."""

import numpy as np

from stackledger.monitors.rules.status import Counts, Floats, Hours, Readings

# It shares no factor with 24, so every hour of the day is sampled.
_EVERY = 7
_LEAST_SAMPLES, _LEAST_SPREAD = 3, 0.005
_GOLDEN_RATIO = 1.618033988749895


def digests(hours: Hours, month_starts: Counts) -> Floats:
    """For each stack and month, a number that only the same masses in the same order would give.

    It is NaN where the masses hardly vary, since two flat series may be equal by chance.
    """
    is_running = hours.is_valid[:, ::_EVERY] & (hours.kg[:, ::_EVERY] > 0)
    kg = np.where(is_running, hours.kg[:, ::_EVERY], 0)
    starts = np.minimum(-(-month_starts // _EVERY), kg.shape[1] - 1)
    weights = 1 + (np.arange(kg.shape[1]) ** 2 * _GOLDEN_RATIO) % 1
    count, total, squares, digest = (
        np.add.reduceat(each, starts, axis=1)
        for each in (is_running * 1.0, kg, kg**2, kg * weights)
    )
    varies = count * squares > total**2 * (1 + _LEAST_SPREAD**2)
    return np.where(varies & (count >= _LEAST_SAMPLES), digest, np.nan)


def mean_flow(hours: Hours, readings: Readings) -> Floats:
    """For each stack, over its valid hours; NaN if it has no flow."""
    flow = readings.flow_nm3_h[:, ::_EVERY]
    known = hours.is_valid[:, ::_EVERY] & (flow >= 0)
    with np.errstate(invalid="ignore"):
        return np.where(known, flow, 0).sum(axis=1) / known.sum(axis=1)
