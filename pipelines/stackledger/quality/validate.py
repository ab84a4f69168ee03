"""Validates a table against a suite, and words the outcome for the checks table."""

import copy
from functools import cache
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from stackledger.quality.suites import Check, Suite
from stackledger.schema.tables import CHECKS

_EXAMPLES = 3


@cache
def _batches() -> BatchDefinition[Any]:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    tables = context.data_sources.add_pandas("draft").add_dataframe_asset("table")
    return tables.add_batch_definition_whole_dataframe("whole")


def validate(suite: Suite, rows: pl.DataFrame, parameters: dict[str, Any]) -> pl.DataFrame:
    """One row for each of the suite's checks. One that could not be evaluated has failed."""
    tested = {
        name
        for expectation in suite.expectations
        for argument, name in expectation["kwargs"].items()
        if argument.startswith("column")
    }
    batch = _batches().get_batch({"dataframe": rows.select(sorted(tested)).to_pandas()})
    validation = batch.validate(
        gx.ExpectationSuite(name=suite.name, expectations=copy.deepcopy(suite.expectations)),
        result_format={"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES},
        expectation_parameters=parameters,
    )
    results = {
        result.expectation_config.meta["name"]: result
        for result in validation.results
        if result.expectation_config and result.expectation_config.meta
    }
    outcomes = []
    for check in suite.checks:
        result = results[check.name]
        if result.success:
            detail = check.description
        elif "unexpected_count" in result.result:
            examples = rows[result.result["partial_unexpected_index_list"]]
            detail = _finding(check, result.result["unexpected_count"], examples)
        else:
            detail = f"Could not be evaluated: {result.exception_info}"
        severity = "blocking" if check.blocking else "warning"
        outcomes.append((check.name, severity, bool(result.success), detail, None))
    return pl.DataFrame(outcomes, schema=CHECKS.schema, orient="row")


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
