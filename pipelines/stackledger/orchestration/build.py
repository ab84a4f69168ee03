"""What the assets of one run share: its inputs, its settings, its draft and its workers."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import dagster as dg
import polars as pl

from stackledger.errors import ChecksFailed, InputError
from stackledger.inputs.recognition import Found, recognise_all
from stackledger.inventory.doubts import accepted
from stackledger.monitors import read_jobs
from stackledger.orchestration.request import Request
from stackledger.quality.process import validator
from stackledger.quality.suites import Suite, suites
from stackledger.quality.validate import Validation
from stackledger.reading.containers import archives
from stackledger.reading.source import Source, Unrecognised
from stackledger.schema import inputs
from stackledger.schema.model import Table
from stackledger.schema.tables import CHECKS, DOUBTS, UNITS
from stackledger.settings import Settings
from stackledger.standards.coefficients import Coefficients
from stackledger.support.workers import Threads, Workers, open_workers
from stackledger.warehouse import findings
from stackledger.warehouse.cache import Cache
from stackledger.warehouse.draft import Draft, open_draft
from stackledger.warehouse.layout import Warehouse

_LARGE_BYTES = 2**29


@dataclass(frozen=True)
class Build:
    request: Request
    draft: Draft
    workers: Workers = field(default_factory=Threads)
    _validations: dict[tuple[str, int | None], Validation] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def warehouse(self) -> Warehouse:
        return self.request.warehouse

    @property
    def cache(self) -> Cache:
        return Cache(self.warehouse.cache)

    @property
    def staged(self) -> Path:
        """The folder of the monitor files' staged rows."""
        return self.warehouse.cache / read_jobs.KIND

    @cached_property
    def found(self) -> list[Found]:
        found = recognise_all(self.request.files.values(), self.settings, self.cache)
        if not any(isinstance(each, Source) and each.table is inputs.SURVEY for each in found):
            unread = [
                f"{each.name} ({each.why})" for each in found if isinstance(each, Unrecognised)
            ]
            raise InputError(
                f"{self.request.input_dir} has no survey: a table whose header has"
                f" {', '.join(inputs.SURVEY.required)}"
                + (f". Not recognised: {'; '.join(unread[:5])}" if unread else "")
            )
        return found

    def sources(self, table: Table) -> list[Source]:
        return [each for each in self.found if isinstance(each, Source) and each.table is table]

    def coefficients(self) -> Coefficients:
        return Coefficients(self.draft.read("user_factors"), self.draft.read("overrides"))

    def accepted_tonnes(self) -> pl.DataFrame:
        return accepted.tonnes(self.warehouse.current(), self.draft.read("decisions"))

    def require_year(self, year: int) -> None:
        years = self.survey_years()
        if year not in years:
            raise InputError(f"the survey has no row for {year}, only {', '.join(map(str, years))}")

    def survey_years(self) -> list[int]:
        """Those that have a row of the provinces asked for."""
        places = self.draft.scan("survey_rows").select("year", "province_code").unique().collect()
        names = ", ".join(dict.fromkeys(each.entry.name for each in self.sources(inputs.SURVEY)))
        if places.is_empty():
            raise InputError(f"{names}: the survey has no usable row")
        asked = self.request.province_codes
        years = {year for year, code in places.rows() if not asked(year) or code in asked(year)}
        if not years:
            raise InputError(f"{names}: no usable row is of {', '.join(self.request.provinces)}")
        return sorted(years)

    def is_large(self) -> bool:
        """Whether building a year takes longer than waiting for the inputs' checks."""
        return sum(file.stamp[0] for file in self.request.files.values()) > _LARGE_BYTES

    def begin_check(self, suite: Suite, year: int | None) -> Validation:
        if (suite.name, year) not in self._validations:
            rows = self.draft.query(f"checks/{suite.name}", year)
            most_doubt = self.settings.max_doubt_pct
            parameters = {
                "max_rejected_pct": self.settings.max_rejected_pct,
                "max_doubt_pct": sys.float_info.max if most_doubt is None else most_doubt,
            }
            self._validations[suite.name, year] = Validation(suite, rows, parameters)
        return self._validations[suite.name, year]

    def check(self, suite: Suite, year: int | None) -> pl.DataFrame:
        """Run a suite, and record the outcome where it outlives a run that fails or is killed."""
        self.begin_check(suite, year)
        provinces = ";".join(self.request.province_codes(year)) if year else ""
        outcome = self._validations.pop((suite.name, year)).outcome()
        outcome = outcome.with_columns(
            year=pl.lit(year, pl.Int64), provinces=pl.lit(provinces or None, pl.String)
        )
        self.draft.write(CHECKS.name, outcome, year, part=suite.name)
        if not outcome["passed"].all():
            self.save_findings(CHECKS)
            if suite.name == DOUBTS.name:
                self.save_findings(DOUBTS)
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
        self.save_findings(CHECKS)
        for year in (*self.draft.years(UNITS.name),) or (None,):
            done = {part.stem for part in self.draft.parts(CHECKS.name, year)}
            if missing := ", ".join(sorted(set(suites()) - done)):
                raise ChecksFailed(f"nothing was published, as these checks did not run: {missing}")
        self.raise_for_failed_checks()


@contextmanager
def open_build(request: Request) -> Iterator[Build]:
    validator()
    warehouse = request.warehouse
    shared = (request.input_dir.absolute(), warehouse.draft)
    with open_draft(warehouse) as draft, open_workers(request.cluster, shared) as workers:
        try:
            findings.clear(warehouse)
            draft.write(CHECKS.name, CHECKS.empty())
            yield Build(request.up_to_date(), draft, workers)
        finally:
            archives.let_go()


class BuildResource(dg.ConfigurableResource[Build]):
    """Opens a build for a run that Dagster launches. The settings are the input folder's."""

    input_dir: str
    warehouse: str
    provinces: list[str] = []  # noqa: RUF012
    cluster: str | None = None
    through: str | None = None

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Build]:
        if not self.input_dir:
            raise InputError("no input folder: start the UI as `stackledger ui INPUT_DIR`")
        warehouse = Warehouse(Path(self.warehouse))
        with open_build(
            Request.of(
                Path(self.input_dir),
                warehouse,
                {"through": self.through},
                self.provinces,
                self.cluster,
            )
        ) as build:
            yield build
