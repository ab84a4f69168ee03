"""What the assets of one run share: its inputs, its settings and its draft."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from stackledger import progress
from stackledger.book import Book
from stackledger.errors import ChecksFailed, InputError
from stackledger.ingest.discover import discover
from stackledger.ingest.source import Source, Unrecognised
from stackledger.quality.suites import Suite, suites
from stackledger.schema import inputs
from stackledger.schema.model import Table
from stackledger.schema.tables import CHECKS, UNITS
from stackledger.settings import Settings, load_settings
from stackledger.warehouse import findings
from stackledger.warehouse.draft import Draft, open_draft
from stackledger.warehouse.layout import Warehouse


@dataclass(frozen=True)
class Build:
    files: list[Source | Unrecognised]
    settings: Settings
    warehouse: Warehouse
    draft: Draft

    def sources(self, table: Table) -> list[Source]:
        return [file for file in self.files if isinstance(file, Source) and file.table is table]

    def book(self) -> Book:
        return Book(self.draft.read("user_factors"), self.draft.read("overrides"))

    def require_year(self, year: int) -> None:
        years = self.survey_years()
        if year not in years:
            raise InputError(f"the survey has no row for {year}, only {', '.join(map(str, years))}")

    def survey_years(self) -> list[int]:
        years = self.draft.scan("survey_rows").select(pl.col("year").unique().sort()).collect()
        if years.is_empty():
            names = ", ".join(source.name for source in self.sources(inputs.SURVEY))
            raise InputError(f"{names}: the survey has no usable row")
        return years["year"].to_list()

    def check(self, suite: Suite, year: int | None) -> pl.DataFrame:
        """Run a suite, and record the outcome where it outlives a run that fails or is killed."""
        from stackledger.quality.validate import validate

        rows = self.draft.query(f"checks/{suite.name}", year)
        outcome = validate(suite, rows, {"max_rejected_pct": self.settings.max_rejected_pct})
        outcome = outcome.with_columns(year=pl.lit(year, pl.Int64))
        self.draft.write(CHECKS.name, outcome, year, part=suite.name)
        self.save_findings(CHECKS)
        return outcome

    def save_findings(self, table: Table) -> None:
        findings.save(self.warehouse, table.name, self.draft.scan(table.name))

    def raise_for_failed_checks(self) -> None:
        failed = self.draft.read(CHECKS.name).filter(severity="blocking", passed=False)
        if not failed.is_empty():
            details = "\n".join(
                f"  {name}: {text}" for name, text in failed["name", "detail"].rows()
            )
            raise ChecksFailed(
                f"a blocking check failed, so nothing was published.\n{details}\n"
                f"All checks and rejected rows are in {self.warehouse.findings}"
            )

    def require_all_checks(self) -> None:
        """Dagster's UI lets a run leave checks out, and such a run must not publish."""
        for year in (*self.draft.years(UNITS.name),) or (None,):
            done = {part.stem for part in self.draft.parts(CHECKS.name, year)}
            if missing := ", ".join(sorted(set(suites()) - done)):
                raise ChecksFailed(f"nothing was published, as these checks did not run: {missing}")
        self.raise_for_failed_checks()


@contextmanager
def open_build(input_dir: Path, warehouse: Warehouse, options: dict[str, Any]) -> Iterator[Build]:
    progress.report("Looking at the input files")
    settings = load_settings(input_dir, **options)
    files = discover(input_dir, settings)
    if not any(isinstance(file, Source) and file.table is inputs.SURVEY for file in files):
        unread = [f"{file.name} ({file.why})" for file in files if isinstance(file, Unrecognised)]
        raise InputError(
            f"{input_dir} has no survey: a table whose header has"
            f" {', '.join(inputs.SURVEY.required)}"
            + (f". Not recognised: {'; '.join(unread[:5])}" if unread else "")
        )
    warehouse.current()  # A warehouse that cannot be added to should stop the run now.
    with open_draft(warehouse) as draft:
        findings.clear(warehouse)
        draft.write(CHECKS.name, CHECKS.empty())
        yield Build(files, settings, warehouse, draft)


class BuildResource(dg.ConfigurableResource[Build]):
    """Opens a build for a run that Dagster launches. The settings are the input folder's."""

    input_dir: str
    warehouse: str

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Build]:
        if not self.input_dir:
            raise InputError("no input folder: start the UI as `stackledger ui INPUT_DIR`")
        with open_build(Path(self.input_dir), Warehouse(Path(self.warehouse)), {}) as build:
            yield build
