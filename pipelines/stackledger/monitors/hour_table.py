"""The rows of `cems_hours`: each hour's readings, with its status, its mass and a note."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from stackledger.monitors import minutes
from stackledger.monitors.grid import Grid
from stackledger.monitors.pollutant_year import PollutantYear
from stackledger.monitors.rules.status import INVALID, Counts, Flags, States
from stackledger.monitors.stops import Stops
from stackledger.schema.inputs import STACK_KEY

_STATUS = pl.Enum(["valid", "stopped", "substituted", "unfilled"])
# An invalid hour that was filled keeps its code, which here reads as substituted.
_UNFILLED = 3
_NOTES = (
    *minutes.NOTES,
    "no row",
    "no row; taken as stopped",
    "outside the service dates",
    "set by a decision",
)
_FLOWS = ("", "flow computed from velocity", "flow computed from fuel")


def pollutant_columns(year: PollutantYear) -> pl.DataFrame:
    """Its status and the mass that counts. Both are null for a stack that does not monitor it."""
    hours, is_unfilled = year.hours, np.isnan(year.substitutes)
    invalid = hours.slots(INVALID)
    status = hours.state.flatten()
    status[invalid[is_unfilled]] = _UNFILLED
    # Written in place: `kg` means nothing in the hours that are not valid.
    kg = hours.kg.ravel()
    kg[hours.other_slots] = 0
    kg[invalid] = year.substitutes
    columns = pl.DataFrame(
        {
            f"{year.pollutant}_status": pl.Series(status).cat.to(_STATUS),
            f"{year.pollutant}_emitted_kg": pl.Series(kg, nan_to_null=bool(is_unfilled.any())),
        }
    )
    monitored = np.diff(hours.bounds) > 0
    if monitored.all():
        return columns
    of_each_hour = pl.Series(np.repeat(monitored, hours.state.shape[1]))
    return columns.select(pl.when(of_each_hour).then(pl.all()).name.keep())


def notes(
    grid: Grid, stopped: Stops, assumed: Iterable[Counts], flow_from: States | None, decided: Flags
) -> pl.Series:
    """Why each hour is not simply as its row gives it. `assumed` has each pollutant's stops."""
    note = np.zeros(grid.absent.size, np.uint8)
    if "note" in grid.frame.columns:
        note += grid.frame["note"].to_physical().fill_null(0).to_numpy()
    note[grid.absent.ravel()] = _NOTES.index("no row")
    for slots in assumed:
        note[slots] = _NOTES.index("no row; taken as stopped")
    note[stopped.out_of_service.ravel()] = _NOTES.index("outside the service dates")
    note[decided.ravel()] = _NOTES.index("set by a decision")
    if flow_from is not None:
        note += flow_from.ravel() * np.uint8(len(_NOTES))
    words = pl.Enum(["; ".join(filter(None, (each, flow))) for flow in _FLOWS for each in _NOTES])
    return pl.select(note=pl.when(pl.Series(note > 0)).then(pl.Series(note).cat.to(words)))["note"]


def assemble(grid: Grid, added: Iterable[pl.Series]) -> pl.DataFrame:
    def of_each_hour(name: str) -> pl.Series:
        names = grid.stacks[name]
        return names.cast(pl.Enum(names.unique(maintain_order=True))).gather(grid.stack_numbers)

    return grid.frame.with_columns(
        *added,
        *map(of_each_hour, STACK_KEY),
        year=grid.times[0].year,
        time=pl.Series(np.tile(grid.times.to_numpy(), grid.shape[0])),
    )
