"""The rows of `cems_hours`: each hour's readings, with its status, its mass and a note."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from stackledger.monitors import merging
from stackledger.monitors.grid import Grid
from stackledger.monitors.pollutant_year import PollutantYear, Why
from stackledger.monitors.rules.flow import FROM_FUEL, FROM_VELOCITY
from stackledger.monitors.rules.status import INVALID, Counts, Flags, States
from stackledger.monitors.stops import Stops
from stackledger.schema.inputs import STACK_KEY

_STATUS = pl.Enum(["valid", "stopped", "substituted", "unfilled"])
# An invalid hour that was filled keeps its code, which here reads as substituted.
_UNFILLED = 3
_FLOWS = {FROM_VELOCITY: "flow computed from velocity", FROM_FUEL: "flow computed from fuel"}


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
    monitored = (np.diff(hours.bounds) > 0) | (hours.count(invalid[~is_unfilled]) > 0)
    if monitored.all():
        return columns
    of_each_hour = pl.Series(np.repeat(monitored, hours.state.shape[1]))
    return columns.select(pl.when(of_each_hour).then(pl.all()).name.keep())


def notes(
    grid: Grid,
    stopped: Stops,
    years: Iterable[PollutantYear],
    flow_from: States | None,
    decided: Flags,
) -> pl.Series:
    """Why each hour is not simply as its row gives it."""
    words, note = list(merging.NOTES), np.zeros(grid.absent.size, np.uint16)
    if "note" in grid.frame.columns:
        note += grid.frame["note"].to_physical().fill_null(0).to_numpy()

    def number(text: str) -> int:
        if text not in words:
            words.append(text)
        return words.index(text)

    def append(slots: Counts, text: str) -> None:
        old, places = np.unique(note[slots], return_inverse=True)
        both = (
            w if text in w else f"{w}; {text}".removeprefix("; ") for w in (words[n] for n in old)
        )
        note[slots] = np.array(list(map(number, both)), np.uint16)[places]

    note[grid.absent.ravel()] = number("no row")
    altered = [
        (why, each.pollutant, slots) for each in years for why, slots in each.altered.items()
    ]
    for why, _, slots in altered:
        if why.startswith("no row"):
            note[slots] = number(why.value)
    note[stopped.out_of_service.ravel()] = number("outside the service dates")
    note[decided.ravel()] = number(Why.DECIDED.value)
    for why, pollutant, slots in altered:
        if len(slots) and not why.startswith("no row"):
            append(slots, why.format(pollutant))
    for origin, text in _FLOWS.items() if flow_from is not None else ():
        append(np.flatnonzero(flow_from == origin), text)
    texts = pl.Series(words, dtype=pl.Enum(words)).gather(note)
    return pl.select(note=pl.when(pl.Series(note > 0)).then(texts))["note"]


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
