"""The suites as data. Reading them does not import Great Expectations, which is slow to load.

expectations/NAME.json tests the rows that sql/checks/NAME.sql returns. Each expectation is one
check; its `meta` gives the check's name and how to word a failure.
"""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

from stackledger.support.bundled import bundled


@dataclass(frozen=True)
class Check:
    """`example` is a format string over a failing row's columns."""

    name: str
    blocking: bool
    description: str
    finding: str
    example: str


@dataclass(frozen=True)
class Suite:
    """It checks `asset`, and also `needs` these to have been built.

    A suite that is `by_enterprise` compares no two enterprises, so it can take them in batches.
    """

    name: str
    asset: str
    needs: list[str]
    by_enterprise: bool
    expectations: list[dict[str, Any]]

    @property
    def checks(self) -> list[Check]:
        return [
            Check(
                blocking=each["severity"] == "critical",
                description=each["description"],
                **each["meta"],
            )
            for each in self.expectations
        ]


@cache
def suites() -> dict[str, Suite]:
    paths = sorted(bundled("expectations").glob("*.json"))
    saved = (json.loads(path.read_text(encoding="utf-8")) for path in paths)
    return {
        s["name"]: Suite(
            s["name"],
            s["meta"]["asset"],
            s["meta"].get("needs", []),
            s["meta"].get("by_enterprise", False),
            s["expectations"],
        )
        for s in saved
    }
