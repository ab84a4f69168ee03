"""A plant's own lists about its lines: its ledger of solid waste, and its noisy equipment."""

from collections.abc import Iterable

import polars as pl

from stackledger.reading.batches import TOTAL, Batch
from stackledger.reading.registers import Register, read_register
from stackledger.reading.source import Source
from stackledger.schema.inputs import UNIT_KEY
from stackledger.schema.model import Table
from stackledger.settings import Settings


def read(
    sources: Iterable[Source], table: Table, units: pl.DataFrame, settings: Settings
) -> Register:
    """`units` has the key of each unit in the survey."""
    known = units.select(pl.struct(UNIT_KEY)).to_series().implode()

    def clean(batch: Batch) -> None:
        what = "waste" if "waste" in table.names else "equipment"
        batch.pass_over(pl.col(what).str.contains(TOTAL))
        batch.refuse(
            ~pl.struct(UNIT_KEY).is_in(known), "unit_id", "that year's survey has no such unit"
        )

    return read_register(sources, table, clean, settings)
