"""Makes one row of each hour that has several."""

from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.monitors import marks
from stackledger.reading.registers import disagreements
from stackledger.reading.row_counts import OUTCOMES, by_file
from stackledger.schema.inputs import HOURS
from stackledger.schema.tables import REJECTS
from stackledger.settings import Settings


class Merged(NamedTuple):
    """`hours` has one row a slot. `outcomes` counts the good rows by file and by their fate."""

    hours: pl.DataFrame
    conflicts: pl.DataFrame
    outcomes: pl.DataFrame


def as_they_are(rows: pl.DataFrame) -> Merged:
    """Rows of which no two have one slot."""
    good = rows
    if rows["rejected"].any():
        good = rows.select("file").filter(~rows["rejected"])
        rows = rows.with_columns(note=pl.when("rejected").then(pl.lit("row rejected")))
    used = pl.DataFrame(list(by_file(good["file"]).items()), ["file", "rows"], orient="row")
    outcomes = used.select("file", outcome=pl.lit("used"), rows="rows").cast(OUTCOMES)
    return Merged(rows, REJECTS.empty(), outcomes)


def merge_repeats(rows: pl.DataFrame, settings: Settings, what: str = "this hour") -> Merged:
    """`slot` numbers each row's stack and time.

    Identical rows count once. Rows that fill different columns are put together. Rows that
    disagree leave the hour with no values, which makes it invalid.
    """
    values = [name for name in rows.columns if name in HOURS.names and name not in HOURS.key]
    rows = rows.with_columns(note=pl.when("rejected").then(pl.lit("row rejected")))
    if rows["slot"].n_unique() == rows.height:
        return as_they_are(rows)

    shares_slot = rows["slot"].is_duplicated()
    alone = rows.filter(~shares_slot)
    # A blank value agrees with any other. A blank in a column of flags says "normal".
    said = {name: col(name) for name in values} | {"flag": col("flag_says")}
    shared = rows.filter(shares_slot).sort("rejected", "file", "row")
    meaning = marks.meaning(shared["flag"], settings)
    flag_says = pl.when("has_flags").then(meaning.fill_null("valid")).otherwise(meaning)
    shared = shared.with_columns(flag_says=flag_says.to_physical())
    good = shared.filter(~col("rejected"))
    extremes = good.group_by("slot").agg(
        *(cell.min().alias(f"{name}_min") for name, cell in said.items()),
        *(cell.max().alias(f"{name}_max") for name, cell in said.items()),
    )
    differs = pl.any_horizontal(col(f"{name}_min") != col(f"{name}_max") for name in said)
    conflicting = col("slot").is_in(extremes.filter(differs)["slot"].implode())

    in_conflict = good.filter(conflicting).join(extremes, on="slot")
    compared = {name: cell.fill_null(col(f"{name}_max")) for name, cell in said.items()}
    conflicts = disagreements(in_conflict, ["slot"], compared, what)
    outcome = (
        pl.when(conflicting)
        .then(pl.lit("conflicting"))
        .when(pl.struct("slot", *values).is_first_distinct())
        .then(pl.lit("used"))
        .otherwise(pl.lit("repeated"))
    )
    either = [name for name in ("kg_is_rate", "flow_is_volume") if name in rows.columns]
    merged = (
        shared.group_by("slot")
        .agg(col(*values, *either).max(), pl.exclude(*values, *either).first())
        .with_columns(
            pl.when(~conflicting).then(col(values)).name.keep(),
            note=pl.when(conflicting).then(pl.lit("rows disagree")).otherwise("note"),
        )
    )
    outcomes = [
        count_outcomes(alone.filter(~col("rejected")), pl.lit("used")),
        count_outcomes(good, outcome),
    ]
    return Merged(pl.concat([alone, merged.select(alone.columns)]), conflicts, pl.concat(outcomes))


def count_outcomes(rows: pl.DataFrame, outcome: pl.Expr) -> pl.DataFrame:
    labelled = rows.select("file", outcome=outcome)
    return labelled.group_by("file", "outcome").agg(rows=pl.len().cast(pl.Int64))
