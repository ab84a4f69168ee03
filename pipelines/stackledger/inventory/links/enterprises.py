"""Finds the survey's enterprise for a name in another system's file.

An exact match always wins. A looser one is used only if it is the only one.
"""

from collections.abc import Iterator

import polars as pl
from polars import col

from stackledger.inventory.links.names import pattern
from stackledger.standards import reference
from stackledger.standards.reference import folded

_MOST_CANDIDATES = 3
# A name is compared only with those that share one of its rarest pieces, which keeps this linear.
_RAREST_PIECES, _MOST_SHARING = 4, 12
_SITE = r"^([0-9a-z]+)\(\d{1,3}\)$|^([0-9a-z]{18})(?:[-_]\d{1,3}|\d{3}[a-z])$"


def without_site(name: pl.Expr) -> pl.Expr:
    """A credit code without a suffix such as (01); null if it has none."""
    return pl.coalesce(folded(name).str.extract(_SITE, group) for group in (1, 2))


def _without_legal_form(name: pl.Expr) -> pl.Expr:
    return folded(name).str.replace_all(pattern("legal_form"), "").replace("", None)


def _rules() -> Iterator[tuple[str, pl.Expr, pl.Expr]]:
    """In order: its name, the key of the file's name, and the key of the survey's enterprise."""
    name, code, called = col("name"), col("enterprise_id"), col("enterprise_name")
    yield "exact", name, code
    yield "folded", folded(name), folded(code)
    # Two different suffixes are two sites, so only one side may lose its own.
    yield "site_suffix", without_site(name), folded(code)
    yield "site_suffix", folded(name), without_site(code)
    yield "name", name, called
    yield "name", folded(name), folded(called)
    yield "legal_form", _without_legal_form(name), _without_legal_form(called)
    yield "legal_form", _without_legal_form(name), _without_legal_form(code)


def match(names: pl.Series, surveyed: pl.DataFrame) -> pl.DataFrame:
    """Each distinct `name` that fits one of `surveyed`: its `owner`, and `how` it was found."""
    left = names.drop_nulls().unique().to_frame("name")
    found = [pl.DataFrame(schema=dict.fromkeys(("name", "owner", "how"), pl.String))]
    for how, own_key, their_key in _rules():
        if left.is_empty():
            break
        owners = (
            surveyed.group_by(key=their_key)
            .agg(owner=col("enterprise_id").first(), count=col("enterprise_id").n_unique())
            .drop_nulls("key")
        )
        fitting = left.with_columns(key=own_key).join(owners, on="key")
        found.append(fitting.filter(count=1).select("name", "owner", how=pl.lit(how)))
        # A name that fits several enterprises will fit no fewer by a looser rule.
        left = left.join(fitting, on="name", how="anti")
    return pl.concat(found)


def match_start(names: pl.Series, surveyed: pl.DataFrame) -> pl.DataFrame:
    """As `match`, for a name that is an enterprise's with a unit's or a stack's after it."""
    starts = (
        names.drop_nulls()
        .unique()
        .to_frame("whole")
        .with_columns(length=pl.int_ranges(4, col("whole").str.len_chars()))
        .explode("length")
        .with_columns(name=col("whole").str.slice(0, col("length")))
        # 某某公司第二分公司 and 某某电厂 are other enterprises than 某某.
        .filter(~col("whole").str.slice(col("length")).str.contains(pattern("company")))
    )
    named = starts.join(match(starts["name"], surveyed).filter(col("how") != "exact"), on="name")
    longest = named.sort("length").unique("whole", keep="last")
    return longest.select(name="whole", owner="owner", how=pl.lit("name"))


def nearest(names: pl.Series, surveyed: pl.DataFrame) -> pl.DataFrame:
    """For each `name` that has any, a list of `candidates`, the nearest first. Never a match."""
    from rapidfuzz import fuzz, process

    asked = names.unique().to_frame("name").with_columns(key=_without_legal_form(col("name")))
    known = (
        pl.concat(
            surveyed.select(candidate="enterprise_id", other=_without_legal_form(col(name)))
            for name in ("enterprise_id", "enterprise_name")
        )
        .drop_nulls()
        .unique()
        .sort("other", "candidate")
    )
    sharing = (
        _pieces(known["other"])
        .group_by("piece")
        .agg(place=col("place").sort().head(_MOST_SHARING), count=pl.len())
    )
    pairs = (
        _pieces(asked["key"])
        .rename({"place": "asked"})
        .join(sharing, on="piece")
        .group_by("asked")
        .agg(col("place").bottom_k_by(["count", "piece"], _RAREST_PIECES).explode().unique())
        .explode("place")
    )
    pairs = asked[pairs["asked"]].hstack(known[pairs["place"]])
    scores = process.cpdist(pairs["key"].to_list(), pairs["other"].to_list(), scorer=fuzz.ratio)
    least = reference.thresholds("doubts/thresholds")["near_name_score"]
    contained = col("other").str.contains(col("key"), literal=True) | col("key").str.contains(
        col("other"), literal=True
    )
    is_long = pl.min_horizontal(col("key", "other").str.len_bytes()) >= 6
    return (
        pairs.with_columns(score=pl.Series(scores, dtype=pl.Float32))
        .filter((col("score") >= least) | (contained & is_long))
        .sort("score", "candidate", descending=[True, False])
        .group_by("name")
        .agg(candidates=col("candidate").unique(maintain_order=True).head(_MOST_CANDIDATES))
    )


def _pieces(keys: pl.Series) -> pl.DataFrame:
    """Each key's runs of two and four characters, and its halves. One slip leaves a half whole."""
    key = col("key")
    size = key.str.len_chars().cast(pl.Int64)
    rows = keys.to_frame("key").with_row_index("place").drop_nulls()
    runs = rows.with_columns(
        start=pl.int_ranges(0, size - 1),
        length=pl.when(key.str.contains(r"\p{Han}") | (size < 8)).then(2).otherwise(4),
    ).explode("start")
    pieces = (
        runs.select("place", piece=key.str.slice(col("start"), col("length"))),
        rows.select("place", piece="^" + key.str.slice(0, size // 2)),
        rows.select("place", piece=key.str.slice(size // 2) + "$"),
    )
    return pl.concat(pieces).drop_nulls()
