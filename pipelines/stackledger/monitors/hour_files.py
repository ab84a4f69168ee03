"""The files of cems_hours: each holds a quarter of some stacks, in order of stack and time."""

import base64
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import polars as pl

from stackledger.schema.model import Table
from stackledger.support import database, digests
from stackledger.warehouse.cache import Cache, link

FILE = "cems_hours.parquet"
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


def keep_quarters(
    hours: pl.DataFrame, table: Table, starts: Sequence[int], length: int, cache: Cache, kind: str
) -> list[str]:
    """Keep each quarter under a digest of its rows, and return those.

    `hours` has `length` rows for each stack in turn. A quarter that is kept already is not written.
    """
    hours = hours.select(name for name in table.names if name in hours.columns)
    of_rows = hours.hash_rows().to_numpy().reshape(-1, length)
    keys = []
    for first, beyond in pairwise([*starts, length]):
        quarter = pl.concat(
            hours.slice(start + first, beyond - first) for start in range(0, hours.height, length)
        )
        # A note is hashed as its number, so the digest takes in what the numbers stand for.
        used = quarter["note"].unique().drop_nulls().sort()
        key = digests.key(
            table.names,
            int(of_rows[:, first:beyond].sum()),
            used.to_list(),
            used.to_physical().to_list(),
        )
        if not cache.has(kind, key):
            with cache.building(kind, key) as folder:
                write(quarter, table, folder / FILE)
        keys.append(key)
    return keys


def copy(source: Path, stays: pl.Expr, target: Callable[[], Path], *, even_empty: bool) -> None:
    """The rows that stay. If they all do, the two files share their bytes."""
    hours = database.scan_parquet(source)
    every, some = hours.select(every=stays.all(), some=stays.any()).collect().row(0)
    if every and (some or even_empty):
        link(source, target())
    elif some or even_empty:
        hours.filter(stays).sink_parquet(target(), compression="snappy")
