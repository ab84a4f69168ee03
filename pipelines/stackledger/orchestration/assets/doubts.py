"""The reasons to distrust a year's figures."""

from stackledger.inventory import doubts as finding
from stackledger.orchestration.assets.common import yearly
from stackledger.orchestration.build import Build


@yearly(
    "doubts",
    deps=["emissions", "gaps", "reconciliation", "links", "decisions"],
    makes=["doubts", "doubt_parts", "applied_decisions"],
    takes=lambda build, _: sorted(build.accepted_tonnes().rows()),
)
def doubts(build: Build, year: int) -> None:
    """Each doubt with its tonnes, and the decisions that have settled some."""
    finding.find(build.draft, year, build.coefficients(), build.settings, build.accepted_tonnes())
