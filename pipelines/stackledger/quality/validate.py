"""Validates a table against a suite, and words the outcome for the checks table."""

import io
from collections.abc import Iterable
from typing import Any

import polars as pl

from stackledger.quality.process import validator
from stackledger.quality.suites import Check, Suite
from stackledger.quality.validator import MOST_CASES
from stackledger.schema.tables import CHECKS

_NAMED = 3

# For each of a suite's checks in turn, its result and its worst rows.
Tested = list[tuple[dict[str, Any], pl.DataFrame]]


def test(suite: Suite, rows: pl.DataFrame, parameters: dict[str, Any]) -> Tested:
    answer = validator().submit(suite.name, _columns(suite, rows), parameters).result()
    results = (answer[check.name] for check in suite.checks)
    return [
        (result, _worst_first(rows, result["places"], expectation["kwargs"]))
        for result, expectation in zip(results, suite.expectations, strict=True)
    ]


def outcomes(suite: Suite, batches: Iterable[Tested]) -> pl.DataFrame:
    """One row for each of the suite's checks. One that could not be evaluated has failed."""
    by_check = zip(suite.checks, suite.expectations, zip(*batches, strict=True), strict=True)
    rows = [_outcome(check, tested["kwargs"], list(found)) for check, tested, found in by_check]
    return pl.DataFrame(rows, CHECKS.schema)


def _columns(suite: Suite, rows: pl.DataFrame) -> bytes:
    """Only the columns that the suite looks at, in Arrow."""
    tested = {
        name
        for expectation in suite.expectations
        for argument, name in expectation["kwargs"].items()
        if argument.startswith("column")
    }
    columns = io.BytesIO()
    rows.select(sorted(tested)).write_ipc_stream(columns, compat_level=pl.CompatLevel.oldest())
    return columns.getvalue()


def _outcome(
    check: Check, tested: dict[str, Any], batches: list[tuple[dict[str, Any], pl.DataFrame]]
) -> dict[str, object]:
    """`batches` has each one's result, and its worst rows."""
    failed = [result for result, _ in batches if not result["passed"]]
    count = sum(result["count"] or 0 for result, _ in batches)
    rows = pl.concat([worst for _, worst in batches], how="vertical_relaxed")
    if len(batches) > 1:
        if "emitted" in rows.columns:
            rows = rows.sort("emitted", descending=True, nulls_last=True, maintain_order=True)
        rows = _worst_first(rows, list(range(min(rows.height, MOST_CASES))), tested)
    cases = _cases(check, rows)
    if not failed:
        detail = check.description
    elif errors := [result["error"] for result in failed if result["count"] is None]:
        detail = f"Could not be evaluated: {errors[0]}"
    else:
        detail = f"{check.finding}: {'; '.join(_first(cases, _NAMED, count))}"
    return {
        "name": check.name,
        "severity": "blocking" if check.blocking else "warning",
        "passed": not failed,
        "detail": detail,
        "cases": "\n".join(_first(cases, len(cases), count)) or None,
    }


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
