"""Reasons to distrust a figure, each with its tonnes. docs/doubts.md describes them.

A kind of doubt is a query in sql/doubts/ and a row of coefficients/doubts/words.csv. The query
gives those columns of `SUSPICIONS` that it needs. If a comment in it says "Needs a row of TABLE",
it is not run while that table is empty.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import partial

import polars as pl
from polars import col

from stackledger.inventory.doubts import survey_slips, wording
from stackledger.schema import tables
from stackledger.schema.inputs import MAIN_POLLUTANTS, STACK_KEY
from stackledger.settings import Settings, this_year
from stackledger.standards import reference
from stackledger.standards.coefficients import Coefficients
from stackledger.support import database
from stackledger.support.bundled import bundled
from stackledger.survey.plant_totals import is_whole_plant
from stackledger.warehouse.draft import Draft

SUSPICIONS = pl.Schema(
    {
        # Its row of words, and the facts that take the place of {1}, {2}… there.
        "reason": pl.String(),
        "facts": pl.List(pl.String),
        # The figure. With no unit_id, it is the stack's; with no process, the whole unit's.
        **dict.fromkeys(
            ("enterprise_id", "unit_id", "process", "stack_id", "pollutant"), pl.String()
        ),
        # The other reading, less the one that counts.
        "change_t": pl.Float64(),
        # What tells two doubts of one reason about one figure apart. It goes into doubt_id.
        "cause": pl.String(),
        # The decision to propose, if it needs more than its row of words and its stack.
        **dict.fromkeys(
            ("proposed_value", "proposed_from", "proposed_to", "source_enterprise"), pl.String()
        ),
        # Only for a unit that the year does not have.
        **dict.fromkeys(("province_code", "sector"), pl.String()),
    }
)
# These compare enterprises, so a run for some provinces repeats them over all the provinces.
ACROSS_ENTERPRISES = {"copied": ("copied",), "unknown_enterprises": ("candidate",)}
_NEEDS = re.compile(r"-- Needs a row of (\w+)")


def find(
    draft: Draft, year: int, coefficients: Coefficients, settings: Settings, accepted: pl.DataFrame
) -> None:
    """Write the year's doubts. `accepted` has the tonnes that earlier releases accepted."""
    limits = reference.thresholds("doubts/thresholds") | {"this_year": this_year()}
    draft.write("thresholds", pl.DataFrame([limits]), year)
    acceptances = draft.read("decisions").filter(action="accept").drop(*STACK_KEY, "pollutant")
    draft.write("acceptances", acceptances, year)
    _find_across_enterprises(draft, year)
    every = sorted(path.stem for path in (bundled("sql") / "doubts").glob("*.sql"))
    queries = [name for name in every if name not in ACROSS_ENTERPRISES]

    def of_batch(batch: Draft) -> None:
        others = survey_slips.other_estimates(batch, year, coefficients, settings)
        batch.write("other_estimates", others, year)
        units = batch.scan("units", year).select("enterprise_id", "unit_id")
        batch.write("whole_plants", units.filter(is_whole_plant()).collect(), year)
        found = [batch.read("suspicions_across", year), _of_queries(batch, year, queries)]
        doubts, parts = _as_doubts(batch, year, pl.concat(found))
        _write(batch, year, doubts, parts, batch.read("point_decisions", year), accepted)

    draft.in_batches(year, of_batch)


def _find_across_enterprises(draft: Draft, year: int) -> None:
    draft.derive_in_batches("inventory", "figures", year)
    draft.write("suspicions_across", _of_queries(draft, year, ACROSS_ENTERPRISES), year)


def compare_provinces(draft: Draft, year: int, accepted: pl.DataFrame) -> None:
    """Once the other provinces' published rows are in the draft, find the doubts between them."""
    _find_across_enterprises(draft, year)
    reasons = [reason for each in ACROSS_ENTERPRISES.values() for reason in each]
    found = draft.read("suspicions_across", year).filter(col("reason").is_in(reasons))
    doubts, parts = _as_doubts(draft, year, found)
    old = draft.read(tables.DOUBTS.name, year)
    is_stale = col("doubt_id").str.split("-").list.first().is_in(reasons)
    stale_points = col("source_enterprise").is_in(
        draft.read("scope", year)["enterprise_id"].implode()
    )
    kept = old.filter(~(is_stale & ((col("kind") == "copied") | stale_points)))
    kept_parts = draft.read(tables.DOUBT_PARTS.name, year).join(kept, on="doubt_id", how="semi")
    applied = draft.read(tables.APPLIED_DECISIONS.name, year)
    applied = applied.filter(
        (col("action") != "accept") | col("doubt_id").is_in(kept["doubt_id"].implode())
    )
    _write(draft, year, doubts, parts, applied, accepted)
    for table, rows in ((tables.DOUBTS, kept), (tables.DOUBT_PARTS, kept_parts)):
        draft.replace(
            table.name, table.conform(pl.concat([draft.read(table.name, year), rows])), year
        )


def _of_queries(draft: Draft, year: int, queries: Iterable[str]) -> pl.DataFrame:
    def may_find(query: str) -> bool:
        needed = _NEEDS.search(database.sql(query))
        return not needed or not draft.scan(needed[1], year).head(1).collect().is_empty()

    paths = (f"doubts/{name}" for name in queries)
    found = draft.together(partial(draft.query, query, year) for query in paths if may_find(query))
    return pl.concat(
        [SUSPICIONS.to_frame(), *(each for each in found if each.height)], how="diagonal_relaxed"
    ).cast(SUSPICIONS)


def _as_doubts(
    draft: Draft, year: int, suspicions: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The doubts that these raise, and the figures that each touches."""
    if suspicions.is_empty():
        return tables.DOUBTS.empty(), tables.DOUBT_PARTS.empty()
    draft.write("suspicions", suspicions, year)
    touched = _identified(draft.query("inventory/doubted_figures", year).with_columns(year=year))
    listed = wording.worded(touched.filter("is_listed"))
    listed = _with_sources(listed, draft.read(tables.LINKS.name, year))
    return tables.DOUBTS.conform(listed.with_columns(decided=False)), tables.DOUBT_PARTS.conform(
        touched
    )


def _identified(touched: pl.DataFrame) -> pl.DataFrame:
    """Gives each row the `doubt_id` of the doubt that it is, or that it follows.

    SO2, NOx, dust and whatever a stack measures have doubts of their own. Any other figure follows
    its unit's dust doubt of the same cause, or else the first that there is.
    """
    reason = col("reason")
    # Both say the same of the same stacks, and a little more data may turn one into the other.
    settled = reason.replace({"one_missing": "as_a_whole", "stranger": "unknown_enterprise"})
    of_unit = pl.when(
        col("stack_id").is_null(), settled != "as_a_whole", settled != "candidate"
    ).then("unit_id")
    cause = _digest(settled, "year", "enterprise_id", of_unit, "stack_id", "cause")
    touched = touched.with_columns(cause_id=pl.format("{}-{}", settled, cause)).with_columns(
        own_id=pl.format(
            "{}-{}", "cause_id", _digest("unit_id", "process", "pollutant").str.head(6)
        )
    )
    order = col("pollutant").replace_strict(
        {name: n for n, name in enumerate(reversed(MAIN_POLLUTANTS))}, default=9
    )
    touched = touched.sort(
        ~col("is_main"), order, "pollutant", "process", -col("at_stake_t")
    ).unique("own_id", keep="first", maintain_order=True)
    of_process = (
        pl.when(col("is_main").first())
        .then(col("own_id").first())
        .over("cause_id", "unit_id", "process")
    )
    followed = of_process.fill_null(col("own_id").first().over("cause_id", "unit_id"))
    touched = touched.with_columns(doubt_id=pl.when("is_main").then("own_id").otherwise(followed))
    return touched.with_columns(is_listed=col("doubt_id") == col("own_id"))


def _digest(*parts: str | pl.Expr) -> pl.Expr:
    """The same in every version of every library, as Polars' own hashes are not."""
    columns = (
        (col(part) if isinstance(part, str) else part).cast(pl.String).fill_null("")
        for part in parts
    )

    def of_each(texts: pl.Series) -> pl.Series:
        digests = {text: hashlib.sha256(text.encode()).hexdigest()[:10] for text in texts.unique()}
        return texts.replace_strict(digests, return_dtype=pl.String)

    return pl.concat_str(columns, separator="\x1f").map_batches(of_each, pl.String)


def _with_sources(doubts: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """A decision names a point as its file does. A stack of several goes by its own names."""
    names = (
        links.filter("counted")
        .group_by(STACK_KEY)
        .agg(
            written=pl.when(pl.len() == 1).then(col("source_enterprise").first()),
            source_stack=pl.when(pl.len() == 1).then(col("source_stack").first()),
        )
    )
    return doubts.join(names, on=STACK_KEY, how="left").with_columns(
        source_enterprise=pl.coalesce("source_enterprise", "written", "enterprise_id"),
        source_stack=pl.coalesce("source_stack", "stack_id"),
    )


def _write(
    draft: Draft,
    year: int,
    doubts: pl.DataFrame,
    parts: pl.DataFrame,
    applied: pl.DataFrame,
    accepted: pl.DataFrame,
) -> None:
    """Closes the doubts that are accepted, and whose tonnes have stayed much as they were."""
    decisions = (
        draft.read("acceptances", year)
        .join(doubts.select("doubt_id", *STACK_KEY, "pollutant", "at_stake_t"), on="doubt_id")
        .join(accepted, on="doubt_id", how="left")
        .with_columns(
            accepted_t=pl.coalesce(col("value").cast(pl.Float64), "accepted_t", "at_stake_t")
        )
    )
    within = reference.thresholds("doubts/thresholds")["accepted_within"]
    holding = decisions.filter(
        (col("at_stake_t") - col("accepted_t")).abs() <= within * col("accepted_t")
    )
    doubts = doubts.with_columns(decided=col("doubt_id").is_in(holding["doubt_id"].implode()))
    table = tables.APPLIED_DECISIONS
    both = pl.concat(
        table.conform(table.pad(each.with_columns(year=year))) for each in (applied, decisions)
    )
    draft.replace(table.name, table.conform(both.unique()), year)
    draft.replace(tables.DOUBTS.name, doubts, year)
    draft.replace(tables.DOUBT_PARTS.name, parts, year)
