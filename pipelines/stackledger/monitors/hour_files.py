"""The files of cems_hours: each holds a quarter of some stacks, in order of stack and time."""

import base64
import functools
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise, starmap
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import xxhash
from polars import col

from stackledger.monitors.coded import Coded
from stackledger.monitors.grid import Grid
from stackledger.schema.inputs import STACK_KEY
from stackledger.schema.model import Table
from stackledger.support import database, digests
from stackledger.warehouse.cache import Cache, link

FILE = "cems_hours.parquet"
# Each has a row for each stack and a column for each hour.
Columns = Mapping[str, np.ndarray | Coded]


def write(hours: pl.LazyFrame, table: Table, path: Path) -> None:
    """Text may come dictionary-coded, which is quick to write. Readers are told that it is text."""
    metadata = {"ARROW:schema": _plain_schema(table)}
    hours.sink_parquet(path, compression="snappy", statistics=False, metadata=metadata)


@functools.cache
def _plain_schema(table: Table) -> str:
    return base64.b64encode(
        pa.schema(table.empty().to_arrow().schema).serialize().to_pybytes()
    ).decode()


def keep_quarters(grid: Grid, added: Columns, table: Table, cache: Cache, kind: str) -> list[str]:
    """Keep each quarter under a digest of its rows, and return those.

    A quarter that is kept already is not written, nor are its rows put together.
    """
    every = {**grid.numbers, **grid.texts, "row": grid.rows, **added}
    columns = {name: every[name] for name in table.names if name in every}
    stacks, keys = [grid.stacks[name].to_list() for name in STACK_KEY], []
    for hours in starmap(slice, pairwise([*grid.calendar.quarter_starts, grid.shape[1]])):
        of_columns = {name: _digest(each, hours) for name, each in columns.items()}
        first = str(grid.calendar.times[hours.start])
        key = digests.key(table.names, stacks, first, {k: v for k, v in of_columns.items() if v})
        if not cache.has(kind, key):
            with cache.building(kind, key) as folder:
                write(_rows(grid, columns, hours, table), table, folder / FILE)
        keys.append(key)
    return keys


def _digest(column: np.ndarray | Coded, hours: slice) -> str | None:
    """Of what these hours hold, whatever the others do. None if they hold nothing."""
    digest = xxhash.xxh3_128()
    if isinstance(column, Coded):
        # Runs of one word are long, and a word's code depends on what the other hours have.
        codes = column.codes[:, hours].ravel()
        starts = np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)
        if len(starts) == 1 and not codes[0]:
            return None
        digest.update(starts.data)
        words = Coded(codes[starts], column.words)
        hashes = words.mapped(lambda word: xxhash.xxh3_64_intdigest(word.encode()), np.uint64)
        digest.update(hashes.data)
    else:
        values = column[:, hours]
        if np.isnan(values[0, 0]) and np.isnan(values).all():
            return None
        for of_stack in values:
            digest.update(of_stack)
    return digest.hexdigest()


def _rows(grid: Grid, columns: Columns, hours: slice, table: Table) -> pl.LazyFrame:
    times = grid.calendar.times[hours].astype("datetime64[us]")
    given = {"time": np.tile(times, grid.shape[0])}
    typed = {"year": pl.lit(grid.calendar.year, pl.Int64), "time": col("time")}

    def add_text(name: str, codes: np.ndarray, words: Sequence[str]) -> None:
        given[name] = codes.astype(np.min_scalar_type(len(words)), copy=False).ravel()
        text = col(name).cat.to(pl.Enum(words))
        typed[name] = text if codes.all() else pl.when(col(name) > 0).then(text)

    for name in STACK_KEY:
        words, codes = np.unique(np.array(grid.stacks[name], object), return_inverse=True)
        add_text(name, np.repeat(codes.astype(np.uint16) + 1, len(times)), ["", *words])
    for name, column in columns.items():
        if isinstance(column, Coded):
            add_text(name, column.codes[:, hours], column.words)
        else:
            given[name], typed[name] = column[:, hours].ravel(), col(name)
    typed["row"] = pl.when(col("row") > 0).then(col("row").cast(pl.Int64))
    rows = pl.LazyFrame(
        [pl.Series(name, each, nan_to_null=_has_nan(each)) for name, each in given.items()]
    )
    return rows.select(typed.get(name, blank).alias(name) for name, blank in _blanks(table).items())


def _has_nan(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool(np.isnan(values).any())


@functools.cache
def _blanks(table: Table) -> dict[str, pl.Expr]:
    return {
        name: pl.lit(None, pl.Enum([""]) if dtype == pl.String else dtype)
        for name, dtype in table.schema.items()
    }


def copy(source: Path, stays: pl.Expr, target: Callable[[], Path], *, even_empty: bool) -> None:
    """The rows that stay. If they all do, the two files share their bytes."""
    hours = database.scan_parquet(source)
    every, some = hours.select(every=stays.all(), some=stays.any()).collect().row(0)
    if every and (some or even_empty):
        link(source, target())
    elif some or even_empty:
        hours.filter(stays).sink_parquet(target(), compression="snappy")
