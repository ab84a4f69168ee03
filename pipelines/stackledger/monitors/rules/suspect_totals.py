"""Daily and monthly totals that may be in another unit, or may run from New Year."""

import numpy as np

from stackledger.monitors.rules.status import Counts, Flags, Floats, Hours
from stackledger.monitors.rules.values import NO_SLOTS
from stackledger.standards.units import KG_PER_T

# Totals this far below their stack's others may be in tonnes.
_TIMES_LOWER = (300, 3000)
_LEAST_HOURS, _LEAST_MONTHS = 168, 7


def in_tonnes(hours: Hours, is_spread: Flags) -> tuple[Counts, Floats]:
    """The slots whose totals are about a thousandth of their stack's others, and those × 1000."""
    found, length = [NO_SLOTS], is_spread.shape[1]
    for stack in np.flatnonzero(is_spread.any(axis=1)):
        places = np.flatnonzero(is_spread[stack] & hours.is_valid[stack] & (hours.kg[stack] > 0))
        if len(places):
            kg = hours.kg[stack, places]
            lower = np.quantile(kg, 0.9) / kg
            low = places[(lower > _TIMES_LOWER[0]) & (lower < _TIMES_LOWER[1])]
            # A day of starting up may be as low, but not a week of them.
            found.append(stack * length + low if len(low) > _LEAST_HOURS else NO_SLOTS)
    slots = np.concatenate(found)
    return slots, hours.kg.ravel()[slots] * KG_PER_T


def to_date(hours: Hours, is_spread: Flags, month_starts: Counts) -> tuple[Counts, Floats]:
    """The slots of months that each hold all those before them, and their masses less those."""
    slots, masses, length = [NO_SLOTS], [np.zeros(0)], is_spread.shape[1]
    month = np.searchsorted(month_starts, np.arange(length), side="right") - 1
    for stack in np.flatnonzero(is_spread.any(axis=1)):
        places = np.flatnonzero(is_spread[stack] & hours.is_valid[stack])
        kg = hours.kg[stack, places]
        sums = np.bincount(month[places], kg)
        if len(sums) < _LEAST_MONTHS or not sums[0] > 0:
            continue
        own = np.diff(sums, prepend=0)
        # A plant that only grows seldom adds so much in every month.
        if (own >= 0).all() and sums[-1] > len(sums) / 2 * sums[0]:
            slots.append(stack * length + places)
            masses.append(kg * (own / sums)[month[places]])
    return np.concatenate(slots), np.concatenate(masses)
