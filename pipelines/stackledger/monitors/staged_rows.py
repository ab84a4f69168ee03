"""Staged monitor rows: Arrow files in order of stack, of which a shard maps its own stretch."""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from stackledger.schema.inputs import HOURS, STACK_KEY

INDEX = pl.Schema(
    {
        "year": pl.Int64,
        "enterprise_id": pl.String,
        "stack_id": pl.String,
        "part": pl.String,
        "offset": pl.Int64,
        "length": pl.Int64,
    }
)
_MARKS = [name for name in HOURS.names if name.endswith("flag")]


def write(rows: pl.DataFrame, year: int, path: Path) -> pl.DataFrame:
    """Returns where each stack's rows are. Its identifiers are there, and not in the file."""
    runs, files = _runs(rows), rows["file"].rle().struct.unnest()
    stacks = runs.group_by(STACK_KEY).agg(col("length").sum()).sort(STACK_KEY)
    since_new_year = (
        col("time").to_physical() - pl.lit(datetime(year, 1, 1), pl.Datetime("us")).to_physical()
    )
    rows = rows.select(
        pl.exclude(*STACK_KEY, "time", "year", "file", *_MARKS),
        pl.selectors.by_name(_MARKS, require_all=False).cast(pl.Categorical),
        file=pl.lit(files["value"].cast(pl.Categorical)).gather(
            np.repeat(np.arange(files.height, dtype=np.uint32), files["len"].to_numpy())
        ),
        second=(since_new_year // 1_000_000).cast(pl.Int32),
    ).cast({"row": pl.UInt32})
    if not runs.equals(stacks):
        ranks = runs.join(stacks.with_row_index(), on=STACK_KEY, maintain_order="left")["index"]
        small = np.uint16 if stacks.height < 2**16 else np.uint32
        of_rows = np.repeat(ranks.to_numpy().astype(small), runs["length"].to_numpy())
        rows = rows[np.argsort(of_rows, kind="stable")]
    rows.write_ipc(path)
    return (
        stacks.with_columns(
            year=year, part=pl.lit(path.name), offset=col("length").cum_sum() - col("length")
        )
        .select(INDEX.names())
        .cast(INDEX)
    )


def _runs(rows: pl.DataFrame) -> pl.DataFrame:
    enterprise, stack = (rows[name].to_physical() for name in STACK_KEY)
    starts = (
        enterprise.ne_missing(enterprise.shift()) | stack.ne_missing(stack.shift())
    ).arg_true()
    return (
        rows.select(STACK_KEY)[starts]
        .cast(pl.String)
        .with_columns(
            length=pl.Series(np.diff(starts.to_numpy().astype(np.int64), append=rows.height))
        )
    )


def read(folder: Path, stretches: pl.DataFrame) -> pl.DataFrame:
    """The rows at these places in the parts under `folder`, each with its stretch's `stack`."""
    import pyarrow as pa

    stretches = stretches.sort("part", "offset")
    follows = (col("part") == col("part").shift()) & (
        col("offset") == (col("offset") + col("length")).shift()
    )
    joined = stretches.group_by(
        (~follows).fill_null(True).cum_sum().alias("run"), maintain_order=True
    ).agg(col("part", "offset").first(), col("length").sum())
    tables = []
    for (part,), runs in joined.group_by("part", maintain_order=True):
        with pa.memory_map(str(folder / part)) as mapped:
            whole = pa.ipc.open_file(mapped).read_all()
        tables += [whole.slice(*run) for run in runs.select("offset", "length").rows()]
    rows = pl.DataFrame(pa.concat_tables(tables, promote_options="default")).rechunk()
    stack = np.repeat(stretches["stack"].to_numpy(), stretches["length"].to_numpy())
    return rows.with_columns(stack=pl.Series(stack))
