"""The files of cems_hours: each holds whole years of some stacks, in order."""

import base64
from pathlib import Path

import polars as pl

from stackledger.schema.model import Table
from stackledger.support import database
from stackledger.warehouse.cache import link

_NO_TEXT = pl.Enum([""])


def write(hours: pl.DataFrame, table: Table, path: Path) -> None:
    """Text may come dictionary-coded, which is quick to write. Readers are told that it is text."""
    import pyarrow as pa

    def column(name: str, dtype: pl.DataType) -> pl.Expr:
        if name not in hours.columns:
            return pl.lit(None, _NO_TEXT if dtype == pl.String else dtype).alias(name)
        return pl.col(name) if dtype == pl.String else pl.col(name).cast(dtype)

    plain = pa.schema(table.empty().to_arrow().schema).serialize()
    hours.select(column(name, dtype) for name, dtype in table.schema.items()).write_parquet(
        path,
        compression="snappy",
        statistics=False,
        metadata={"ARROW:schema": base64.b64encode(plain.to_pybytes()).decode()},
    )


def copy(source: Path, stays: pl.Expr, target: Path, *, even_empty: bool) -> None:
    """The rows that stay. If they all do, the two files share their bytes."""
    hours = database.scan_parquet(source)
    every, some = hours.select(every=stays.all(), some=stays.any()).collect().row(0)
    if every and (some or even_empty):
        link(source, target)
    elif some or even_empty:
        hours.filter(stays).sink_parquet(target, compression="snappy")
