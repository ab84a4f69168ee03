"""When each stack stood still: by its marks, its service dates, and the rows that are left out."""

from typing import NamedTuple

import numpy as np

from stackledger.monitors import marks
from stackledger.monitors.grid import Grid
from stackledger.monitors.rules import status
from stackledger.monitors.rules.status import Counts, Flags, States
from stackledger.settings import Settings

SERVICE = ("in_service_from", "in_service_to")


class Stops(NamedTuple):
    """What holds for all of a stack's pollutants.

    `marks` is each hour's state by its `flag` and the service dates. `absence_order` is the order
    in which the hours with no row, which `may_be_stops`, are taken as stopped.
    """

    out_of_service: Flags
    marks: States
    may_be_stops: Flags
    absence_order: tuple[Counts, Counts]


def find(grid: Grid, settings: Settings) -> Stops:
    outside = _out_of_service(grid)
    has_hours = grid.stacks["operating_hours"].is_not_null().to_numpy()[:, None]
    omitted = grid.absent & ~outside & has_hours
    return Stops(
        outside,
        marked(grid, "flag", settings) | outside.view(np.uint8),
        omitted,
        status.absence_order(omitted),
    )


def marked(grid: Grid, column: str, settings: Settings) -> States:
    """The state that a column of marks gives each hour. A blank is valid."""
    if column not in grid.frame.columns:
        return np.zeros(grid.shape, np.uint8)
    meanings = marks.meaning(grid.frame[column], settings)
    return meanings.to_physical().fill_null(0).to_numpy().reshape(grid.shape)


def _out_of_service(grid: Grid) -> Flags:
    day = grid.times.dt.date().to_numpy()
    first, last = (grid.stacks[name].to_numpy()[:, None] for name in SERVICE)
    if np.isnat(first).all() and np.isnat(last).all():
        return np.zeros(grid.shape, np.bool_)
    outside: Flags = (day < first) | (day > last)
    return outside
