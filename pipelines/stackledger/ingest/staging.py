"""Writes each kind of input into the draft, with its rejects and a count of its rows."""

from collections.abc import Mapping, Sequence

import polars as pl

from stackledger import progress
from stackledger.ingest import hours, text
from stackledger.ingest.registers import Register
from stackledger.ingest.source import Source, Unrecognised
from stackledger.schema.tables import FILES, REJECTS
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft

# Small enough that a shard of stacks can skip most of a part.
_ROWS_IN_A_GROUP = 32_768
_OUTCOMES = pl.Schema({"file": pl.String, "outcome": pl.String, "rows": pl.Int64})
_MONITORED = pl.Schema(
    {"year": pl.Int64, "enterprise_id": pl.String, "stack_id": pl.String, "input_rows": pl.Int64}
)


def stage_register(draft: Draft, table: str, register: Register) -> None:
    draft.write(table, register.rows)
    draft.write(REJECTS.name, register.rejects, part=table)
    outcomes = [_outcomes("read", register.read), _outcomes("repeated", register.repeated)]
    draft.write("row_outcomes", pl.concat(outcomes), part=table)
    if "year" in register.rows.columns:
        draft.write("accepted_rows", _accepted(register.rows), part=table)


def stage_hours(draft: Draft, sources: Sequence[Source], settings: Settings) -> int:
    """Memory holds one batch at a time, and a count for each stack. Returns the rows read."""
    columns = hours.reported_columns(sources)
    read = {source.name: 0 for source in sources}
    monitored = _MONITORED.to_frame()
    total_bytes, bytes_before = sum(source.path.stat().st_size for source in sources), 0
    for number, source in enumerate(sources):
        for piece, batch in enumerate(hours.read_hours(source, settings)):
            part = f"hours-{number}-{piece}"
            read[source.name] += batch.rows.height
            if not (rejects := batch.rejects()).is_empty():
                draft.write(REJECTS.name, rejects, part=part)
            placed = hours.placed_rows(batch, columns)
            for year in placed["year"].unique():
                rows = placed.filter(year=year).drop("year")
                draft.write("monitor_rows", rows, year, part, row_group_size=_ROWS_IN_A_GROUP)
            draft.write("accepted_rows", _accepted(placed.filter(~pl.col("rejected"))), part=part)
            stacks = placed.group_by("year", "enterprise_id", "stack_id").len("input_rows")
            monitored = pl.concat([monitored, stacks.cast(_MONITORED)])
            monitored = monitored.group_by("year", "enterprise_id", "stack_id").sum()
            progress.report(
                "Reading monitor hours", (bytes_before + batch.bytes_read) / total_bytes
            )
        bytes_before += source.path.stat().st_size
    draft.write("row_outcomes", _outcomes("read", read), part="hours")
    draft.write("stacks_with_rows", monitored)
    return sum(read.values())


def list_files(
    files: Sequence[Source | Unrecognised], known_digests: Mapping[str, str]
) -> pl.DataFrame:
    """`known_digests` are those of the previous release's inputs, by file."""
    rows: list[dict[str, object]] = []
    for file in files:
        if isinstance(file, Unrecognised):
            rows.append({"file": file.name, "kind": "unrecognised", "read_as": file.why})
            continue
        digest = text.sha256(file.path)
        rows.append(
            {
                "file": file.name,
                "kind": file.table.name,
                "read_as": file.read_as,
                "ignored_columns": ", ".join(file.ignored_columns) or None,
                "sha256": digest,
                "revised": known_digests.get(file.name, digest) != digest,
            }
        )
    return pl.DataFrame(rows, schema=FILES.schema).drop(pl.selectors.starts_with("rows_"))


def _outcomes(outcome: str, counts: Mapping[str, int]) -> pl.DataFrame:
    rows = [(file, outcome, count) for file, count in counts.items()]
    return pl.DataFrame(rows, schema=_OUTCOMES, orient="row")


def _accepted(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("file", "year").agg(rows=pl.len().cast(pl.Int64))
