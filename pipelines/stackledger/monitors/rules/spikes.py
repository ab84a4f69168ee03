"""Short runs of valid hours far above their stack's own level."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stackledger.monitors.rules.status import Counts, Floats, Hours, run_lengths
from stackledger.monitors.rules.values import NO_SLOTS


class Spikes(NamedTuple):
    """`usual_kg` is the median running hour of each stack that has any."""

    slots: Counts
    usual_kg: Floats


def find(hours: Hours, limits: Mapping[str, float]) -> Spikes:
    stacks, length = hours.state.shape
    found, usual_kg = [NO_SLOTS], np.full(stacks, np.nan)
    # Spikes raise the mean, so this screen is wider than the rule.
    stands_out = hours.highest_kg > limits["spike_times_quartile"] * 0.75 * hours.mean_kg
    for stack in np.flatnonzero(stands_out):
        kg = hours.history[hours.bounds[stack] : hours.bounds[stack + 1]]
        usual_kg[stack], quartile = np.quantile(kg[kg > 0], [0.5, 0.75])
        least = max(
            limits["spike_times_median"] * usual_kg[stack],
            limits["spike_times_quartile"] * quartile,
        )
        # Places among the valid hours, so that an invalid one does not end a run.
        places = np.flatnonzero(kg > least)
        places = places[run_lengths(places, length + 1) <= limits["spike_run_hours"]]
        found.append(stack * length + np.flatnonzero(hours.is_valid[stack])[places])
    return Spikes(np.concatenate(found), usual_kg)
