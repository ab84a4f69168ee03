"""Survey rows to estimates. Each source type has one function that accounts for it."""

from collections.abc import Callable

import polars as pl

from stackledger import reference
from stackledger.accounting import power
from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.schema.tables import ESTIMATES
from stackledger.settings import Settings

# Bounds the memory of the working columns, of which there are many for each estimate.
_ROWS_AT_ONCE = 20_000


def _awaiting_monitor(survey: pl.DataFrame, settings: Settings) -> pl.LazyFrame:
    """A `monitored` row only places a unit. These gaps stand until a monitor's figures come."""
    pollutants = pl.LazyFrame({"pollutant": MAIN_POLLUTANTS})
    return (
        survey.lazy()
        .select("year", "enterprise_id", "unit_id", "process")
        .unique()
        .join(pollutants, how="cross")
        .with_columns(
            method=pl.lit("cems"),
            match=pl.lit("gap"),
            flags=pl.lit("no_monitor"),
            note=pl.lit("the unit is accounted by monitor only, and has no valid hour of this"),
        )
    )


_ACCOUNTANTS: dict[str, Callable[[pl.DataFrame, Settings], pl.LazyFrame]] = {
    "power": power.estimate,
    "monitored": _awaiting_monitor,
}


def estimate(survey: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Every figure that the survey alone gives, and a gap for each that it cannot."""
    process = reference.lookup("common/source_types", "source_type", "stack_process")
    unit = reference.lookup("common/pollutants", "pollutant", "unit")
    estimates = [ESTIMATES.empty()]
    for (source_type,), rows in survey.with_columns(process=process).group_by("source_type"):
        for some in rows.iter_slices(_ROWS_AT_ONCE):
            found = _ACCOUNTANTS[str(source_type)](some, settings).with_columns(unit=unit)
            estimates.append(ESTIMATES.pad(found).select(ESTIMATES.names).collect())
    return ESTIMATES.conform(pl.concat(estimates))


def gaps_of(rejected: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A gap for each figure that rejected rows would have given, so that no total looks whole."""
    wanted = estimate(rejected, settings).select(*ESTIMATES.key, "unit").unique()
    gaps = wanted.with_columns(
        match=pl.lit("gap"),
        flags=pl.lit("rejected_row"),
        note=pl.lit("a survey row of this unit was rejected: see rejects"),
    )
    return ESTIMATES.conform(ESTIMATES.pad(gaps))
