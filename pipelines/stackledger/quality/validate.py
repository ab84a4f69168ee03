"""Validates a table against a suite, and words the outcome for the checks table."""

import io
from typing import Any

import polars as pl

from stackledger.quality.process import validator
from stackledger.quality.suites import Check, Suite
from stackledger.schema.tables import CHECKS

_NAMED = 3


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
        for check, expectation in zip(self._suite.checks, self._suite.expectations, strict=True):
            result = self._answer.result()[check.name]
            cases = _cases(check, _worst_first(self._rows, result["places"], expectation["kwargs"]))
            if result["passed"]:
                detail = check.description
            elif result["count"] is not None:
                detail = f"{check.finding}: {'; '.join(_first(cases, _NAMED, result['count']))}"
            else:
                detail = f"Could not be evaluated: {result['error']}"
            outcomes.append(
                {
                    "name": check.name,
                    "severity": "blocking" if check.blocking else "warning",
                    "passed": result["passed"],
                    "detail": detail,
                    "cases": "\n".join(_first(cases, len(cases), result["count"] or 0)) or None,
                }
            )
        return pl.DataFrame(outcomes, CHECKS.schema)


def _worst_first(rows: pl.DataFrame, places: list[int], tested: dict[str, Any]) -> pl.DataFrame:
    """By how far each is outside its bounds. With no bounds, the check's query gives the order.

    `places` are only the first failing rows, and the worst may lie beyond them.
    """
    low, high = tested.get("min_value"), tested.get("max_value")
    if not places or not any(isinstance(bound, int | float) for bound in (low, high)):
        return rows[places]
    value = pl.col(tested["column"])
    beyond = pl.max_horizontal(
        None if high is None else pl.when(value > high).then(value / (high or 1)),
        None if low is None else pl.when(value < low).then(low / value if low > 0 else -value),
    )
    outside = rows.filter(beyond.is_not_null()).sort(beyond, descending=True, maintain_order=True)
    return outside.head(len(places)) if outside.height >= len(places) else rows[places]


def _cases(check: Check, rows: pl.DataFrame) -> list[str]:
    return [
        check.example.format(**{name: _plain(value) for name, value in row.items()}).replace(
            "\n", " "
        )
        for row in rows.iter_rows(named=True)
    ]


def _first(cases: list[str], most: int, count: int) -> list[str]:
    return cases[:most] + [f"and {count - most:,} more"] * (count > most)


def _plain(value: object) -> object:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "blank" if value is None else value
