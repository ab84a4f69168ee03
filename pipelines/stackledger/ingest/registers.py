"""What the survey and the stack list share: small files, read whole, with one row for each key."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from stackledger.ingest.batches import Batch, batches
from stackledger.ingest.source import Source
from stackledger.schema.model import Table
from stackledger.schema.tables import REJECTS


@dataclass
class Register:
    """The good `rows`; the bad ones as `rejects`, and what could be read of them as `refused`.

    `read` and `repeated` count rows by file.
    """

    rows: pl.DataFrame
    refused: pl.DataFrame
    rejects: pl.DataFrame
    read: Counter[str]
    repeated: Counter[str] = field(default_factory=Counter)

    def reject_disagreements(
        self, key: Sequence[str], compared: Mapping[str, pl.Expr], what: str
    ) -> None:
        """Reject every row of a key whose rows differ: to keep one would depend on row order."""
        shared = self.rows.filter(pl.len().over(key) > 1)
        found = disagreements(shared, key, compared, what)
        self.refused = pl.concat(
            [self.refused, self.rows.join(found, on=["file", "row"], how="semi")]
        )
        self.rows = self.rows.join(found, on=["file", "row"], how="anti")
        self.rejects = REJECTS.conform(pl.concat([self.rejects, found]))


def read_register(
    sources: Iterable[Source], table: Table, clean: Callable[[Batch], None]
) -> Register:
    """`clean` completes each batch's rows and refuses those that break a rule."""
    rows, refused, rejects = [table.empty()], [table.empty()], [REJECTS.empty()]
    read = Counter[str]()
    for source in sources:
        read[source.name] = 0
        for batch in batches(source, table.columns, table.required):
            batch.rows = table.pad(batch.rows)
            clean(batch)
            rows.append(batch.rows.filter(~batch.refused).select(table.names))
            refused.append(batch.rows.filter(batch.refused).select(table.names))
            rejects.append(batch.rejects())
            read[source.name] += batch.rows.height

    every = pl.concat(rows).sort("file", "row")
    values = {name: pl.col(name) for name in table.names if name not in ("file", "row")}
    register = Register(every, pl.concat(refused), pl.concat(rejects), read)
    register.reject_disagreements(table.key, values, table.row)
    first = pl.struct(table.key).is_first_distinct()
    register.repeated.update(dict(register.rows.filter(~first)["file"].value_counts().rows()))
    register.rows = table.conform(register.rows.filter(first))
    return register


def worded(reject: dict[str, Any]) -> str:
    column = f", {reject['column']}" if reject["column"] else ""
    value = f" {reject['value']!r}" if reject["value"] else ""
    return f"{reject['file']} row {reject['row']}{column}{value}: {reject['reason']}"


def disagreements(
    rows: pl.DataFrame, key: Sequence[str], compared: Mapping[str, pl.Expr], what: str
) -> pl.DataFrame:
    """As rejects, the rows of each key for which one of `compared` has two values."""
    place = pl.format("{} row {}", "file", "row")
    differs = {name: values.n_unique().over(key) > 1 for name, values in compared.items()}
    found = (
        rows.with_columns(
            column=pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in differs.items())
        )
        .filter(pl.col("column").is_not_null())
        .sort("file", "row")
        .with_columns(place=place)
    )
    first, last = pl.col("place").first().over(key), pl.col("place").last().over(key)
    other = pl.when(pl.col("place") == first).then(last).otherwise(first)
    found = found.with_columns(
        value=pl.coalesce(
            pl.when(pl.col("column") == name).then(pl.col(name).cast(pl.String))
            for name in compared
        ),
        reason=pl.format(f"disagrees with {{}} about {what}", other),
    )
    return REJECTS.conform(REJECTS.pad(found))
