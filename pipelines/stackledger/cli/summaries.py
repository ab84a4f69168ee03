"""What a run, a comparison or the list of releases comes to, for a person to read."""

import textwrap

import polars as pl
from polars import col

from stackledger.analysis.diff import PARTS
from stackledger.cli.display import say
from stackledger.cli.output import write_table
from stackledger.errors import printable
from stackledger.orchestration.start import RunResult
from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.standards import reference

_MOST_FILES_APART, _MOST_FILES_LISTED = 3, 20
_MOST_CHANGES_LISTED = _MOST_DOUBTS_LISTED = 5
_HAS_GAPS = col("gap_count_before") + col("gap_count_after") > 0
_GAP_COUNTS = (
    pl.when(_HAS_GAPS)
    .then(pl.format("{} to {}", "gap_count_before", "gap_count_after"))
    .alias("gap_count")
)


def of_run(result: RunResult) -> None:
    """The warnings on stderr; then what was read, the headline totals and where the release is."""
    for year, detail in result.checks.filter(~col("passed")).select("year", "detail").rows():
        say("warning", f"{year}: {detail}" if year and len(result.years) > 1 else detail)
    if (result.checks["cases"].str.count_matches("\n") >= 3).any():
        say("note", "`stackledger sql cases` lists the rest")
    if revised := _containers(result.files.filter("revised", not result.unchanged)):
        more = f" and {len(revised) - 3} more" if len(revised) > 3 else ""
        say("note", f"changed since the previous release: {', '.join(revised[:3])}{more}")
    if result.kept_years:
        kept = ", ".join(map(str, result.kept_years))
        say("note", f"kept as earlier runs left them: {kept}. --drop-year takes a year out")

    files = result.files.filter(col("kind") != "unrecognised")
    counts = files.select(pl.selectors.starts_with("rows_").sum()).row(0, named=True)
    outcomes = ", ".join(
        f"{counts[f'rows_{outcome}']:,} {words}"
        for outcome, words in (
            ("used", "used"),
            ("rejected", "rejected"),
            ("repeated", "repeated"),
            ("other_years", "of other years or provinces"),
        )
        if counts[f"rows_{outcome}"]
    )
    count = len(_containers(files.filter(col("rows_read") > 0)))
    print(f"Read {counts['rows_read']:,} rows in {count:,} file{'s' * (count != 1)}: {outcomes}.")
    _list_files(files)
    print()
    write_table(_headline(result.totals), right=("emitted, t", "in doubt, t", "measured"))
    for year, end in (
        result.totals.filter("provisional")["year", "period_end"].unique().sort("year").rows()
    ):
        print(f"{year} is provisional. Its figures are for 1 January to {end}.")
    if result.totals["gap_count"].sum():
        print("A total with gaps is too low. `stackledger sql gaps` gives the reasons.")
    _list_doubts(result.doubts, with_years=len(result.years) > 1)
    passed = result.checks["passed"]
    print(f"\nChecks: {passed.sum()} passed, {(~passed).sum()} with warnings.")
    print(f"{'Nothing has changed since' if result.unchanged else 'Published'} {result.release}")
    print(f"Report: {result.report}")


def _list_doubts(doubts: pl.DataFrame, *, with_years: bool) -> None:
    """The few largest. Doubts that have one cause share an entry."""
    if doubts.is_empty():
        return
    unit = reference.lookup("common/pollutants", "pollutant", "unit")
    named = doubts.with_columns(
        name=reference.lookup("common/pollutants", "pollutant", "name"), unit=unit
    ).sort(col("unit") != "t", maintain_order=True)
    causes = named["cause_id"].unique(maintain_order=True)
    print("\nLargest doubts:")
    for cause in causes.head(_MOST_DOUBTS_LISTED):
        own = named.filter(cause_id=cause)
        sums = own.group_by("name", "unit", maintain_order=True).agg(col("at_stake_t").sum())
        amounts = ", ".join(
            f"{_amount(tonnes)} {unit} {name}" for name, unit, tonnes in sums.head(3).rows()
        )
        first, units = own.row(0, named=True), own["unit_id"].unique().sort()
        place = (
            f"{first['year']} " * with_years + f"{first['enterprise_id']} unit {', '.join(units)}"
        )
        print(f"  {_shortened(place)}: {amounts}\n    {_shortened(first['evidence'])}")
    more = len(causes) - _MOST_DOUBTS_LISTED
    rest = f"And {more:,} more. " if more > 0 else ""
    print(f"{rest}`stackledger review -o review.xlsx` writes them all, to decide in.")


def _containers(files: pl.DataFrame) -> list[str]:
    """A workbook counts once, however many sheets it has."""
    return (
        files["file"]
        .str.replace(r"(?i)(\.xls[xm]?)#.*", "${1}")
        .unique(maintain_order=True)
        .to_list()
    )


def _list_files(files: pl.DataFrame) -> None:
    """How each was read. Files that were read alike share an entry, once they are many."""
    how = ("kind", "read_as", "units_converted", "ignored_columns")
    files = files.filter(col("rows_read") + col("rows_passed_over") > 0)
    many = pl.len().over(how) > _MOST_FILES_APART
    groups = files.group_by(*how, pl.when(~many).then("file").alias("apart"), maintain_order=True)
    listed = groups.agg(
        col("file").first(), pl.selectors.starts_with("rows_").sum(), files=pl.len()
    )
    for row in listed.head(_MOST_FILES_LISTED).iter_rows(named=True):
        more = f" and {row['files'] - 1:,} more" if row["files"] > 1 else ""
        counts = [f"{row['rows_used']:,} used", f"{row['rows_rejected']:,} rejected"]
        counts += [
            f"{row[f'rows_{name}']:,} {name.replace('_', ' ')}"
            for name in ("repeated", "passed_over")
            if row[f"rows_{name}"]
        ]
        read = f"{row['kind']} ({row['read_as']})"
        print(f"  {_shortened(row['file'])}{more}: {read}; {', '.join(counts)}")
        for label, name in (("units", "units_converted"), ("ignored", "ignored_columns")):
            if row[name]:
                print(f"    {label}: {_shortened(row[name])}")
    if listed.height > _MOST_FILES_LISTED:
        print('  and others: stackledger sql "FROM files"')


def _shortened(text: str) -> str:
    return textwrap.shorten(printable(text), 300)


def _headline(totals: pl.DataFrame) -> pl.DataFrame:
    named = totals.with_columns(name=reference.lookup("common/pollutants", "pollutant", "name"))
    shown = named.filter(col("pollutant").is_in(MAIN_POLLUTANTS)).sort(
        "year", col("pollutant").cast(pl.Enum(MAIN_POLLUTANTS))
    )
    return pl.DataFrame(
        {
            "year": row["year"],
            "pollutant": row["name"],
            "emitted, t": "unknown" if row["emitted"] is None else f"{row['emitted']:,.3f}",
            "in doubt, t": f"{row['doubt_t']:,.3f}",
            "measured": "" if row["measured_share"] is None else f"{row['measured_share']:.0%}",
            "gaps": row["gap_count"],
        }
        for row in shown.iter_rows(named=True)
    )


def of_releases(listed: pl.DataFrame) -> None:
    tonnes = [f"{name}_t" for name in MAIN_POLLUTANTS]
    shown = listed.with_columns(
        *(_amounts(listed[name]) for name in tonnes), current=pl.when("current").then(pl.lit("*"))
    )
    write_table(shown if shown["label"].count() else shown.drop("label"), right=tonnes)


def of_changes(changes: pl.DataFrame) -> None:
    """Every national total that moved, and the largest moves in the main pollutants below it."""
    years = changes.group_by(
        "year_before", "year", "release_before", "release", maintain_order=True
    )
    for number, ((year_before, year, release_before, release), rows) in enumerate(years):
        sides = (
            f"{year_before} to {year}" if year_before != year else f"{year}, {release_before} to"
        )
        print("\n" * bool(number) + f"{sides}{', in' * (year_before != year)} {release}")
        for each, end in (
            rows.select("year_before", "period_end_before").head(1).rows()
            + rows.select("year", "period_end").head(1).rows()
        ):
            if end and (end.month, end.day) != (12, 31):
                print(
                    f"{each} is provisional, to {end}. `period` is what the other days account for."
                )
        more_gaps = col("gap_count_before") != col("gap_count_after")
        more_doubt = (col("doubt_t_before") != col("doubt_t_after")).fill_null(False)
        moved = rows.filter(pl.any_horizontal(col(PARTS) != 0) | more_gaps | more_doubt)
        if moved.is_empty():
            print("Nothing moved.")
        parts = [name for name in PARTS if (moved[name] != 0).any()]
        for (level,), of_level in moved.group_by("level", maintain_order=True):
            _list_changes(str(level), of_level, parts)
        decided = rows.filter(level="enterprise").select("key", "decisions").drop_nulls().unique()
        if not decided.is_empty():
            print("\nDecisions that came or went:")
        for enterprise, text in decided.sort("key").head(_MOST_FILES_LISTED).rows():
            print(f"  {printable(enterprise)}: {_shortened(text)}")


def _list_changes(level: str, rows: pl.DataFrame, parts: list[str]) -> None:
    order = pl.Enum(reference.table("common/pollutants")["pollutant"])
    shown = rows.sort(col("pollutant").cast(order), -col("change").abs(), "key")
    if level != "national":
        main = shown.filter(col("pollutant").is_in(MAIN_POLLUTANTS))
        shown = (
            (main if main.height else shown)
            .group_by("pollutant", maintain_order=True)
            .head(_MOST_CHANGES_LISTED)
        )
    doubts = ["doubt_t_before", "doubt_t_after"]
    doubts = doubts if shown.select(pl.any_horizontal(col(doubts) > 0).any()).item() else []
    amounts = ["before", "after", "change", *parts, *doubts]
    print()
    write_table(
        shown.select(
            col("key").alias(level),
            "pollutant",
            *(_amounts(shown[name], signed=name in ("change", *parts)) for name in amounts),
            "unit",
            *([_GAP_COUNTS] if shown.select(_HAS_GAPS.any()).item() else []),
        ),
        right=amounts,
    )
    if shown.height < rows.height:
        print(f"and {rows.height - shown.height:,} more: --format csv gives them all")


def _amount(value: float | None, *, signed: bool = False) -> str:
    """Three decimals, unless that would show as nothing what is something."""
    if not value:
        return "unknown" if value is None else "0"
    digits = ".2g" if abs(value) < 0.001 else ",.0f" if abs(value) >= 1e7 else ",.3f"
    return format(value, "+" * signed + digits)


def _amounts(values: pl.Series, *, signed: bool = False) -> pl.Series:
    return pl.Series(values.name, [_amount(each, signed=signed) for each in values], pl.String)
