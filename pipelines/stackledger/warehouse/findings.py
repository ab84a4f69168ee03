"""The checks and rejects of a run that has not published, kept where a person can open them."""

from contextlib import suppress

import polars as pl

from stackledger.schema.tables import CHECKS, REJECTS
from stackledger.support import spreadsheets
from stackledger.warehouse.layout import Warehouse

_MOST_ROWS_IN_CSV = 100_000


def save(warehouse: Warehouse, name: str, rows: pl.LazyFrame) -> None:
    """Everything as Parquet, and as much as a spreadsheet is good for as CSV."""
    warehouse.findings.mkdir(exist_ok=True)
    rows.sink_parquet(warehouse.findings / f"{name}.parquet")
    shown = rows.head(_MOST_ROWS_IN_CSV).drop("cases", strict=False).collect()
    # Excel on Windows locks a CSV that is open, which is no reason to stop a run.
    with suppress(PermissionError):
        spreadsheets.write_csv([shown], warehouse.findings / f"{name}.csv")


def clear(warehouse: Warehouse) -> None:
    for table in (CHECKS, REJECTS):
        for suffix in ("csv", "parquet"):
            with suppress(OSError):
                (warehouse.findings / f"{table.name}.{suffix}").unlink()
    with suppress(OSError):
        warehouse.findings.rmdir()
