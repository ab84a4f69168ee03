"""What a release holds on one enterprise in one year."""

from functools import cached_property
from typing import Any

import polars as pl
from polars import col

from stackledger.analysis.arithmetic import Row
from stackledger.schema.model import Table
from stackledger.standards import reference
from stackledger.support import database
from stackledger.warehouse import access
from stackledger.warehouse.layout import Release


class EnterpriseRecords:
    def __init__(self, release: Release, enterprise: str, year: int) -> None:
        self.release, self.enterprise, self.year = release, enterprise, year
        self._tables: dict[str, pl.DataFrame] = {}

    def rows(self, table: Table, **keys: Any) -> list[Row]:
        if table.name not in self._tables:
            rows = access.scan(self.release, table)
            own = rows.filter(year=self.year, enterprise_id=self.enterprise)
            self._tables[table.name] = own.collect()
        tests = (col(name).eq_missing(value) for name, value in keys.items())
        return self._tables[table.name].filter(True, *tests).to_dicts()

    @cached_property
    def formulas(self) -> dict[str, Row]:
        """Each coefficient and efficiency by its name, with the document that it comes from."""
        found = {}
        listed = reference.table("names/published").drop_nulls("source").select("table", "source")
        for name, source in listed.rows():
            if self.release.table(name).exists():
                for row in database.scan_parquet(self.release.table(name)).collect().to_dicts():
                    found[row.get("efficiency_id", row["coefficient_id"])] = {
                        "source": source
                    } | row
        return found

    @cached_property
    def hour_files(self) -> dict[str, list[str]]:
        """For each stack, the input files that its hours came from."""
        parts = (
            database.scan_parquet(part)
            .filter(enterprise_id=self.enterprise)
            .select("stack_id", "file")
            for part in self.release.hours(self.year)
        )
        files = pl.concat(parts).group_by("stack_id").agg(col("file").drop_nulls().unique().sort())
        return dict(files.collect().rows())
