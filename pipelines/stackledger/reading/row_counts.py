"""What became of each file's rows, and what the readers had to say of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import polars as pl

from stackledger.reading.batches import Batch
from stackledger.reading.source import Layout, Source

OUTCOMES = pl.Schema({"file": pl.String, "outcome": pl.String, "rows": pl.Int64})
REMARKS = pl.Schema({"file": pl.String, "remark": pl.String})


@dataclass
class RowCounts:
    """Each is a count of rows, by file."""

    read: Counter[str] = field(default_factory=Counter)
    repeated: Counter[str] = field(default_factory=Counter)
    passed_over: Counter[str] = field(default_factory=Counter)
    remarks: set[tuple[str, str]] = field(default_factory=set)

    def add(self, batch: Batch) -> None:
        at, files = batch.rows["at"], batch.rows["file"]
        again = at.eq_missing(at.shift())
        self.read.update(by_file(files.filter(~again) if again.any() else files))
        for files in batch.passed_over:
            self.passed_over.update(by_file(files))
        self.remarks |= batch.remarks

    def outcomes(self) -> pl.DataFrame:
        counts = {"read": self.read, "repeated": self.repeated, "passed_over": self.passed_over}
        rows = [
            (file, name, count) for name, each in counts.items() for file, count in each.items()
        ]
        return pl.DataFrame(rows, schema=OUTCOMES, orient="row")

    def said(self) -> pl.DataFrame:
        return pl.DataFrame(sorted(self.remarks), schema=REMARKS, orient="row")


def by_file(files: pl.Series) -> dict[str, int]:
    runs = files.rle().struct.unnest()
    return dict(runs.group_by("value").sum().rows())


def by_layout(sources: Sequence[Source]) -> list[list[Source]]:
    """Sources that can be read together. One whose dates are unclear must show its own order."""
    groups: dict[tuple[Layout, str], list[Source]] = {}
    for layout, run in groupby(sources, lambda source: source.layout):
        if layout.date_order == "unclear":
            groups |= {(layout, source.name): [source] for source in run}
        else:
            groups.setdefault((layout, ""), []).extend(run)
    return list(groups.values())
