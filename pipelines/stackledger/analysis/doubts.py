"""An enterprise's links, doubts and decisions, written out."""

from collections.abc import Iterator, Sequence

import polars as pl
from polars import col

from stackledger.analysis.arithmetic import number
from stackledger.analysis.enterprise_records import EnterpriseRecords
from stackledger.schema import tables
from stackledger.standards import reference


def described_decision() -> pl.Expr:
    """A row of applied_decisions, in a line."""
    return pl.concat_str(
        "action",
        pl.when(col("action") == "accept").then("doubt_id").otherwise("value"),
        "on " + col("stack_id"),
        "pollutant",
        "from " + col("from"),
        "to " + col("to"),
        pl.format(
            "({})", pl.concat_str("reason", "decided_by", separator=" — ", ignore_nulls=True)
        ),
        separator=" ",
        ignore_nulls=True,
    )


def of_enterprise(records: EnterpriseRecords, wanted: Sequence[str]) -> Iterator[str]:
    """Its totals that are in doubt, the links that took more than a name, and its decisions."""
    called = dict(reference.table("common/pollutants").select("pollutant", "name").rows())
    for total in records.rows(tables.INVENTORIES[3]):
        if total["doubt_t"] and (not wanted or total["pollutant"] in wanted):
            emitted = "unknown" if total["emitted"] is None else number(total["emitted"])
            doubt = f"{number(total['doubt_t'])} {total['unit']} in doubt"
            yield f"{called[total['pollutant']]} in all: {emitted}, with {doubt}"
    for link in records.rows(tables.LINKS):
        if link["how"] != "exact":
            point = f"{link['source_enterprise']} {link['source_stack']} in {link['file']}"
            fate = f"is stack {link['stack_id']}" if link["counted"] else "does not count"
            yield f"Link: {point} {fate} ({link['how']})"
    decisions = pl.DataFrame(
        records.rows(tables.APPLIED_DECISIONS), tables.APPLIED_DECISIONS.schema
    )
    lines = pl.format("Decision in {} row {}: {}", "file", "row", described_decision())
    yield from decisions.select(lines.unique(maintain_order=True)).to_series()


def of_figure(records: EnterpriseRecords, keys: dict[str, str], unit: str) -> Iterator[str]:
    for part in sorted(
        records.rows(tables.DOUBT_PARTS, **keys), key=lambda row: -row["at_stake_t"]
    ):
        for doubt in records.rows(tables.DOUBTS, doubt_id=part["doubt_id"]):
            state = "Accepted doubt" if doubt["decided"] else "In doubt"
            yield f"{state}: {number(part['at_stake_t'])} {unit}. {doubt['evidence']}"
            if doubt["pollutant"] == keys["pollutant"]:
                yield f"  the other reading is {number(doubt['alternative_t'])} {unit}"
            if not doubt["decided"]:
                yield f"  {doubt['action']} Its doubt_id is {doubt['doubt_id']}"
