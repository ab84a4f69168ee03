"""Monitor files are read in jobs that need nothing from each other, and whose results are kept."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import polars as pl
from polars import col

from stackledger.monitors import file_rows, staged_rows
from stackledger.monitors.known_stacks import KnownStacks
from stackledger.reading.containers import archives
from stackledger.reading.containers.files import InputFile, require_unchanged
from stackledger.reading.row_counts import RowCounts, by_layout
from stackledger.reading.source import Source
from stackledger.schema.tables import REJECTS
from stackledger.settings import READING, Settings
from stackledger.support import digests
from stackledger.warehouse.accepted_rows import ACCEPTED, accepted
from stackledger.warehouse.cache import Cache

KIND = "rows"
TABLES = (
    "monitor_rows",
    "monitor_columns",
    "rejects",
    "accepted_rows",
    "row_outcomes",
    "file_remarks",
)
COLUMNS = pl.Schema({"year": pl.Int64, "name": pl.String})
_JOB_BYTES, _JOB_FILES = 2**24, 8000


@dataclass(frozen=True)
class Job:
    key: str
    sources: list[Source]
    files: list[InputFile]
    settings: Settings
    known: KnownStacks
    cache: Cache

    @property
    def size(self) -> int:
        return sum({source.entry: source.entry.size for source in self.sources}.values())


def plan(
    sources: Sequence[Source],
    files: Mapping[Path, InputFile],
    settings: Settings,
    known: KnownStacks,
    cache: Cache,
) -> list[Job]:
    """A job's key has all that its result depends on."""
    jobs, nobody = [], KnownStacks.empty()
    for alike in by_layout(sources):
        needed = known if file_rows.needs_known_stacks(alike[0].layout) else nobody
        for some in _cut(alike):
            of_job = [files[path] for path in dict.fromkeys(each.entry.path for each in some)]
            key = digests.key(
                [each.name for each in some],
                [each.sha256 for each in of_job],
                settings.subset(READING),
                needed.digest,
            )
            jobs.append(Job(key, some, of_job, settings, needed, cache))
    return jobs


def _cut(sources: list[Source]) -> Iterator[list[Source]]:
    """A job ends after a file as its name's hash decides, and more likely after a large one. So a
    file that comes or goes changes its own job alone."""
    job: list[Source] = []
    for entry, sheets in groupby(sources, lambda source: source.entry):
        if job and entry.size >= _JOB_BYTES:
            yield job
            job = []
        job += sheets
        if zlib.crc32(entry.name.encode()) / 2**32 < entry.size / _JOB_BYTES + 1 / _JOB_FILES:
            yield job
            job = []
    if job:
        yield job


def run(job: Job) -> None:
    """Memory holds one batch at a time."""
    for file in job.files:
        archives.expect(file.path, file.sha256)
    counts = RowCounts()
    found = {
        "monitor_rows": [staged_rows.INDEX.to_frame()],
        "monitor_columns": [COLUMNS.to_frame()],
        "rejects": [REJECTS.empty()],
        "accepted_rows": [ACCEPTED.to_frame()],
    }
    with job.cache.building(KIND, job.key) as folder:
        for number, batch in enumerate(file_rows.read_hours(job.sources, job.settings, job.known)):
            counts.add(batch)
            found["rejects"].append(batch.rejects())
            placed = file_rows.placed_rows(batch, job.sources[0].layout)
            years = placed["year"]
            is_one_year = years.min() == years.max()
            for year in years.head(1) if is_one_year else years.unique():
                rows = placed if is_one_year else placed.filter(year=year)
                index = staged_rows.write(rows, year, folder / f"{year}-{number:05d}.arrow")
                found["monitor_rows"].append(index.with_columns(part=f"{job.key}/" + col("part")))
                found["monitor_columns"].append(
                    pl.DataFrame({"year": year, "name": rows.columns}, COLUMNS)
                )
                found["accepted_rows"].append(_accepted(rows, index, job))
        require_unchanged(job.files)
        tables = {name: pl.concat(frames) for name, frames in found.items()}
        tables |= {"row_outcomes": counts.outcomes(), "file_remarks": counts.said()}
        for name in TABLES:
            tables[name].write_parquet(folder / f"{name}.parquet")


def _accepted(rows: pl.DataFrame, index: pl.DataFrame, job: Job) -> pl.DataFrame:
    if len(job.sources) > 1 or rows["rejected"].any():
        return accepted(rows.filter(~col("rejected")), hourly=True)
    named = index.with_columns(file=pl.lit(job.sources[0].name), rows="length", hourly=True)
    return named.select(ACCEPTED.names())
