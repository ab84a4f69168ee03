"""Finds each point's enterprise, from all that its file says of it."""

import polars as pl
from polars import col

from stackledger.inventory.links import enterprises, names, paths
from stackledger.standards.reference import folded


def find(points: pl.DataFrame, surveyed: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Adds `owner` and `how`, which are null for an unknown enterprise; and the stack's `name`.

    `known` has the `owner`, `name` and `monitor_id` of the survey's stacks and the stack list's.
    """
    enterprise, stack = col("enterprise_id"), col("stack_id")
    by_path = col("path").eq_missing(enterprise)

    def by_name(rows: pl.DataFrame, column: pl.Expr, found: pl.DataFrame) -> pl.DataFrame:
        found = found.rename({"name": "key", "owner": "found", "how": "by"})
        return _filled(rows.with_columns(key=column).join(found, on="key", how="left"))

    rows = points.with_columns(
        name=stack, owner=pl.lit(None, pl.String), how=pl.lit(None, pl.String)
    )
    for column in (pl.when(~by_path).then(enterprise), col("enterprise_name")):
        written = rows.filter(col("owner").is_null()).select(column).to_series()
        rows = by_name(rows, column, enterprises.match(written, surveyed))
    # A logger's identifier settles both, unless the file names a stack of a known enterprise too.
    has_both = col("owner").is_not_null() & stack.ne_missing(col("monitor_id"))
    rows = _by_only(rows, pl.when(~has_both).then("monitor_id"), known, "monitor_id")
    unknown = rows.filter(col("owner").is_null())
    if unknown.is_empty():
        return _with_stacks_from_paths(rows, known).pipe(_with_sites_apart)
    rows = by_name(
        rows, col("source_name"), enterprises.match_start(unknown["source_name"], surveyed)
    )
    # A report or a logger may have nothing but its stack's name.
    is_company = col("source_name").str.contains(names.pattern("company")).fill_null(False)
    says_no_more = (enterprise == stack) | enterprise.eq_missing(col("source_name"))
    only_stack = pl.when(col("owner").is_null(), says_no_more, ~is_company, ~by_path).then(stack)
    rows = _by_only(rows, only_stack, known, "name")
    owners = paths.owners(rows.filter(by_path)["path"], surveyed)
    found = pl.when(by_path).then(
        col("path").replace_strict(owners, default=None, return_dtype=pl.String)
    )
    rows = _filled(rows.with_columns(found=found, by=pl.lit("path"), key=None))
    return _with_stacks_from_paths(rows, known).pipe(_with_sites_apart)


def _filled(rows: pl.DataFrame) -> pl.DataFrame:
    how = pl.when(col("owner").is_null(), col("found").is_not_null()).then("by").otherwise("how")
    return rows.with_columns(col("owner").fill_null(col("found")), how=how).drop(
        "key", "found", "by"
    )


def _by_only(rows: pl.DataFrame, key: pl.Expr, known: pl.DataFrame, column: str) -> pl.DataFrame:
    """Takes both names from the only known stack whose `column` is `key`."""
    if not rows.select(key.count()).item():
        return rows
    only = (
        known.select("owner", "name", key=folded(col(column)))
        .drop_nulls()
        .unique()
        .filter(col("key").is_unique())
        .rename({"owner": "found", "name": "its_name"})
    )
    rows = rows.with_columns(key=folded(key)).join(only, on="key", how="left")
    fits = col("found").is_not_null()
    how = "monitor_id" if column == "monitor_id" else "only_stack"
    return rows.with_columns(
        owner=pl.coalesce("found", "owner"),
        name=pl.coalesce("its_name", "name"),
        how=pl.when(fits).then(pl.lit(how)).otherwise("how"),
    ).drop("key", "found", "its_name")


def _with_stacks_from_paths(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Where neither the survey nor the path names a stack, it is called `stack`."""
    by_path = col("path").eq_missing(col("name")) & col("owner").is_not_null()
    if not (asked := rows.filter(by_path).select("owner", "path").unique()).height:
        return rows
    air = known.filter(~col("name").str.contains(f"^{names.pattern('outfall')}$"))
    stacks = air.group_by("owner").agg("name").rows_by_key("owner", unique=True)
    found = pl.DataFrame(
        [
            (
                owner,
                path,
                paths.stack_in(path, stacks.get(owner, ([],))[0])
                or ("stack" if owner not in stacks else None),
            )
            for owner, path in asked.rows()
        ],
        schema=dict.fromkeys(("owner", "path", "its_name"), pl.String),
        orient="row",
    )
    rows = rows.join(found, on=["owner", "path"], how="left")
    return rows.with_columns(
        name=pl.when(by_path).then(pl.coalesce("its_name", "name")).otherwise("name"),
        how=pl.when(by_path).then(pl.lit("path")).otherwise("how"),
    ).drop("its_name")


def _with_sites_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """Two sites of one credit code may each have a DA001. They are not one stack."""
    written = folded(col("enterprise_id"))
    site = pl.when(
        enterprises.without_site(col("enterprise_id")).is_not_null(), col("how") == "site_suffix"
    ).then(written)
    several = site.drop_nulls().n_unique().over("owner", folded(col("name"))) > 1
    suffix = site.str.strip_prefix(enterprises.without_site(col("enterprise_id")))
    return rows.with_columns(
        name=pl.when(several).then(col("name") + suffix.fill_null("")).otherwise("name")
    )
