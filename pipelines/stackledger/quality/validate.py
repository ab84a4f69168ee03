"""Validates a table against a suite, and words the outcome for the checks table."""

import io
from typing import Any

import polars as pl

from stackledger.quality.process import validator
from stackledger.quality.suites import Check, Suite
from stackledger.schema.tables import CHECKS


class Validation:
    """It begins when it is made, and goes on beside whatever the run does next."""

    def __init__(self, suite: Suite, rows: pl.DataFrame, parameters: dict[str, Any]) -> None:
        self._suite, self._rows = suite, rows
        tested = {
            name
            for expectation in suite.expectations
            for argument, name in expectation["kwargs"].items()
            if argument.startswith("column")
        }
        columns = io.BytesIO()
        rows.select(sorted(tested)).write_ipc_stream(columns, compat_level=pl.CompatLevel.oldest())
        self._answer = validator().submit(suite.name, columns.getvalue(), parameters)

    @property
    def is_done(self) -> bool:
        return self._answer.done()

    def outcome(self) -> pl.DataFrame:
        """One row for each of the suite's checks. One that could not be evaluated has failed."""
        outcomes = []
        for check in self._suite.checks:
            result = self._answer.result()[check.name]
            if result["passed"]:
                detail = check.description
            elif result["count"] is not None:
                detail = _finding(check, result["count"], self._rows[result["places"]])
            else:
                detail = f"Could not be evaluated: {result['error']}"
            severity = "blocking" if check.blocking else "warning"
            outcomes.append((check.name, severity, result["passed"], detail))
        rows = pl.DataFrame(outcomes, schema=CHECKS.names[:4], orient="row")
        return CHECKS.pad(rows)


def _finding(check: Check, count: int, examples: pl.DataFrame) -> str:
    worded = [
        check.example.format(**{name: _plain(value) for name, value in row.items()})
        for row in examples.iter_rows(named=True)
    ]
    if count > len(worded):
        worded.append(f"and {count - len(worded):,} more")
    return f"{check.finding}: {'; '.join(worded)}"


def _plain(value: object) -> object:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "blank" if value is None else value
