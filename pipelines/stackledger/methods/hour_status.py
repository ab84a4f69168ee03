"""Whether each monitor hour is valid, stopped or invalid, and the mass of the valid ones.

The frames here hold every hour of a year for some stacks, in order of `stack` and time.
"""

import polars as pl
from polars import col

from stackledger.schema.inputs import STATE

KG_PER_MG = 1e-6


def concentration_mg_m3(pollutant: str, mg_m3_per_ppm: float | None) -> pl.Expr:
    by_mass = col(f"{pollutant}_mg_m3")
    if mg_m3_per_ppm is None:
        return by_mass
    return by_mass.fill_null(col(f"{pollutant}_ppm") * mg_m3_per_ppm)


def computed_kg() -> pl.Expr:
    """The measured concentration × flow. The O2-corrected concentration is never used for mass."""
    usable = (col("mg_m3") >= 0) & (col("flow_nm3_h") >= 0)
    return pl.when(usable).then(col("mg_m3") * col("flow_nm3_h") * KG_PER_MG)


def mass_kg() -> pl.Expr:
    """The file's own mass where it gives one. Null where a value is negative or missing."""
    negative = pl.any_horizontal(col("reported_kg", "mg_m3") < 0).fill_null(False)
    return pl.when(~negative).then(col("reported_kg").fill_null(computed_kg()))


def state() -> pl.Expr:
    """The hour's mark and the pollutant's own both count: a stop first, then a fault."""
    marks = col("meaning", "own_meaning")
    stopped = col("out_of_service") | pl.any_horizontal(marks == "stopped")
    sound = pl.all_horizontal(marks.ne_missing("invalid"))
    return (
        pl.when(stopped)
        .then(pl.lit("stopped", STATE))
        .when(sound & col("kg").is_not_null())
        .then(pl.lit("valid", STATE))
        .otherwise(pl.lit("invalid", STATE))
    )


def absence_order(hours: pl.DataFrame) -> pl.Series:
    """1, 2, 3… over each stack's hours with no row: the longest run first, the earlier on a tie."""
    absent = (
        hours.select("stack", "absent", "out_of_service", "operating_hours")
        .with_row_index("slot")
        .filter("absent", ~col("out_of_service"), col("operating_hours").is_not_null())
        .with_columns(length=run_length())
        .sort("stack", "length", "slot", descending=[False, True, False])
        .with_columns(order=pl.int_range(1, pl.len() + 1).over("stack"))
    )
    order = pl.repeat(None, hours.height, dtype=pl.Int64, eager=True)
    return order.scatter(absent["slot"], absent["order"])


def assumed_stopped() -> pl.Expr:
    """Exports omit stopped hours, so absences count as stops until the survey's hours remain."""
    excess = (col("state") != "stopped").sum().over("stack") - col("operating_hours")
    return (col("absence_order") <= excess).fill_null(False)


def run_length() -> pl.Expr:
    """For some hours picked from a year, the length of the run of consecutive `slot`s of each."""
    starts = (col("slot") != col("slot").shift() + 1) | (col("stack") != col("stack").shift())
    return pl.len().over(starts.fill_null(True).cum_sum())


def classify(readings: pl.DataFrame) -> pl.DataFrame:
    """Add `state`, `assumed_stopped` and `kg`, which is 0 when stopped and null when invalid."""
    return (
        readings.with_columns(kg=mass_kg())
        .with_columns(state=state())
        .with_columns(assumed_stopped=assumed_stopped())
        .with_columns(
            state=pl.when("assumed_stopped").then(pl.lit("stopped", STATE)).otherwise("state")
        )
        .with_columns(
            kg=pl.when(col("state") == "valid").then("kg").when(col("state") == "stopped").then(0.0)
        )
    )
