"""The files of cems_hours: each holds a quarter of some stacks, in order of stack and time."""

import base64
import functools
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import polars as pl

from stackledger.schema.inputs import STACK_KEY
from stackledger.schema.model import Table
from stackledger.support import database, digests
from stackledger.warehouse.cache import Cache, link

FILE = "cems_hours.parquet"
_NO_TEXT = pl.Enum([""])


def write(hours: pl.DataFrame, table: Table, path: Path) -> None:
    _write(_padded(hours, table), table, path)


def _padded(hours: pl.DataFrame, table: Table) -> pl.DataFrame:
    def column(name: str, dtype: pl.DataType) -> pl.Expr:
        if name not in hours.columns:
            return pl.lit(None, _NO_TEXT if dtype == pl.String else dtype).alias(name)
        return pl.col(name) if dtype == pl.String else pl.col(name).cast(dtype)

    return hours.select(column(name, dtype) for name, dtype in table.schema.items())


def _write(hours: pl.DataFrame, table: Table, path: Path) -> None:
    """Text may come dictionary-coded, which is quick to write. Readers are told that it is text."""
    metadata = {"ARROW:schema": _plain_schema(table)}
    hours.write_parquet(path, compression="snappy", statistics=False, metadata=metadata)


@functools.cache
def _plain_schema(table: Table) -> str:
    import pyarrow as pa

    return base64.b64encode(
        pa.schema(table.empty().to_arrow().schema).serialize().to_pybytes()
    ).decode()


def keep_quarters(
    hours: pl.DataFrame, table: Table, starts: Sequence[int], length: int, cache: Cache, kind: str
) -> list[str]:
    """Keep each quarter under a digest of its rows, and return those.

    `hours` has `length` rows for each stack in turn. A quarter that is kept already is not written.
    """
    # The key is the same down each stack, so it is digested once for each.
    varying = [
        name for name in table.names if name in hours.columns and name not in ("year", *STACK_KEY)
    ]
    of_rows = hours.select(varying).hash_rows().to_numpy().reshape(-1, length)
    stacks = hours.select(STACK_KEY).gather_every(length).rows()
    padded, keys = _padded(hours, table), []
    for first, beyond in pairwise([*starts, length]):
        quarter = pl.concat(
            padded.slice(start + first, beyond - first) for start in range(0, hours.height, length)
        )
        # A note is hashed as its number, so the digest takes in what the numbers stand for.
        notes = quarter["note"].unique().drop_nulls().sort()
        sums = of_rows[:, first:beyond].sum(axis=1).tolist()
        key = digests.key(table.names, stacks, sums, notes.to_list(), notes.to_physical().to_list())
        if not cache.has(kind, key):
            with cache.building(kind, key) as folder:
                _write(quarter.rechunk(), table, folder / FILE)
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
