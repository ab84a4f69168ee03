"""Writes each kind of input into the draft, with its rejects and a count of its rows."""

from collections.abc import Mapping, Sequence

import polars as pl
from polars import col

from stackledger import progress
from stackledger.ingest import hours
from stackledger.ingest.directory import Directory
from stackledger.ingest.registers import Register
from stackledger.ingest.source import Source, Unrecognised
from stackledger.ingest.tally import Tally, by_layout
from stackledger.schema.tables import REJECTS
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft

# Small enough that a shard of stacks can skip most of a part.
_ROWS_IN_A_GROUP = 32_768
_MONITORED = pl.Schema(
    {"year": pl.Int64, "enterprise_id": pl.String, "stack_id": pl.String, "input_rows": pl.Int64}
)
_FILES = pl.Schema(
    {
        **dict.fromkeys(
            ("file", "kind", "read_as", "units_converted", "ignored_columns", "whole", "sha256"),
            pl.String(),
        ),
        "revised": pl.Boolean(),
    }
)


def stage_register(draft: Draft, table: str, register: Register) -> None:
    draft.write(table, register.rows)
    draft.write(REJECTS.name, register.rejects, part=table)
    _write_tally(draft, register.tally, table)
    rows = register.rows.unique(["file", "row"])
    if table not in ("survey_rows", "test_rows"):
        rows = rows.with_columns(year=pl.lit(None, pl.Int64))
    draft.write("accepted_rows", _accepted(rows, hourly=False), part=table)


def _write_tally(draft: Draft, tally: Tally, part: str) -> None:
    draft.write("row_outcomes", tally.outcomes(), part=part)
    draft.write("file_remarks", tally.said(), part=part)


def stage_hours(
    draft: Draft, sources: Sequence[Source], settings: Settings, directory: Directory
) -> int:
    """Memory holds one batch at a time, and a count for each stack. Returns the rows read."""
    tally, monitored = Tally(), _MONITORED.to_frame()
    total_bytes, bytes_read = sum(source.entry.size for source in sources), 0
    for number, group in enumerate(by_layout(sources)):
        for piece, batch in enumerate(hours.read_hours(group, settings, directory)):
            part = f"hours-{number}-{piece}"
            tally.add(batch)
            if not (rejects := batch.rejects()).is_empty():
                draft.write(REJECTS.name, rejects, part=part)
            placed = hours.placed_rows(batch, group[0].layout)
            for year in placed["year"].unique():
                rows = placed.filter(year=year).drop("year")
                draft.write("monitor_rows", rows, year, part, row_group_size=_ROWS_IN_A_GROUP)
            draft.write(
                "accepted_rows", _accepted(placed.filter(~col("rejected")), hourly=True), part=part
            )
            stacks = placed.group_by("year", "enterprise_id", "stack_id").len("input_rows")
            monitored = pl.concat([monitored, stacks.cast(_MONITORED)])
            monitored = monitored.group_by("year", "enterprise_id", "stack_id").sum()
            bytes_read += batch.bytes_read
            progress.report("Reading monitor hours", min(1, bytes_read / total_bytes))
    _write_tally(draft, tally, "hours")
    draft.write("stacks_with_rows", monitored)
    return tally.read.total()


def list_files(
    files: Sequence[Source | Unrecognised],
    digests: Mapping[str, str],
    known_digests: Mapping[str, str],
) -> pl.DataFrame:
    """`digests` are by path, and `known_digests` are the previous release's, by file."""

    def described(file: Source | Unrecognised) -> tuple[object, ...]:
        if isinstance(file, Unrecognised):
            return file.name, "unrecognised", file.why, None, None, file.name, None, None
        layout, digest = file.layout, digests[str(file.entry.path)]
        return (
            *(file.name, layout.kind, layout.read_as, layout.units_converted or None),
            *(", ".join(layout.ignored_columns) or None, file.whole or file.name),
            *(digest, known_digests.get(file.name, digest) != digest),
        )

    return pl.DataFrame(list(map(described, files)), schema=_FILES, orient="row")


def _accepted(rows: pl.DataFrame, *, hourly: bool) -> pl.DataFrame:
    """Good rows by file and year. What becomes of an hourly one is settled with its stack's."""
    counts = rows.group_by("file", "year").agg(rows=pl.len().cast(pl.Int64))
    return counts.with_columns(hourly=hourly)
